"""The flows, each in a file of its own. `base.Flow` is all that the rest of fpgyro knows."""

from fpgyro.model.flows.base import KINDS, Flow, check_model, dimensionless
from fpgyro.model.flows.layer import ShearLayer
from fpgyro.model.flows.poiseuille import ChannelFlow, PipeFlow
from fpgyro.model.flows.solid_body import SolidBodyRotation, require_solid_body
from fpgyro.model.flows.vortex import Vortex

__all__ = [
    "KINDS",
    "ChannelFlow",
    "Flow",
    "PipeFlow",
    "ShearLayer",
    "SolidBodyRotation",
    "Vortex",
    "check_model",
    "dimensionless",
    "require_solid_body",
]
