"""Fortified suppliers, emergency stock, a hired carrier, and routes (Taghavi et al., 2022)."""
