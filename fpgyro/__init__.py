"""Gyrotactic swimmers in a spinning vessel."""

from fpgyro import theory
from fpgyro.errors import InputError, ResultWarning, ToleranceError
from fpgyro.methods import GTD, FokkerPlanck, Particles
from fpgyro.parameters import SolidBodyRotation, Swimmer, dimensionless
from fpgyro.solving import relaxation_time, solve, steady_state
from fpgyro.storage import load, save
from fpgyro.version import __version__
