"""All the methods on one problem, with each one's error against the full equation."""

from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Cells, Flow
from fpgyro.results.schema import in_radial_names
from fpgyro.results.settings import finished, label, model_attrs, model_variables
from fpgyro.results.storage import stamp, with_solver_index
from fpgyro.runs.request import check_cells
from fpgyro.runs.solve import solve
from fpgyro.solvers.fokker_planck.method import FokkerPlanck
from fpgyro.solvers.gtd.method import GTD
from fpgyro.solvers.method import Method
from fpgyro.solvers.particles.method import Particles
from fpgyro.theory.closures import closures_of
from fpgyro.units import Measure

_SHARED = ("n", "enclosed_fraction", "mean_radius")
_SETTINGS = ("tolerance", "degree", "elements", "cells", "count", "time_step", "seed", "frame")


def compare(
    swimmer: Cells,
    flow: Flow,
    times: Measure = range(0, 901, 15),
    *,
    particles: Particles | None = Particles(),  # noqa: B008  It is frozen.
    tolerance: float = 1e-4,
    edges: Measure = None,
    initial: Any = None,
    initial_orientation: str = "isotropic",
    progress: bool = True,
) -> xr.Dataset:
    """Run the full equation, GTD and the particles on one problem.

    Parameters
    ----------
    swimmer, flow, times, edges, initial, initial_orientation, progress
        As for `solve`. The default times are the paper's.
    particles
        The Monte Carlo settings, or None to leave the particles out.
    tolerance
        For the three PDE solves.

    Returns
    -------
    xarray.Dataset
        The common variables along ``method``, which is ``"fp"``, ``"gtd-local"``,
        ``"gtd-paper"`` and ``"particles"``; a sheared flow has no ``"gtd-paper"``.
        ``error(method, time)`` is the largest gap in the
        enclosed fraction from the full equation, and ``mean_radius_error`` the relative one in
        the mean radius. ``error_estimate(method)`` is what numerics or sampling can explain.
        Select one with ``.sel(solver="fp")``.

    Examples
    --------
    >>> both = fg.compare(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), particles=None)
    >>> both.error.max("time").values.round(3)
    array([0.   , 0.031, 0.422])
    """
    methods: list[Method] = [FokkerPlanck(tolerance=tolerance)]
    check_cells(swimmer, flow)
    methods += [GTD(closure, tolerance) for closure in closures_of(flow)]
    if particles is not None:
        if not isinstance(particles, Particles):
            raise InputError(f"particles = {particles!r} must be fpgyro.Particles(...) or None.")
        methods.append(particles)
    options = {"edges": edges, "initial": initial, "initial_orientation": initial_orientation}
    runs = [solve(swimmer, flow, times, method, progress=progress, **options) for method in methods]
    runs = [in_radial_names(run) for run in runs]
    labels = [label(method.settings()) for method in methods]

    def stacked(name: str) -> xr.DataArray:
        # The PDE solvers have no sampling error.
        parts = [run.get(name, xr.zeros_like(runs[-1][name])) for run in runs]
        return xr.concat(parts, "method")

    names = [name for base in _SHARED for name in (base, f"{base}_stderr") if name in runs[-1]]
    result = xr.Dataset({name: stacked(name) for name in names})
    result = result.assign_coords(method=("method", np.array(labels, dtype=object)))
    exact = runs[0]
    result["error"] = abs(result["enclosed_fraction"] - exact["enclosed_fraction"]).max("r_edge")
    result["mean_radius_error"] = result["mean_radius"] / exact["mean_radius"] - 1
    result["error_estimate"] = ("method", [run.attrs["error_estimate"] for run in runs])
    for name, long_name in {
        "error": "largest gap in the enclosed fraction from the full equation",
        "mean_radius_error": "relative gap in the mean radius from the full equation",
        "error_estimate": "numerical error, or largest standard error, of the enclosed fraction",
    }.items():
        result[name].attrs = {"units": "1", "long_name": long_name}
    if "initial_n" in exact:
        result["initial_n"] = exact["initial_n"]

    result = result.assign(model_variables(swimmer, flow, result["r"].to_numpy()))
    result.attrs = stamp("comparison") | model_attrs(swimmer, flow)
    result.attrs |= {name: exact.attrs[name] for name in ("initial", "initial_orientation")}
    for name, run in zip(labels, runs, strict=True):
        prefix = name.replace("-", "_")
        result.attrs |= {f"{prefix}_{key}": run.attrs[key] for key in _SETTINGS if key in run.attrs}
    return with_solver_index(finished(result))
