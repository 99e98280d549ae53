"""A profile across the flow as users give it: a function of position, or a table."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.model.columns import in_si
from fpgyro.model.flows.base import Flow
from fpgyro.units import Array


def checked_values(values: Any, r: Array, name: str, kind: str, place: str) -> Array:
    """One finite SI number for each position. `place` is what the user calls r."""
    found = np.asarray(units.to_si(values, name, kind))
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


def sample(function: Callable[..., Any], r: Array, name: str, place: str, scalar: type) -> Any:
    """A function's values, unchecked. If it cannot take an array, it gets each r as a `scalar`."""

    def at(one: float) -> Any:
        try:
            return function(scalar(one))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(
                f"{name} fails at {place} = {one:g} m ({error}). It must cover the whole flow."
            ) from error

    with np.errstate(all="ignore"):
        try:
            return function(r)
        except (TypeError, ValueError):
            return [at(one) for one in r]


def _columns(table: Any, name: str, place: str) -> tuple[Any, Any]:
    """The positions and the values, unchecked. Those of pandas may have units in their names."""
    import pandas as pd
    import xarray as xr

    parts: Any = table
    if isinstance(table, xr.DataArray) and table.ndim == 1 and table.dims[0] in table.coords:
        decoded = xr.decode_cf(table.to_dataset(name="u"), decode_timedelta=False)  # fill values
        parts = decoded[table.dims[0]], decoded["u"]
    elif isinstance(table, pd.Series | pd.DataFrame):
        parts = [each for _, each in pd.DataFrame(table).items()]
        if len(parts) == 1 and (table.index.name or table.index.dtype.kind != "i"):
            parts = table.index, parts[0]
    elif isinstance(table, Mapping):
        parts = list(table), list(table.values())
    elif getattr(table, "ndim", 0) == 2 and table.shape != (2, 2):  # which could go either way
        parts = list(table.T if table.shape[1] == 2 else table)
    if not isinstance(parts, tuple | list) or len(parts) != 2:
        raise InputError(
            f"{name} must be a function of {place} in m, a pair of lists ({place}, {name}), a "
            f"table of those two columns, or a DataArray or a Series along {place} alone, not "
            f"{table!r:.60}."
        )
    positions, values = parts
    if all(isinstance(each, xr.DataArray) for each in parts) and positions.dims == values.dims:
        padding = positions.isnull() & values.isnull()  # as in a sweep
        return positions[~padding], values[~padding]
    return positions, values


def _is_depth(positions: Any, name: str) -> bool:
    """Whether positions count down from the surface, as the CF conventions mark that."""
    labels = getattr(positions, "attrs", {})
    if "positive" in labels:
        return str(labels["positive"]).lower() == "down"
    if labels.get("standard_name") == "depth":
        return True
    if "depth" in str(getattr(positions, "name", "")).lower():
        warn(
            f"{name}'s positions are called {positions.name!r}, but were taken as heights above "
            "the floor. If they count down from the surface, subtract them from the depth, or give "
            "a DataArray whose coordinate has attrs['positive'] = 'down'."
        )
    return False


def read_table(
    table: Any, name: str, kind: str | None, flow: Flow, most: int
) -> tuple[Array, Array]:
    """Increasing positions in m and the values there, in SI. A `kind` of None has any unit.

    Depths become heights, which are negative below the floor.
    """
    positions, values = _columns(table, name, place := flow.space.coordinate)
    units.limit_length(positions, label := f"{name}'s {place}", most)
    # A Series keeps its name through arithmetic, so only a whole table is read by its names.
    headed = hasattr(table, "iloc")
    r = in_si(positions, "length") if headed else positions
    r = units.array(r, label, "length", signed=True)
    if r.ndim != 1 or r.size < 2:
        raise InputError(f"{label} must be a flat list of 2 or more, but has shape {r.shape}.")
    if kind is None:
        values = units.unitless(values)
    elif headed:
        values = in_si(values, kind)
    values = checked_values(values, r, name, kind or "number", place)
    if flow.space.vertical and _is_depth(positions, name):
        r = flow.size - r
    elif r.min() < -units.ROUNDING * flow.size:
        origin = "up from the floor" if flow.space.vertical else "out from the axis"
        raise InputError(f"{label} holds {r.min():g} m. It must count {origin}, at 0.")
    step = -1 if r[0] > r[-1] else 1
    units.check_increasing(r[::step], label)
    return r[::step], values[::step]


def covers(r: Array, size: float) -> bool:
    """Whether rows reach from 0 to `size`. Bin centres stop half a bin short of each end."""
    return bool(r[0] <= 0.6 * (r[1] - r[0]) and size - r[-1] <= 0.6 * (r[-1] - r[-2]))
