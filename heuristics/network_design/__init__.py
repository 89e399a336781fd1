"""A search for fixed-charge network design, where the fixed charges are most of the cost."""
