"""Gyrotactic swimmers in a spinning vessel: their density, and their parameters from images."""

from fpgyro import plot, theory
from fpgyro.comparison import compare
from fpgyro.errors import InputError, ResultWarning, ToleranceError
from fpgyro.fitting import fit, fit_gaussian
from fpgyro.lab import read_frames, read_profiles
from fpgyro.methods import GTD, FokkerPlanck, Particles
from fpgyro.observables import mean_radius
from fpgyro.parameters import SolidBodyRotation, Swimmer, dimensionless
from fpgyro.solving import relaxation_time, solve, steady_state
from fpgyro.storage import load, save
from fpgyro.sweeps import sweep
from fpgyro.version import __version__

__all__ = [
    "GTD",
    "FokkerPlanck",
    "InputError",
    "Particles",
    "ResultWarning",
    "SolidBodyRotation",
    "Swimmer",
    "ToleranceError",
    "__version__",
    "compare",
    "dimensionless",
    "fit",
    "fit_gaussian",
    "load",
    "mean_radius",
    "plot",
    "read_frames",
    "read_profiles",
    "relaxation_time",
    "save",
    "solve",
    "steady_state",
    "sweep",
    "theory",
]
