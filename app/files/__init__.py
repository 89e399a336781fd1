"""File formats: instances, plans and results."""
