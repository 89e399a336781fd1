"""Puts problems and methods together: solves, comparisons, sweeps, studies and benchmarks."""
