"""Simplex methods compiled by Numba, for programs that are solved again thousands of times."""
