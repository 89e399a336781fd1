"""Prime and backup contracts, with emergency supply (Lee and Moon, 2025)."""
