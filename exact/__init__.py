"""Exact methods and bounds. They know no model."""
