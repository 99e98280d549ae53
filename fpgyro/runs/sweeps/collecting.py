"""The points of a sweep, gathered into one dataset."""

from typing import Any

import numpy as np
import xarray as xr

from fpgyro.model.quantities import quantity
from fpgyro.results.schema import described, in_own_names, in_radial_names
from fpgyro.results.storage import without_fill_values
from fpgyro.runs.dispersion import stream_variable
from fpgyro.runs.sweeps.grid import WORDS, Grid, axis_names
from fpgyro.units import Array
from fpgyro.version import stamp

# Attributes of a run that the solver chooses anew at each point.
_OUTCOMES = {
    "error_estimate": "1",
    "degree": "1",
    "elements": "1",
    "cells": "1",
    "solves": "1",
    "time_step": "s",
}


def failed_point(error: Exception) -> xr.Dataset:
    """What stands for a point that could not be solved."""
    return xr.Dataset(attrs=stamp("failed point") | {"failure": f"{type(error).__name__}: {error}"})


def _labels(name: str) -> dict[str, str]:
    if name in WORDS:
        return {}
    return {"units": quantity(name)[1], "long_name": name.replace("_", " ")}


def _blank(times: Array | None, edges: Array | None) -> dict[str, xr.Variable]:
    """The common variables, for a sweep in which every point failed."""
    if edges is None:
        return {name: stream_variable(name, np.nan) for name in ("drift", "dispersivity")}
    rows, absent = (1, ("time",)) if times is None else (times.size, ())
    shapes = {
        "n": (rows, edges.size - 1),
        "enclosed_fraction": (rows, edges.size),
        "mean_radius": (rows,),
    }
    return {name: described(name, np.empty(shape), absent) for name, shape in shapes.items()}


def collect(
    grid: Grid, points: list[xr.Dataset], times: Array | None, edges: Array | None, scaled: bool
) -> xr.Dataset:
    """Stack the points along the axes. `times`, `edges` and `scaled` are as in a `Plan`."""
    dims, shape = tuple(grid.axes), grid.shape
    points = [in_radial_names(point) for point in points]
    solved = [point for point in points if "failure" not in point.attrs]
    first = solved[0] if solved else xr.Dataset(_blank(times, edges))

    def gathered(name: str) -> Array:
        return np.array([point.attrs.get(name, np.nan) for point in points], float).reshape(shape)

    variables: dict[Any, Any] = {}
    likes = {name: point.variables[name] for point in [first, *solved] for name in point.data_vars}
    for name, like in likes.items():
        own = {row: point.variables[name] for row, point in enumerate(points) if name in point}
        largest = tuple(map(max, zip(like.shape, *(x.shape for x in own.values()), strict=True)))
        values = np.full((len(points), *largest), np.nan)  # tables of velocity differ in length
        for row, each in own.items():
            values[row, ...][tuple(map(slice, each.shape))] = each.values
        variables[name] = ((*dims, *like.dims), values.reshape(shape + largest), like.attrs)
    for name, unit in _OUTCOMES.items():
        if any(name in point.attrs for point in solved) or name == "error_estimate":
            variables[name] = (dims, gathered(name), {"units": unit})
    reasons = np.array([point.attrs.get("failure", "") for point in points], object).reshape(shape)
    variables["failed"] = (dims, reasons != "", {"long_name": "whether the point has no result"})
    variables["failure"] = (dims, reasons, {"long_name": "why the point has no result"})
    if any(messages := [point.attrs.get("warnings", "") for point in points]):
        labels = {"long_name": "the point's warnings, a line for each"}
        variables["warnings"] = (dims, np.array(messages, object).reshape(shape), labels)

    coords: dict[str, Any] = {name: (name, grid.axes[name], _labels(name)) for name in dims}
    if edges is not None:
        coords["r"] = described("r", (edges[1:] + edges[:-1]) / 2)
        coords["r_edge"] = described("r_edge", edges)
    if times is not None:
        coords["time"] = described("time", times)
    by_point = {*_OUTCOMES, *dims, "warnings"}
    attrs = {key: value for key, value in first.attrs.items() if key not in by_point}
    for name in (name for name in axis_names(grid.flow) if name in attrs and name not in WORDS):
        seen = [point.attrs[name] for point in solved]
        if not np.allclose(seen, attrs[name], rtol=1e-12, atol=0):  # it follows the axes
            coords[name] = (dims, gathered(name), _labels(name))
            del attrs[name]
    if "geometry" not in dims:
        attrs["geometry"] = grid.flow.geometry  # even if every point failed
    size, sized_by = grid.flow.space.size, grid.flow.sized_by
    if size != sized_by and sized_by in dims:
        coords[size] = (sized_by, grid.axes[sized_by], _labels(size))
        attrs.pop(size, None)
    result = xr.Dataset(variables, coords, attrs | stamp("sweep"))
    for name in ("r", "r_edge") if scaled else ():
        labels, unitless = result[name].attrs, name.replace("r", "x", 1)
        result = result.rename({name: unitless})
        result.coords[name] = (result[size] * result[unitless]).variable
        result[name].attrs = labels
        result[unitless].attrs = {"units": "1", "long_name": f"{name}/R"}
    return without_fill_values(in_own_names(result))
