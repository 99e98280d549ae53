"""What is asked: the cells, and the flow that they swim in."""

from fpgyro.model.checks import (
    check_model,
    only_spins,
    require_noise,
    require_one_coordinate,
    require_solid_body,
    require_steady,
)
from fpgyro.model.culture import (
    SPREADS,
    Cells,
    Culture,
    any_has,
    cell_settings,
    differ,
    least,
    listed,
    log_deviation,
    mean_cell,
    only_swim,
    recentred,
    sample,
    spread_of,
)
from fpgyro.model.domain import CHOICES, GEOMETRIES, VESSELS, Domain
from fpgyro.model.flows.base import Flow, SteadyFlow, survey
from fpgyro.model.flows.layer import ShearLayer
from fpgyro.model.flows.plane import PlaneFlow
from fpgyro.model.flows.poiseuille import ChannelFlow, PipeFlow
from fpgyro.model.flows.solid_body import SolidBodyRotation
from fpgyro.model.flows.vertical import VerticalFlow
from fpgyro.model.flows.vortex import Vortex
from fpgyro.model.numbers import dimensionless, from_dimensionless
from fpgyro.model.quantities import QUANTITIES, assign
from fpgyro.model.schedule import (
    AnyFlow,
    Schedule,
    domains,
    repeats,
    steady_flows,
    timetable,
    until,
)
from fpgyro.model.swimmer import PARAMETERS, Swimmer
from fpgyro.model.unsteady import Unsteady
