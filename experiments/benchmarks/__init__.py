"""Measures speed and quality on large instances and on public data."""
