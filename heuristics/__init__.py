"""Genetic search, NSGA-II and local search over the first-stage choices. They know no model."""
