"""What is asked: the cells, and the flow that they swim in."""

from fpgyro.model.culture import Cells, Culture
from fpgyro.model.flows.base import KINDS, Flow, check_model, dimensionless
from fpgyro.model.flows.layer import ShearLayer
from fpgyro.model.flows.poiseuille import ChannelFlow, PipeFlow
from fpgyro.model.flows.solid_body import SolidBodyRotation, require_solid_body
from fpgyro.model.flows.vortex import Vortex
from fpgyro.model.geometry import GEOMETRIES, VESSELS
from fpgyro.model.quantities import QUANTITIES, assign
from fpgyro.model.swimmer import Swimmer, require_noise
