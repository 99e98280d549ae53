"""The runs of a comparison, gathered into one dataset."""

from typing import Any

import numpy as np
import xarray as xr

from fpgyro.results.schema import own_name
from fpgyro.results.specification import label, specification
from fpgyro.results.storage import with_solver_index, without_fill_values
from fpgyro.version import stamp

_SETTINGS = [
    "tolerance",
    "degree",
    "elements",
    "cells",
    "correlation_time",
    "count",
    "time_step",
    "seed",
    "frame",
    "time",
    "strained_fraction",
]

# The variables that describe the request, and so are the same in every run.
_SHARED = ("initial_n", "velocity", "stream_function", "member_", "table_")

_OF_A_PATCH = ("mean_displacement", "variance", "skewness", "local_displacement", "local_variance")


def _stacked(runs: list[xr.Dataset], estimate: str, *shared: str) -> xr.Dataset:
    """With the standard errors of the last run, if it has any. Those of the PDE solvers are 0."""
    names = [name for base in shared for name in (base, f"{base}_stderr") if name in runs[-1]]
    parts = {name: [run.get(name, xr.zeros_like(runs[-1][name])) for run in runs] for name in names}
    estimates = (
        "method",
        [run.attrs["error_estimate"] for run in runs],
        {"units": "1", "long_name": estimate},
    )
    return xr.Dataset(
        {name: xr.concat(each, "method") for name, each in parts.items()}
        | {"error_estimate": estimates}
    )


def _gap(values: xr.DataArray, what: str, unit: str = "1") -> xr.DataArray:
    return values.drop_attrs(deep=False).assign_attrs(
        units=unit, long_name=f"{what} from the full equation"
    )


def _of_density(runs: list[xr.Dataset]) -> xr.Dataset:
    exact, mean = runs[0], own_name(runs[0], "mean_radius")
    estimate = "numerical error, or largest standard error, of the enclosed fraction"
    result = _stacked(
        runs, estimate, "n", "enclosed_fraction", *dict.fromkeys([mean, "mean_height"])
    )
    gaps = abs(result["enclosed_fraction"] - exact["enclosed_fraction"]).max(
        set(exact["enclosed_fraction"].dims) - {"time"}
    )
    result["error"] = _gap(gaps, "largest gap in the enclosed fraction")
    words = f"relative gap in the {mean.replace('_', ' ')}"
    return result.assign({f"{mean}_error": _gap(result[mean] / exact[mean] - 1, words)})


def _of_dispersion(runs: list[xr.Dataset]) -> xr.Dataset:
    result = _stacked(runs, "relative numerical or standard error", "drift", "dispersivity")
    exact = runs[0]["dispersivity"]
    # A covariance may be 0, so its gap is relative to the variances.
    scale = (
        exact.copy(data=np.sqrt(np.outer(*[np.diag(exact)] * 2))) if "i" in exact.dims else exact
    )
    return result.assign(
        drift_error=_gap(result["drift"] - runs[0]["drift"], "gap in the drift", "m/s"),
        dispersivity_error=_gap(
            result["dispersivity"] / scale - exact / scale, "relative gap in the dispersivity"
        ),
    )


def _of_patch(runs: list[xr.Dataset]) -> xr.Dataset:
    result = _stacked(runs, "", *_OF_A_PATCH).merge(_of_dispersion(runs), compat="override")
    ratio = result["variance"] / runs[0]["variance"]
    result["variance_error"] = _gap(ratio - 1, "relative gap in the variance")
    return _of_density(runs).merge(result, compat="override")


def side_by_side(runs: list[xr.Dataset], model: dict[str, Any]) -> xr.Dataset:
    """The runs as one dataset, with the `model`'s attributes. The first is the full equation's."""
    exact, labels = runs[0], [label(run.attrs) for run in runs]
    result = (
        _of_patch if "variance" in exact else _of_density if "n" in exact else _of_dispersion
    )(runs)
    result = result.assign_coords(method=("method", np.array(labels, dtype=object)))
    result = result.assign({x: exact[x] for x in exact if str(x).startswith(_SHARED)})
    settings = model | {k: x for k, x in exact.attrs.items() if k.startswith(("initial", "member"))}
    result = result.assign(specification=specification(settings))
    result.attrs = stamp("comparison") | settings
    for name, run in zip(labels, runs, strict=True):
        prefix = name.replace("-", "_")
        result.attrs |= {f"{prefix}_{key}": run.attrs[key] for key in _SETTINGS if key in run.attrs}
    return with_solver_index(without_fill_values(result))
