"""The built-in models, each with its tables, formulation, generator and report."""
