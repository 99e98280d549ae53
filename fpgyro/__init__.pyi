from . import plot as plot, theory as theory
from .errors import (
    InputError as InputError,
    ResultWarning as ResultWarning,
    ToleranceError as ToleranceError,
)
from .fitting import fit as fit, fit_gaussian as fit_gaussian
from .lab.frames.reader import read_frames as read_frames
from .lab.tables.reader import read_profiles as read_profiles
from .model import (
    ChannelFlow as ChannelFlow,
    Culture as Culture,
    PipeFlow as PipeFlow,
    PlaneFlow as PlaneFlow,
    Schedule as Schedule,
    ShearLayer as ShearLayer,
    SolidBodyRotation as SolidBodyRotation,
    Swimmer as Swimmer,
    Unsteady as Unsteady,
    VerticalFlow as VerticalFlow,
    Vortex as Vortex,
    dimensionless as dimensionless,
    from_dimensionless as from_dimensionless,
)
from .results.rebinning import rebin as rebin
from .results.storage import load as load, save as save
from .runs.compare import compare as compare
from .runs.dispersion import dispersion as dispersion
from .runs.mean_radius import mean_radius as mean_radius
from .runs.simulate import simulate as simulate
from .runs.solve import (
    periodic_state as periodic_state,
    relaxation_time as relaxation_time,
    solve as solve,
    steady_state as steady_state,
)
from .runs.sweeps.sweep import sweep as sweep
from .solvers.fokker_planck.method import FokkerPlanck as FokkerPlanck
from .solvers.gtd.method import GTD as GTD
from .solvers.particles.method import Particles as Particles
from .version import __version__ as __version__
