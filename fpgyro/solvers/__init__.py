"""The solvers, and the numerics that the two PDE solvers share."""
