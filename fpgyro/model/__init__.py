"""What is asked: the cells, and the flow that they swim in."""

from fpgyro.model.checks import (
    check_model,
    only_spins,
    require_noise,
    require_solid_body,
    require_steady,
)
from fpgyro.model.culture import Cells, Culture
from fpgyro.model.domain import CHOICES, GEOMETRIES, VESSELS, Domain
from fpgyro.model.flows.base import Flow, survey
from fpgyro.model.flows.layer import ShearLayer
from fpgyro.model.flows.poiseuille import ChannelFlow, PipeFlow
from fpgyro.model.flows.solid_body import SolidBodyRotation
from fpgyro.model.flows.vertical import VerticalFlow
from fpgyro.model.flows.vortex import Vortex
from fpgyro.model.numbers import dimensionless, from_dimensionless
from fpgyro.model.quantities import QUANTITIES, assign
from fpgyro.model.schedule import AnyFlow, Schedule, steady_flows, timetable
from fpgyro.model.swimmer import PARAMETERS, Swimmer
