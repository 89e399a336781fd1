"""The one place that calls LP and MIP solvers."""
