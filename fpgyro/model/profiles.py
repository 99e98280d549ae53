"""A profile across the flow as users give it: a function of position, or a table."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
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
            f"{name} is {found[bad[0]]} at {place} = {r[bad[0]]:g} m. It must be finite everywhere."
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


def columns(table: Any, name: str, place: str) -> tuple[Any, Any]:
    """The positions and the values of a pair or a DataArray, unchecked."""
    if len(getattr(table, "dims", ())) == 1 and table.dims[0] in table.coords:
        return table[table.dims[0]], table
    if not isinstance(table, tuple | list) or len(table) != 2:
        raise InputError(
            f"{name} must be a function of {place} in m, a pair of lists ({place}, {name}), or a "
            f"DataArray along {place} alone, not {table!r:.60}."
        )
    return table[0], table[1]
