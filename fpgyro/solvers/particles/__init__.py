"""Monte Carlo cells. They share no numerics with the PDE solvers, which they check."""
