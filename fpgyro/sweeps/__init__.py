"""Many runs over a grid of parameters, in parallel, with a store to resume from."""

from fpgyro.sweeps.sweeping import sweep

__all__ = ["sweep"]
