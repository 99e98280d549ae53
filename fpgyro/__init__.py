"""Gyrotactic swimmers in a spinning vessel: their density, and their parameters from images."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fpgyro import pickling
from fpgyro.errors import (
    InputError as InputError,
    ResultWarning as ResultWarning,
    ToleranceError as ToleranceError,
)
from fpgyro.version import __version__ as __version__

# Names are imported on first use, so that `fpgyro --help` need not wait for xarray and SciPy.
_HOMES = {
    **dict.fromkeys(["InputError", "ResultWarning", "ToleranceError"], "errors"),
    "Swimmer": "model.swimmer",
    "Culture": "model.culture",
    **dict.fromkeys(["SolidBodyRotation", "PipeFlow", "ChannelFlow"], "model.flows"),
    **dict.fromkeys(["ShearLayer", "Vortex", "dimensionless"], "model.flows"),
    "FokkerPlanck": "solvers.method",
    "GTD": "solvers.method",
    "Particles": "solvers.method",
    **dict.fromkeys(["solve", "steady_state", "relaxation_time"], "runs.solve"),
    "dispersion": "runs.dispersion",
    "compare": "runs.compare",
    "sweep": "runs.sweeps.sweep",
    "simulate": "runs.simulate",
    "mean_radius": "results.observables",
    "rebin": "results.rebinning",
    **dict.fromkeys(["save", "load"], "results.storage"),
    **dict.fromkeys(["read_frames", "read_profiles"], "lab"),
    **dict.fromkeys(["fit", "fit_gaussian"], "fitting"),
}

pickling.answer_to_old_paths()

if TYPE_CHECKING:
    from fpgyro import plot as plot, theory as theory
    from fpgyro.fitting import fit as fit, fit_gaussian as fit_gaussian
    from fpgyro.lab import read_frames as read_frames, read_profiles as read_profiles
    from fpgyro.model.culture import Culture as Culture
    from fpgyro.model.flows import (
        ChannelFlow as ChannelFlow,
        PipeFlow as PipeFlow,
        ShearLayer as ShearLayer,
        SolidBodyRotation as SolidBodyRotation,
        Vortex as Vortex,
        dimensionless as dimensionless,
    )
    from fpgyro.model.swimmer import Swimmer as Swimmer
    from fpgyro.results.observables import mean_radius as mean_radius
    from fpgyro.results.rebinning import rebin as rebin
    from fpgyro.results.storage import load as load, save as save
    from fpgyro.runs.compare import compare as compare
    from fpgyro.runs.dispersion import dispersion as dispersion
    from fpgyro.runs.simulate import simulate as simulate
    from fpgyro.runs.solve import (
        relaxation_time as relaxation_time,
        solve as solve,
        steady_state as steady_state,
    )
    from fpgyro.runs.sweeps.sweep import sweep as sweep
    from fpgyro.solvers.method import (
        GTD as GTD,
        FokkerPlanck as FokkerPlanck,
        Particles as Particles,
    )
else:  # a type checker should still see a misspelt name
    __all__ = [*_HOMES, "plot", "theory", "__version__"]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

    def __getattr__(name: str) -> Any:
        if name in ("plot", "theory"):
            return import_module(f"fpgyro.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'fpgyro' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"fpgyro.{_HOMES[name]}"), name)
        return globals()[name]
