"""Gyrotactic swimmers in a spinning vessel: their density, and their parameters from images."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fpgyro.errors import InputError, ResultWarning, ToleranceError
from fpgyro.version import __version__

if TYPE_CHECKING:
    from fpgyro import plot, theory
    from fpgyro.comparison import compare
    from fpgyro.cultures import Culture
    from fpgyro.fitting import fit, fit_gaussian
    from fpgyro.flows import (
        ChannelFlow,
        PipeFlow,
        ShearLayer,
        SolidBodyRotation,
        Vortex,
        dimensionless,
    )
    from fpgyro.lab import read_frames, read_profiles
    from fpgyro.methods import GTD, FokkerPlanck, Particles
    from fpgyro.observables import mean_radius
    from fpgyro.parameters import Swimmer
    from fpgyro.rebinning import rebin
    from fpgyro.simulation import simulate
    from fpgyro.solving import relaxation_time, solve, steady_state
    from fpgyro.spreading import dispersion
    from fpgyro.storage import load, save
    from fpgyro.sweeps.sweeping import sweep

# Names are imported on first use, so that `fpgyro --help` need not wait for xarray and SciPy.
_MODULES = {
    "comparison": ["compare"],
    "cultures": ["Culture"],
    "fitting": ["fit", "fit_gaussian"],
    "flows": [
        "ChannelFlow",
        "PipeFlow",
        "ShearLayer",
        "SolidBodyRotation",
        "Vortex",
        "dimensionless",
    ],
    "lab": ["read_frames", "read_profiles"],
    "methods": ["GTD", "FokkerPlanck", "Particles"],
    "observables": ["mean_radius"],
    "parameters": ["Swimmer"],
    "rebinning": ["rebin"],
    "simulation": ["simulate"],
    "solving": ["relaxation_time", "solve", "steady_state"],
    "spreading": ["dispersion"],
    "storage": ["load", "save"],
    "sweeps.sweeping": ["sweep"],
}

__all__ = [
    "GTD",
    "ChannelFlow",
    "Culture",
    "FokkerPlanck",
    "InputError",
    "Particles",
    "PipeFlow",
    "ResultWarning",
    "ShearLayer",
    "SolidBodyRotation",
    "Swimmer",
    "ToleranceError",
    "Vortex",
    "__version__",
    "compare",
    "dimensionless",
    "dispersion",
    "fit",
    "fit_gaussian",
    "load",
    "mean_radius",
    "plot",
    "read_frames",
    "read_profiles",
    "rebin",
    "relaxation_time",
    "save",
    "simulate",
    "solve",
    "steady_state",
    "sweep",
    "theory",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker should still see a misspelt name

    def __getattr__(name: str) -> Any:
        if name in ("plot", "theory"):
            return import_module(f"fpgyro.{name}")
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"fpgyro.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'fpgyro' has no attribute {name!r}")
