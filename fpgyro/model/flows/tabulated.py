"""A user's velocity profile, from a function or a table, as a cubic spline that can be stored."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.flows.base import Flow
from fpgyro.model.profiles import checked_values, columns, sample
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
        u = self.values
        return f"<{u.size} values from {u.min():g} to {u.max():g} m/s>"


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
    values = sample(function, asked, "velocity", place, float)
    u = checked_values(values, r, "velocity", "speed", place)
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
    positions, values = columns(table, "velocity", place)
    if hasattr(positions, "dims") and hasattr(values, "dims") and positions.dims == values.dims:
        padding = positions.isnull() & values.isnull()  # as in a sweep
        positions, values = positions[~padding], values[~padding]
    r = units.increasing(positions, f"velocity's {place}", "length", most=_LAST + 1)
    u = checked_values(values, r, "velocity", "speed", place)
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

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the table, for the spline may not suit another version of SciPy."""
        return vars(self) | {"velocity": (self.velocity.positions, self.velocity.values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).update(velocity=self._profile(state["velocity"]))

    def fluid_velocity(self, r: Array) -> Array:
        return self.velocity(r)

    @property
    def knots(self) -> Array:
        return np.append(self.velocity.positions[self.velocity.positions < self.size], self.size)

    def tables(self) -> dict[str, Array]:
        return {"table_position": self.velocity.positions, "table_velocity": self.velocity.values}

    @classmethod
    def recorded(cls) -> list[str]:
        return ["shear_number" if name == "velocity" else name for name in cls.arguments()]

    @classmethod
    def restored(cls, setting: Callable[[str], Any], tables: Mapping[Any, Any]) -> Flow:
        if "table_velocity" not in tables or tables["table_velocity"].ndim != 1:
            raise InputError("The dataset has no one table_velocity. Pass a whole, single run.")
        table = tables["table_position"], tables["table_velocity"]
        return super().restored(lambda name: table if name == "velocity" else setting(name), tables)
