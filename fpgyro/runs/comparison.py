"""The runs of a comparison, gathered into one dataset."""

import numpy as np
import xarray as xr

from fpgyro.results.schema import in_radial_names
from fpgyro.results.settings import finished, label, model_attrs, model_variables
from fpgyro.results.storage import with_solver_index
from fpgyro.solvers.problem import Problem
from fpgyro.version import stamp

_SETTINGS = ["tolerance", "degree", "elements", "cells", "correlation_time"]
_SETTINGS += ["count", "time_step", "seed", "frame", "time"]

_LABELS = {
    "error": "largest gap in the enclosed fraction from the full equation",
    "mean_radius_error": "relative gap in the mean radius from the full equation",
    "drift_error": "gap in the drift from the full equation",
    "dispersivity_error": "relative gap in the dispersivity from the full equation",
    "error_estimate": "numerical error, or largest standard error, of the enclosed fraction",
}


def _stacked(runs: list[xr.Dataset], *shared: str) -> xr.Dataset:
    """With the standard errors of the last run, if it has any. Those of the PDE solvers are 0."""
    names = [name for base in shared for name in (base, f"{base}_stderr") if name in runs[-1]]
    parts = {name: [run.get(name, xr.zeros_like(runs[-1][name])) for run in runs] for name in names}
    result = xr.Dataset({name: xr.concat(each, "method") for name, each in parts.items()})
    result["error_estimate"] = ("method", [run.attrs["error_estimate"] for run in runs])
    return result


def _labelled(result: xr.Dataset) -> xr.Dataset:
    for name in _LABELS.keys() & result.keys():
        result[name].attrs = {"units": "1", "long_name": _LABELS[name]}
    return result


def _of_density(runs: list[xr.Dataset]) -> xr.Dataset:
    result, exact = _stacked(runs, "n", "enclosed_fraction", "mean_radius"), runs[0]
    result["error"] = abs(result["enclosed_fraction"] - exact["enclosed_fraction"]).max("r_edge")
    result["mean_radius_error"] = result["mean_radius"] / exact["mean_radius"] - 1
    return _labelled(result).assign({x: exact[x] for x in ("initial_n", "sinks") if x in exact})


def _of_dispersion(runs: list[xr.Dataset]) -> xr.Dataset:
    result, exact = _stacked(runs, "drift", "dispersivity"), runs[0]
    result["drift_error"] = result["drift"] - exact["drift"]
    result["dispersivity_error"] = result["dispersivity"] / exact["dispersivity"] - 1
    result = _labelled(result)
    result["drift_error"].attrs["units"] = "m/s"
    result["error_estimate"].attrs["long_name"] = "relative numerical or standard error"
    return result


def side_by_side(problem: Problem, runs: list[xr.Dataset]) -> xr.Dataset:
    """The first run is the full equation's."""
    runs, labels = [in_radial_names(run) for run in runs], [label(run.attrs) for run in runs]
    exact, cells, flow = runs[0], problem.cells, problem.flow
    result = (_of_density if "n" in exact else _of_dispersion)(runs)
    result = result.assign_coords(method=("method", np.array(labels, dtype=object)))
    r = exact["r"].to_numpy() if "r" in exact.coords else None
    result = result.assign(model_variables(cells, flow, r))
    result.attrs = stamp("comparison") | model_attrs(cells, flow)
    result.attrs |= {key: value for key, value in exact.attrs.items() if key.startswith("initial")}
    for name, run in zip(labels, runs, strict=True):
        prefix = name.replace("-", "_")
        result.attrs |= {f"{prefix}_{key}": run.attrs[key] for key in _SETTINGS if key in run.attrs}
    return with_solver_index(finished(result))
