"""The flows, each in a file of its own. `base.Flow` is all that the rest of fpgyro knows."""

from fpgyro.flows.base import KINDS, Flow, check_model, dimensionless
from fpgyro.flows.solid_body import SolidBodyRotation, require_solid_body

__all__ = [
    "KINDS",
    "Flow",
    "SolidBodyRotation",
    "check_model",
    "dimensionless",
    "require_solid_body",
]
