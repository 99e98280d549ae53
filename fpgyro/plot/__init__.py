"""Figures. Each function takes a dataset and, optionally, the axes or the figure to draw on."""

from fpgyro.plot.density import density_map, mean_radius, overview, profiles
from fpgyro.plot.directions import orientation
from fpgyro.plot.fits import fit
from fpgyro.plot.frames import frames_check
from fpgyro.plot.methods import comparison
from fpgyro.plot.patches import patch
from fpgyro.plot.sweeps import sweep

__all__ = [
    "comparison",
    "density_map",
    "fit",
    "frames_check",
    "mean_radius",
    "orientation",
    "overview",
    "patch",
    "profiles",
    "sweep",
]
