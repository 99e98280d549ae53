"""The numerics that the two PDE solvers share."""
