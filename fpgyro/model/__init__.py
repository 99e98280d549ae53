"""What is asked: the cells, and the flow that they swim in."""

from fpgyro.model.culture import Cells, Culture
from fpgyro.model.flows.base import Flow, check_model, require_steady
from fpgyro.model.flows.layer import ShearLayer
from fpgyro.model.flows.poiseuille import ChannelFlow, PipeFlow
from fpgyro.model.flows.schedule import Schedule
from fpgyro.model.flows.solid_body import SolidBodyRotation, require_solid_body
from fpgyro.model.flows.vertical import VerticalFlow
from fpgyro.model.flows.vortex import Vortex
from fpgyro.model.geometry import GEOMETRIES, VESSELS
from fpgyro.model.numbers import dimensionless, from_dimensionless
from fpgyro.model.quantities import QUANTITIES, assign
from fpgyro.model.swimmer import Swimmer, require_noise
