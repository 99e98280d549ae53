"""The cells of a culture as users list them: in a list, a mapping, a Series or a DataFrame."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.headings import heading, plain
from fpgyro.model.quantities import QUANTITIES, read_values
from fpgyro.model.swimmer import PARAMETERS, Swimmer
from fpgyro.units import Array

# Names of a column that counts cells, and of one that may only label or describe them.
_COUNTS = re.compile(
    r"(cell )?(n|counts?|number|weights?|proportion|fraction|share|percent(age)?|probability)"
    r"( (of )?cells)?"
)
_MAY_COUNT = re.compile(r"n|(cell )?number|cells|(relative )?freq(uency)?|%")

_SINKING = re.compile(r"(sinking|settling|sedimentation) (speed|velocity)")


def _name(label: Any) -> str:
    """What a column is called, without its unit."""
    return _SINKING.sub("sinking speed", heading(label).name) or str(label).strip()


def _from_frame(frame: Any, shared: dict[str, Any]) -> list[Swimmer]:
    """A cell for each row. Each parameter comes from a column, or is `shared`."""
    columns = {}
    for each in fields(Swimmer):
        name, kind = each.name, QUANTITIES[each.name][0]
        found = [series for label, series in frame.items() if _name(label) == plain(name)]
        if len(found) + (name in shared) > 1:
            raise InputError(f"cells has a column of {name}, and it is given again. Keep one.")
        if found:
            values = units.column(found[0], kind)
            columns[name] = read_values(name, values, f"cells[{found[0].name!r}]")
        elif name not in shared and each.default is MISSING:
            remedy = "Name one like 'speed (um/s)'" if name == "speed" else "Pass it as an argument"
            raise InputError(
                f"cells is a DataFrame with no column of {name}: {list(frame)!s:.200}. {remedy}."
            )
    shared = {name: units.to_si(value, name, QUANTITIES[name][0]) for name, value in shared.items()}
    rows = zip(*columns.values(), strict=True)
    return [Swimmer(**dict(zip(columns, row, strict=True)), **shared) for row in rows]


def _as_frame(cells: Any, weights: Any) -> tuple[Any, Any]:
    """A Series or an Index of speeds as a DataFrame, and the weights with any that it counts."""
    index = getattr(cells, "index", None)
    if not hasattr(cells, "to_frame") or cells.dtype.kind not in "fiu":
        return cells, weights
    if index is not None and any(heading(name).name == "speed" for name in index.names):
        return index.to_frame(), cells.to_numpy() if weights is None else weights  # value_counts
    if index is not None and any(isinstance(label, Swimmer) for label in index[:1]):
        return cells, weights
    return cells.to_frame(), weights


def _row_weights(frame: Any, weights: Any) -> Any:
    """By default, the column that counts cells."""
    bare = (x for x in frame if heading(x).unit in ("", "1", "%", "cells"))  # not a weight in pg
    counts = [x for x in bare if _COUNTS.fullmatch(_name(x)) or _MAY_COUNT.fullmatch(_name(x))]
    if weights is None and counts:
        if len(counts) > 1 or _MAY_COUNT.fullmatch(_name(counts[0])):
            raise InputError(
                f"cells has the column {counts[0]!r}. If it counts cells, pass "
                f"weights={counts[0]!r}. If each row is one cell, drop it."
            )
        (weights,) = counts
    if isinstance(weights, str):
        return frame[units.choice(weights, "weights", list(frame))].to_numpy()
    return weights


def _from_mapping(cells: Any, weights: Any) -> tuple[list[Any], list[Any], Any]:
    """The cells, their labels and their weights, from names to cells or from cells to counts."""
    labels, values = [label for label, _ in cells.items()], [value for _, value in cells.items()]
    if not any(isinstance(label, Swimmer) for label in labels):
        return values, labels, weights
    named = any(value is None or isinstance(value, str) for value in values)
    return labels, labels, values if weights is None and not named else weights


def _in_order(weights: Any, labels: list[Any]) -> Any:
    """Weights by their labels, if they have any of the cells'."""
    if getattr(weights, "indexes", None):  # a DataArray
        weights = weights.to_series()
    if not hasattr(weights, "items"):
        return weights
    own, by_label = [label for label, _ in weights.items()], dict(weights.items())
    if own == labels:
        return [weight for _, weight in weights.items()]
    if len(own) == len(by_label) == len(labels) and by_label.keys() == set(labels):
        return [by_label[label] for label in labels]
    labelled = own != list(range(len(own))) and not by_label.keys().isdisjoint(labels)
    if labelled or isinstance(weights, Mapping):
        raise InputError(
            f"weights has the labels {own!s:.100}, but cells has {labels!s:.100}. Use the same, "
            "or give a list in the order of the cells."
        )
    return weights


def read_members(
    cells: Any, weights: Any, shared: dict[str, Any]
) -> tuple[tuple[Swimmer, ...], Array]:
    """The distinct cells that have any weight, and their shares. None in `shared` is not given."""
    if not isinstance(cells, Iterable):
        raise InputError(f"cells must be a list of Swimmer, not a {type(cells).__name__}.")
    units.limit_length(cells, "cells", units.LONGEST)
    shared = {
        units.choice(k, "argument", PARAMETERS): x for k, x in shared.items() if x is not None
    }
    cells, weights = _as_frame(cells, weights)
    if hasattr(cells, "columns"):
        labels, weights = list(cells.index), _row_weights(cells, weights)
        cells = _from_frame(cells, shared)
    elif shared:
        raise InputError(f"{min(shared)} is for a DataFrame of speeds. Each Swimmer has its own.")
    elif hasattr(cells, "items"):
        cells, labels, weights = _from_mapping(cells, weights)
    else:
        cells = labels = list(cells)
    units.limit_length(cells, "cells", units.LONGEST)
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
