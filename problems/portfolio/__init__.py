"""Which suppliers to use, and how much of each product to order (Lee and Moon, 2024)."""
