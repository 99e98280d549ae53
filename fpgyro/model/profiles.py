"""A profile across the flow as users give it: a function of position, or a table."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.headings import heading
from fpgyro.model.flows.base import Flow
from fpgyro.units import Array

POSITIONS = ("z", "r", "x", "y", "height", "depth", "radius", "position", "distance")

_ORIGINS = {"r": "out from the axis", "z": "up from the floor", "x": "from one side"}


def checked_values(values: Any, r: Array, name: str, kind: str, place: str) -> Array:
    """One finite SI number for each position. `place` is what the user calls r."""
    found = units.unchecked_array(values, name, kind)
    if found.dtype.kind not in "fiu" or found.shape not in ((), r.shape):
        raise InputError(
            f"{name} must have one real number for each {place}, but has shape {found.shape} and "
            f"type {found.dtype} for {r.size} of them."
        )
    found = np.broadcast_to(found, r.shape).astype(float)
    if (bad := np.flatnonzero(~np.isfinite(found))).size:
        raise InputError(
            f"{name} is {found[bad[0]]} at {place} = {r[bad[0]]:g} m. It must be finite "
            "everywhere: leave out what is missing or masked."
        )
    return found


def sample(
    function: Callable[..., Any], r: Array, name: str, kind: str | None, place: str, scalar: type
) -> Array:
    """A function's checked values, in SI. A `kind` of None has any unit, and may be true or false.

    Unless the function gives an array for an array, it gets each r in turn as a `scalar`.
    """

    def checked(values: Any, r: Array) -> Array:
        if kind is None:
            values = units.unchecked_array(units.unitless(values), name, "number")
            values = values * 1.0 if values.dtype == bool else values
        return checked_values(values, r, name, kind or "number", place)

    def at(one: float) -> Any:
        try:
            return function(scalar(one))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(
                f"{name} fails at {place} = {one:g} m ({error}). It must cover the whole flow."
            ) from error

    with np.errstate(all="ignore"):
        try:
            values = function(r.copy())  # which it may change
        except (TypeError, ValueError):
            return checked([at(one) for one in r], r)
        if not np.size(values) > 1:  # it is a constant, or it has summed over the positions
            few = r[:: 1 + r.size // 7]
            same = checked([at(one) for one in few], few) == checked(values, few)
            return checked(values if same.all() else [at(one) for one in r], r)
        values, parts = checked(values, r), np.split(r, [r.size // 3])
        try:
            again = np.concatenate([checked(function(part.copy()), part) for part in parts])
        except (ArithmeticError, IndexError, TypeError, ValueError):
            again = np.full(r.size, np.nan)
    if (apart := ~(np.abs(again - values) <= 1e-6 * np.abs(values).max())).any():
        raise InputError(
            f"{name}'s value at {place} = {r[apart][0]:g} m depends on the other positions that it "
            "is given, as through a sum, a maximum or np.vectorize without otypes. Make it a "
            f"function of one {place} alone, or give a table of its values."
        )
    return values


def _decoded(values: Any) -> Any:
    """A DataArray that was opened without its fill values and its packing applied."""
    labels, whole = values.attrs, values.dtype.kind in "iu"
    for fill in labels.keys() & {"_FillValue", "missing_value"}:
        values = values.copy(data=np.where(np.isin(values, labels[fill]), np.nan, values))
    if whole and labels.keys() & {"scale_factor", "add_offset"}:
        values = values.copy(data=values.data * float(labels.get("scale_factor", 1)))
        values.data += labels.get("add_offset", 0)
    return values


def _of_pandas(table: Any) -> list[Any]:
    """Its columns, after its index unless that only numbers the rows. Positions come first."""
    columns = [table] if table.ndim == 1 else [each for _, each in table.items()]
    if table.index.name or (len(columns) == 1 and table.index.dtype.kind != "i"):
        columns.insert(0, table.index)
    return sorted(columns, key=lambda each: heading(each.name)[0] not in POSITIONS)


def _columns(table: Any, name: str, kind: str | None, place: str) -> tuple[Any, Any, Any]:
    """The positions and the values, unchecked, and the positions with their labels."""
    import pandas as pd

    parts: Any = table
    if isinstance(table, Mapping) and not hasattr(table, "dims"):
        by_column = all(np.ndim(each) == 1 for each in table.values())
        parts = table = pd.DataFrame(table) if by_column else (list(table), list(table.values()))
    if isinstance(table, pd.Series | pd.DataFrame):
        if len(parts := _of_pandas(table)) == 2:
            values = units.column(parts[1], kind) if kind else parts[1]
            return units.column(parts[0], "length"), values, parts[0]
    elif hasattr(table, "dims"):
        if getattr(table, "ndim", 0) == 1 and table.dims[0] in getattr(table, "coords", ()):
            parts = table[table.dims[0]], table
    elif getattr(table, "ndim", 0) == 2 and table.shape != (2, 2):  # which could go either way
        parts = list(table.T if table.shape[1] == 2 else table)
    if not isinstance(parts, tuple | list) or len(parts) != 2:
        raise InputError(
            f"{name} must be a function of {place} in m, a pair of lists ({place}, {name}), a "
            f"table of those two columns, or a DataArray or a Series along {place} alone, not "
            f"{table!r:.60}."
        )
    positions, values = parts
    values = _decoded(values) if hasattr(values, "dims") else values
    if hasattr(positions, "dims") and positions.dims == getattr(values, "dims", None):
        padding = positions.isnull() & values.isnull()  # as in a sweep
        positions, values = positions[~padding], values[~padding]
    return positions, values, positions


def _is_depth(positions: Any, whole: bool, name: str) -> bool:
    """Whether the coordinate of a `whole` DataArray counts down, as the CF conventions mark that.

    Labels are kept through arithmetic, so a user may have turned the values over already.
    """
    labels, called = getattr(positions, "attrs", {}), str(getattr(positions, "name", ""))
    implied = "down" if labels.get("standard_name") == "depth" else ""
    direction = str(labels.get("positive", implied)).lower()
    named = "depth" in f"{called} {labels.get('long_name')} {labels.get('standard_name')}".lower()
    if whole and direction == "down":
        if "dep" not in called.lower():
            warn(
                f"{name}'s {called} is marked as counting down, and was taken as depth below the "
                "surface. Name it 'depth' if it is, or set its attrs['positive'] = 'up'."
            )
        return True
    if direction == "down" or (named and not direction):
        warn(
            f"{name}'s positions are labelled as depth, but were taken as heights above the floor. "
            "Give heights under another name, or a whole DataArray whose coordinate has "
            "attrs['positive'] = 'down'."
        )
    return False


def read_table(
    table: Any, name: str, kind: str | None, flow: Flow, most: int
) -> tuple[Array, Array]:
    """Increasing positions in m and the values there, in SI. A `kind` of None has any unit.

    Depths become heights, which are negative below the floor.
    """
    positions, values, labelled = _columns(table, name, kind, place := flow.space.coordinate)
    units.limit_length(positions, label := f"{name}'s {place}", most)
    r = units.array(positions, label, "length", signed=True)
    if r.ndim != 1 or r.size < 2:
        raise InputError(f"{label} must be a flat list of 2 or more, but has shape {r.shape}.")
    values = values if kind else units.unitless(values)
    values = checked_values(values, r, name, kind or "number", place)
    if flow.space.vertical and _is_depth(labelled, hasattr(table, "dims"), name):
        r = flow.size - r
    elif r.min() < -units.ROUNDING * flow.size:
        raise InputError(f"{label} holds {r.min():g} m. It must count {_ORIGINS[place]}, at 0.")
    step = -1 if r[0] > r[-1] else 1
    units.check_increasing(r[::step], label)
    return r[::step], values[::step]


def covers(r: Array, size: float) -> bool:
    """Whether rows reach from 0 to `size`. Bin centres stop half a bin short of each end."""
    return bool(r[0] <= 0.6 * (r[1] - r[0]) and size - r[-1] <= 0.6 * (r[-1] - r[-2]))
