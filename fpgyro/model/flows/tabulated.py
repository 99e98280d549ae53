"""A user's velocity profile, from a function or a table, as a cubic spline that can be stored."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.flows.base import Flow
from fpgyro.units import Array

# A function is sampled on nested grids, from the first to the last number of intervals.
_FIRST, _LAST = 2**7, 2**16

# Of the largest velocity: what the spline aims for, what it may miss at a kink, and what counts
# as rest on the axis.
_ACCURACY, _KINK, _REST = 1e-9, 1e-3, 1e-4


class Velocity:
    """u, in m/s, through `values` at `positions`. Call it with distances in m."""

    def __init__(self, positions: Array, values: Array) -> None:
        from scipy.interpolate import CubicSpline

        self.positions, self.values = positions, values
        self._spline = CubicSpline(positions, values)

    def __call__(self, r: Any, derivative: int = 0) -> Array:
        return self._spline(r, derivative)

    def __mul__(self, factor: float) -> "Velocity":
        return Velocity(self.positions, factor * self.values)

    def _content(self) -> tuple[bytes, bytes]:
        return self.positions.tobytes(), self.values.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Velocity) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __repr__(self) -> str:
        return (
            f"<{self.values.size} values from {self.values.min():g} to {self.values.max():g} m/s>"
        )


def _finite(r: Array, values: Any, place: str) -> Array:
    u = np.asarray(units.to_si(values, "velocity", "speed"))
    if u.dtype.kind not in "fiu" or u.shape not in ((), r.shape):
        raise InputError(
            f"velocity must have one real number for each {place}, but has shape {u.shape} and "
            f"type {u.dtype} for {r.size} of them."
        )
    u = np.broadcast_to(u, r.shape).astype(float)
    if (bad := np.flatnonzero(~np.isfinite(u))).size:
        raise InputError(
            f"velocity is {u[bad[0]]} at {place} = {r[bad[0]]:g} m. It must be finite everywhere."
        )
    return u


def _at_rest_on_axis(u: Array) -> Array:
    if abs(u[0]) > _REST * np.abs(u[1:]).max():
        raise InputError(
            f"velocity is {u[0]:g} m/s on the axis, at r = 0, where a vortex must be at rest. Give "
            "the azimuthal velocity, not the angular one, and give the vortex a core."
        )
    return np.append(0, u[1:])


def _check_cover(r: Array, size: float, place: str) -> None:
    if r.min() > 1e-9 * size or r.max() < size * (1 - 1e-9):
        raise InputError(
            f"velocity runs from {place} = {r.min():g} to {r.max():g} m. It must cover 0 to "
            f"{size:g} m; bare numbers are in metres."
        )


def _sampled(function: Callable[..., Any], size: float, place: str, circular: bool) -> Velocity:
    if type(function).__module__.startswith("scipy.interpolate"):  # these would extrapolate
        knots = getattr(function, "get_knots", lambda: None)()
        for each in (getattr(function, "x", None), getattr(function, "t", None), knots):
            if each is not None:
                _check_cover(np.asarray(each), size, place)
    r = np.linspace(0, size, _LAST + 1)
    asked = np.maximum(r, 1e-9 * size * circular)  # formulas for vortices are often 0/0 on the axis

    def at(one: float) -> Any:
        try:
            return function(one)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(
                f"velocity fails at {place} = {one:g} m ({error}). It must cover 0 to {size:g} m."
            ) from error

    with np.errstate(all="ignore"):
        try:
            values = function(asked)
        except (TypeError, ValueError):  # written for one position at a time
            values = [at(one) for one in asked.tolist()]
    u = _finite(r, values, place)
    u = _at_rest_on_axis(u) if circular else u
    jumps = np.abs(np.diff(u, 2)) / 4
    if jumps.max() > _KINK * np.ptp(u) + 1e-12 * np.abs(u).max():
        raise InputError(
            f"velocity jumps, or turns too sharply, at {place} = {r[1 + jumps.argmax()]:g} m. "
            f"Smooth it over {size / 5000:g} m or more, or make the domain smaller."
        )
    kept = np.arange(0, _LAST + 1, _LAST // _FIRST)
    while True:
        spline = Velocity(r[kept], u[kept])
        missed = np.abs(spline(r) - u) > _ACCURACY * np.abs(u).max()
        if not missed.any():
            return spline
        after = np.unique(np.searchsorted(kept, np.flatnonzero(missed)))
        kept = np.union1d(kept, (kept[after - 1] + kept[after]) // 2)


def _from_table(table: Any, size: float, place: str, circular: bool) -> Velocity:
    if len(getattr(table, "dims", ())) == 1 and table.dims[0] in table.coords:
        table = (table[table.dims[0]], table)
    if not isinstance(table, tuple | list) or len(table) != 2:
        raise InputError(
            f"velocity = {table!r:.60} must be a function of {place} in m, a pair of lists "
            f"({place}, u), or a DataArray along {place}."
        )
    positions, values = table
    if hasattr(positions, "dims") and hasattr(values, "dims") and positions.dims == values.dims:
        padding = positions.isnull() & values.isnull()  # as in a sweep
        positions, values = positions[~padding], values[~padding]
    r = units.increasing(positions, f"velocity's {place}", "length", most=_LAST + 1)
    u = _finite(r, values, place)
    _check_cover(r, size, place)
    return Velocity(np.append(0, r[1:]), _at_rest_on_axis(u) if circular else u)


class TabulatedFlow(Flow):
    """A flow whose `velocity` the user gives."""

    driver = "velocity"
    velocity: Velocity

    def _profile(self, velocity: Any) -> Velocity:
        """A user's `velocity`, checked. The size must be set first."""
        where = self.size, "z" if self.space.vertical else "r", self.stream == "circular"
        if isinstance(velocity, Velocity):
            velocity = velocity.positions, velocity.values
        return (_sampled if callable(velocity) else _from_table)(velocity, *where)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as the public call that makes the flow, without SciPy's spline."""
        table = self.velocity.positions, self.velocity.values
        return type(self), (table, *self.settings().values())

    def fluid_velocity(self, r: Array) -> Array:
        return self.velocity(r)

    @property
    def knots(self) -> Array:
        return np.append(self.velocity.positions[self.velocity.positions < self.size], self.size)

    def tables(self) -> dict[str, Array]:
        return {"table_position": self.velocity.positions, "table_velocity": self.velocity.values}
