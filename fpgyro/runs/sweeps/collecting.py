"""The points of a sweep, gathered into one dataset."""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.model import CHOICES, AnyFlow, domains, naming
from fpgyro.model.quantities import quantity
from fpgyro.results.schema import described, in_own_names
from fpgyro.results.specification import with_uniform_text
from fpgyro.results.storage import without_fill_values
from fpgyro.runs.labelling import bin_coordinates, directions
from fpgyro.runs.sweeps.grid import Grid, axis_names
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
    "strained_fraction": "1",
}


def _labels(name: str, flow: AnyFlow) -> dict[str, str]:
    if name in CHOICES:
        return {}
    return {"units": quantity(naming.meaning(name, flow))[1], "long_name": name.replace("_", " ")}


def _blank(times: Array | None, edges: list[Array], flow: AnyFlow) -> xr.Dataset:
    """The coordinates and the common variables of a point, even if every point failed."""
    rows, plane = 1 if times is None else times.size, bool(flow.domain.column)
    absent = ("time",) * (times is None) + ("r",) * (not edges)
    coords = bin_coordinates(edges) or directions(flow)
    ways = coords["i"].shape if "i" in coords else ()
    shapes = {"drift": (1, *ways), "dispersivity": (1, *ways, *ways)}
    if edges:
        shapes = {
            "n": (rows, *(own.size - 1 for own in edges[::-1])),
            "enclosed_fraction": (rows, *(own.size for own in edges[::-1])),
        } | dict.fromkeys(("mean_radius", "mean_height")[: len(edges)], (rows,))
    variables = {name: described(name, np.empty(x), absent, plane) for name, x in shapes.items()}
    coords = ({} if times is None else {"time": times}) | coords
    labelled = {name: described(name, values, (), plane) for name, values in coords.items()}
    attrs = {"geometry": flow.domain.geometry} | {x.size_name: x.size for x in domains(flow)}
    return in_own_names(xr.Dataset(variables, labelled, attrs))


def collect(
    grid: Grid, points: list[xr.Dataset], times: Array | None, edges: list[Array], scaled: bool
) -> xr.Dataset:
    """Stack the points along the axes. `times`, `edges` and `scaled` are those of `Points`."""
    dims, shape = tuple(grid.axes), grid.shape
    solved = [point for point in points if "failure" not in point.attrs]
    blank = _blank(times, edges, grid.flow)
    first = solved[0] if solved else blank

    def gathered(name: str) -> Array:
        return np.array([point.attrs.get(name, np.nan) for point in points], float).reshape(shape)

    variables: dict[Any, Any] = {}
    likes = {name: point.variables[name] for point in [first, *solved] for name in point.data_vars}
    for name, like in likes.items():
        own = {row: point.variables[name] for row, point in enumerate(points) if name in point}
        largest = tuple(map(max, zip(like.shape, *(x.shape for x in own.values()), strict=True)))
        # Tables of velocity differ in length.
        filler, kind = ("", object) if name == "specification" else (np.nan, float)
        values = np.full((len(points), *largest), filler, kind)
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

    coords: dict[Any, Any] = {
        name: (name, grid.axes[name], _labels(name, grid.flow)) for name in dims
    }
    coords |= blank.coords.variables
    by_point = {*_OUTCOMES, *dims, "warnings"}
    attrs = {key: value for key, value in first.attrs.items() if key not in by_point}
    for name in (
        x for x in [*axis_names(grid.flow), "womersley_number"] if x in attrs and x not in CHOICES
    ):
        seen = [point.attrs[name] for point in solved]
        if not np.allclose(seen, attrs[name], rtol=1e-12, atol=0):  # it follows the axes
            coords[name] = (dims, gathered(name), _labels(name, grid.flow))
            del attrs[name]
    for size in (each.size_name for each in domains(grid.flow)):
        if "period" in dims and naming.sized_by(grid.flow) == "period":
            coords[size] = ("period", grid.axes["period"], _labels(size, grid.flow))
            attrs.pop(size, None)
    result = xr.Dataset(variables, coords, attrs | stamp("sweep"))
    result = result.isel(record=0, missing_dims="ignore")
    for domain, end in product(domains(grid.flow), ("", "_edge") if scaled else ()):
        name, size = domain.coordinate + end, domain.size_name
        labels = result[name].attrs
        unitless = f"scaled_{name}" if name[0] == "x" or grid.flow.domain.column else f"x{end}"
        result = result.rename({name: unitless})
        result.coords[name] = (result.get(size, domain.size) * result[unitless]).variable
        result[name].attrs = labels
        result[unitless].attrs = {
            "units": "1",
            "long_name": f"{name} over the {size.replace('_', ' ')}",
        }
    return without_fill_values(with_uniform_text(result))
