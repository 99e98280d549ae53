"""A velocity profile as a cubic spline, and how its rows are brought to the ends of the flow."""

from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.flows.base import Flow
from fpgyro.units import Array

_REST = 1e-4  # of the largest velocity: what counts as rest on the axis

# If a periodic table stops short, the slope from its last row to its first may be this many times
# its steepest.
_STEEPER = 2.0


class Velocity:
    """u, in m/s, through `values` at `positions`. Call it with distances in m."""

    def __init__(self, positions: Array, values: Array, periodic: bool = False) -> None:
        from scipy.interpolate import CubicSpline

        self.positions, self.values, self._periodic = positions, values, periodic
        self._spline = CubicSpline(positions, values, 0, "periodic" if periodic else "not-a-knot")

    def __call__(self, r: Any, derivative: int = 0) -> Array:
        return self._spline(r, derivative)

    def __mul__(self, factor: float) -> "Velocity":
        return Velocity(self.positions, factor * self.values, self._periodic)

    @property
    def columns(self) -> tuple[Array, Array]:
        return self.positions, self.values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Velocity) and np.array_equal(self.columns, other.columns)

    def __hash__(self) -> int:
        return hash(self.positions.tobytes())

    def __repr__(self) -> str:
        u = self.values
        return f"<{u.size} values from {u.min():g} to {u.max():g} m/s>"


def at_rest_on_axis(u: Array) -> Array:
    if abs(u[0]) > _REST * np.abs(u[1:]).max():
        raise InputError(
            f"velocity is {u[0]:g} m/s on the axis, at r = 0, where a vortex must be at rest. Give "
            "the azimuthal velocity, not the angular one, and give the vortex a core. If it is "
            "only noise, set it to 0."
        )
    return np.append(0, u[1:])


def check_cover(r: Array, size: float, place: str, margin: float = units.ROUNDING) -> None:
    if max(r.min(), size - r.max()) > margin * size:
        raise InputError(
            f"velocity runs from {place} = {r.min():g} to {r.max():g} m. It must cover 0 to "
            f"{size:g} m; bare numbers are in metres."
        )


def _with_ends(positions: Array, values: Array, size: float, circular: bool) -> Velocity:
    """With a row at 0 and one at or past `size`, from the spline where the table has none."""
    slack = units.ROUNDING * size
    if abs(positions[0]) <= slack:
        r, u = np.append(0, positions[1:]), values
    else:
        inside, first = positions > slack, 0 if circular else Velocity(positions, values)(0)
        r, u = np.append(0, positions[inside]), np.append(first, values[inside])
    if r[-1] < size * (1 - 1e-9):
        inside, last = r < size - slack, Velocity(positions, values)(size)
        r, u = np.append(r[inside], size), np.append(u[inside], last)
    return Velocity(r, at_rest_on_axis(u) if circular else u)


def _apart(u: Array, size: float, place: str) -> InputError:
    return InputError(
        f"With wall = 'periodic' the ends of velocity must meet, but it is {u[0]:g} m/s at the "
        f"start, and {u[-1]:g} m/s toward {place} = {size:g} m. Give one whole period, or use "
        "another wall. If a table's ends differ only by noise, leave out its last row."
    )


def ends_joined(r: Array, u: Array, place: str) -> Array:
    """What rounding leaves between the ends is spread out, so that it makes no spike of shear."""
    if abs(u[-1] - u[0]) > units.NEGLIGIBLE * np.ptp(u) + 1e-12 * np.abs(u).max():
        raise _apart(u, r[-1], place)
    return np.append((u - (u[-1] - u[0]) * r / r[-1])[:-1], u[0])


def _one_period(r: Array, u: Array, size: float, place: str) -> Velocity:
    """The periodic spline through rows that span a period or more, or stop about one row short."""
    slack, steps, gap = units.ROUNDING * size, np.diff(r), r[0] + size - r[-1]
    if gap < 0.4 * steps[-1]:
        check_cover(r, size, place, 0.6 * steps.max() / size)
        x = np.concatenate([[0], r[(r > slack) & (r < size - slack)], [size]])
        values = np.where(np.isin(x, r), np.interp(x, r, u), Velocity(r, u)(x))
        return Velocity(x, ends_joined(x, values, place), periodic=True)
    if gap > 1.2 * steps.max() or r.size < 3:
        check_cover(r, size, place)
    if abs(u[0] - u[-1]) > _STEEPER * np.abs(np.diff(u) / steps).max() * gap:
        raise _apart(u, size, place)
    spline = Velocity(np.append(r, r[0] + size), np.append(u, u[0]), periodic=True)
    x = np.sort(r % size)
    x = np.append(0, x[(x > slack) & (x < size - slack)])
    return Velocity(np.append(x, size), spline(np.append(x, 0)), periodic=True)


def fitted(r: Array, u: Array, flow: Flow, margin: float = units.ROUNDING) -> Velocity:
    """The spline through a table, from one end of the flow to the other."""
    if flow.domain.periodic:
        return _one_period(r, u, flow.size, flow.domain.coordinate)
    check_cover(r, flow.size, flow.domain.coordinate, margin)
    return _with_ends(r, u, flow.size, flow.stream == "circular")
