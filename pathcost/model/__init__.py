"""The optimisation model: variables, one module per family of constraints, and solving."""
