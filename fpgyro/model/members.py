"""The cells of a culture as users list them: in a list, a mapping, a Series or a DataFrame."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.model.columns import heading, in_si
from fpgyro.model.quantities import QUANTITIES
from fpgyro.model.swimmer import Swimmer
from fpgyro.units import Array

MAX_MEMBERS = 100_000

_COUNTS = ("count", "counts", "weight", "weights", "proportion")


def _from_frame(frame: Any, shared: dict[str, Any]) -> list[Swimmer]:
    """A cell for each row. Each parameter comes from a column, or is `shared`."""
    columns = {}
    for each in fields(Swimmer):
        name, kind = each.name, QUANTITIES[each.name][0]
        found = [series for label, series in frame.items() if heading(label)[0] == name]
        if len(found) + (name in shared) > 1:
            raise InputError(f"cells has a column of {name}, and it is given again. Keep one.")
        if found:
            values = in_si(found[0], kind)
            columns[name] = units.array(values, f"cells[{found[0].name!r}]", kind, signed=True)
        elif name not in shared and each.default is MISSING:
            remedy = "Name one like 'speed (um/s)'" if name == "speed" else f"Pass {name}=..."
            raise InputError(
                f"cells is a DataFrame with no column of {name}: {list(frame)!s:.200}. {remedy}."
            )
    shared = {name: units.to_si(value, name, QUANTITIES[name][0]) for name, value in shared.items()}
    rows = zip(*columns.values(), strict=True)
    return [Swimmer(**dict(zip(columns, row, strict=True)), **shared) for row in rows]


def _labelled(cells: Any, weights: Any, shared: dict[str, Any]) -> tuple[list[Any], Any, Any]:
    """The cells, the labels by which `weights` may name them, and the weights."""
    if hasattr(cells, "to_frame") and cells.dtype.kind in "fiu":  # a Series of numbers
        if heading(cells.index.name)[0] == "speed":  # as from value_counts
            weights = cells.to_numpy() if weights is None else weights
            cells = cells.index.to_frame()
        elif not any(isinstance(label, Swimmer) for label in cells.index[:1]):
            cells = cells.to_frame()
    if hasattr(cells, "columns"):
        if weights is None and (counts := [x for x in cells if str(x).lower() in _COUNTS]):
            warn(f"Each row was taken as one cell. To weigh them, pass weights={counts[0]!r}.")
        if isinstance(weights, str):
            weights = cells[units.choice(weights, "weights", list(cells))].to_numpy()
        return _from_frame(cells, shared), list(cells.index), weights
    for name in shared:
        raise InputError(f"{name} is for a DataFrame of speeds. Each Swimmer has its own.")
    if not hasattr(cells, "items"):
        return (cells := list(cells)), cells, weights
    labels, values = [label for label, _ in cells.items()], [value for _, value in cells.items()]
    if not any(isinstance(label, Swimmer) for label in labels):
        return values, labels, weights
    names = any(value is None or isinstance(value, str) for value in values)
    return labels, labels, values if weights is None and not names else weights


def _in_order(weights: Any, labels: list[Any]) -> Any:
    """Weights by their labels, if they have those of the cells."""
    if not hasattr(weights, "items"):
        return weights
    by_label = dict(weights.items())
    if len(weights) == len(by_label) == len(labels) and by_label.keys() == set(labels):
        return [by_label[label] for label in labels]
    if isinstance(weights, Mapping) or any(isinstance(x, str) and x in by_label for x in labels):
        raise InputError(
            f"weights has the labels {list(by_label)!s:.100}, but cells has {labels!s:.100}. Use "
            "the same, or give a list in the order of the cells."
        )
    return weights


def read_members(
    cells: Any, weights: Any, shared: dict[str, Any]
) -> tuple[tuple[Swimmer, ...], Array]:
    """The distinct cells that have any weight, and their shares. None in `shared` is not given."""
    if not isinstance(cells, Iterable):
        raise InputError(f"cells must be a list of Swimmer, not a {type(cells).__name__}.")
    units.limit_length(cells, "cells", MAX_MEMBERS)
    shared = {name: value for name, value in shared.items() if value is not None}
    cells, labels, weights = _labelled(cells, weights, shared)
    units.limit_length(cells, "cells", MAX_MEMBERS)
    if not cells:
        raise InputError("cells = [] is empty. Give one Swimmer or more.")
    for i, cell in enumerate(cells):
        if not isinstance(cell, Swimmer):
            raise InputError(f"cells[{i}] = {cell!r:.60} must be a Swimmer.")
    given = np.ones(len(cells))
    if weights is not None:
        given = units.array(units.unitless(_in_order(weights, labels)), "weights", "number")
    if given.shape != (len(cells),):
        raise InputError(f"weights has shape {given.shape} for {len(cells)} cells. Give one each.")
    if not given.any():
        raise InputError("weights are all 0. Give some cell a weight above zero.")
    totals: dict[Swimmer, float] = {}
    for cell, weight in zip(cells, given / given.max(), strict=True):
        if weight:
            totals[cell] = totals.get(cell, 0.0) + weight
    shares = np.array(list(totals.values()))
    return tuple(totals), shares / shares.sum()
