"""A profile across the flow as users give it: a function of position, or a table."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.headings import column_unit, heading, plain
from fpgyro.model.domain import Domain
from fpgyro.units import Array

POSITIONS = ("z", "r", "x", "y", "height", "depth", "radius", "position", "distance")

_ORIGINS = {"r": "out from the axis", "z": "up from the floor", "x": "from one side"}

_DEPTH = re.compile(r"(?![yz][\W_]|height).*depth", re.IGNORECASE)  # but not z/depth
_FROM_A_SURFACE = re.compile(r"\b(from|below|under) .*\b(surface|top|lid)\b")
_FAR = 20  # times the flow's size: a span that suggests other units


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


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether it can be called with so many arguments, as far as its signature says."""
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # it has no signature
    return True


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
    import xarray as xr

    # Floats were unpacked by hand, if at all.
    packing = ["scale_factor", "add_offset"] * (values.dtype.kind in "iu")
    labels = {
        k: x for k, x in values.attrs.items() if k in ("_FillValue", "missing_value", *packing)
    }
    stored = xr.Dataset({"stored": (values.dims, values.data, labels)})
    return values.copy(data=xr.decode_cf(stored)["stored"].data)


def _is_from_pandas(table: Any) -> bool:
    """Whether a DataArray has its units only in its names, along positions such as r_mm."""
    if not (hasattr(table, "coords") and getattr(table, "ndim", 0) == 1) or table.attrs:
        return False
    (along,) = table.dims
    return along in table.coords and heading(along).unit not in ("", "m") and not table[along].attrs


def _of_pandas(table: Any) -> list[Any]:
    """A table's columns, positions first, with its index unless that only numbers the rows."""
    columns = [table] if table.ndim == 1 else [each for _, each in table.items()]
    if table.index.name or (len(columns) == 1 and table.index.dtype.kind != "i"):
        columns.insert(0, table.index)
    return sorted(columns, key=lambda x: heading(x.name).order)


def _columns(table: Any, name: str, kind: str | None, place: str) -> tuple[Any, Any, Any]:
    """The positions and the values, unchecked, and the positions with their labels."""
    import pandas as pd

    table = table.to_series() if _is_from_pandas(table) else table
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
    """Whether positions count down, by their name or as the CF conventions mark that.

    Labels are kept through arithmetic, so those that are not part of a `whole` table may have been
    turned over already.
    """
    labels, called = getattr(positions, "attrs", {}), str(getattr(positions, "name", ""))
    names = called, labels.get("long_name"), labels.get("standard_name")
    named = any(_DEPTH.match(str(each)) for each in names)
    if not named and whole and _FROM_A_SURFACE.search(plain(called)):
        raise InputError(
            f"{name}'s positions are named {called!r}, and may count up or down. Name them depth "
            "if they count down from the top, or z if up from the floor."
        )
    down = str(labels.get("positive", "down" * named)).lower() == "down"
    if down and not whole:
        raise InputError(
            f"{name}'s positions are labelled as depth, but may have been turned into heights. "
            "Give the whole table if they count down from the surface, or their .values if up."
        )
    if down and "dep" not in called.lower():
        warn(f"{name}'s {called} is marked as depth, and was counted down from the surface.")
    return down


def read_table(
    table: Any, name: str, kind: str | None, domain: Domain, most: int, signed: bool = False
) -> tuple[Array, Array]:
    """Increasing positions in m and the values there, in SI. A `kind` of None has any unit.

    Depths become heights, which are negative below the floor. Others are negative only if `signed`.
    """
    positions, values, labelled = _columns(table, name, kind, place := domain.coordinate)
    units.limit_length(positions, label := f"{name}'s {place}", most)
    r = units.array(positions, label, "length", signed=True)
    if r.ndim != 1 or r.size < 2:
        raise InputError(f"{label} must be a flat list of 2 or more, but has shape {r.shape}.")
    values = values if kind else units.unitless(values)
    values = checked_values(values, r, name, kind or "number", place)
    stated = getattr(labelled, "units", None) or (
        hasattr(labelled, "name") and column_unit(labelled)
    )
    if np.ptp(r) > _FAR * domain.size and not stated:
        raise InputError(
            f"{name}'s positions span {np.ptp(r):g} m, but need only cover the vessel, 0 to "
            f"{domain.size:g} m. Bare numbers are in metres: give their unit, or cut the table."
        )
    if domain.vertical and _is_depth(labelled, not isinstance(table, tuple | list), name):
        r = domain.size - r
    elif r.min() < -units.ROUNDING * domain.size and not signed:
        raise InputError(f"{label} holds {r.min():g} m. It must count {_ORIGINS[place]}, at 0.")
    step = -1 if r[0] > r[-1] else 1
    units.check_increasing(r[::step], label)
    return r[::step], values[::step]


def covers(r: Array, size: float) -> bool:
    """Whether rows reach from 0 to `size`. Bin centres stop half a bin short of each end."""
    return bool(r[0] <= 0.6 * (r[1] - r[0]) and size - r[-1] <= 0.6 * (r[-1] - r[-2]))
