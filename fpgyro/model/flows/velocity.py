"""A user's velocity profile, from a function or a table, as a cubic spline that can be stored."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.model.flows.base import Flow
from fpgyro.model.profiles import checked_values, covers, read_table, sample
from fpgyro.model.quantities import FASTEST_FLOW
from fpgyro.units import Array

# A function is sampled on nested grids, from the first to the last number of intervals.
_FIRST, _LAST = 2**7, 2**16

# Of the largest velocity: what the spline aims for, what it may miss at a kink, and what counts
# as rest on the axis.
_ACCURACY, _KINK, _REST = 1e-9, 1e-3, 1e-4

# Of a table's range of velocity: how far its spline may swing past the rows on either side.
_RINGING = 0.01

# Of the flow's size: how far a table may be extrapolated, and the reach that suggests other units.
_MARGIN, _FAR = 0.13, 20

# Periodic ends may differ by this share of the range. If a table stops short, the slope from its
# last row to its first may be this many times its steepest.
_APART, _STEEPER = 1e-3, 2.0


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


def _apart(u: Array, size: float, place: str) -> InputError:
    return InputError(
        f"With wall = 'periodic' the ends of velocity must meet, but it is {u[0]:g} m/s at the "
        f"start, and {u[-1]:g} m/s toward {place} = {size:g} m. Give one whole period, or use "
        "another wall. If a table's ends differ only by noise, leave out its last row."
    )


def _ends_joined(r: Array, u: Array, place: str) -> Array:
    """What rounding leaves between the ends is spread out, so that it makes no spike of shear."""
    if abs(u[-1] - u[0]) > _APART * np.ptp(u) + 1e-12 * np.abs(u).max():
        raise _apart(u, r[-1], place)
    return np.append((u - (u[-1] - u[0]) * r / r[-1])[:-1], u[0])


def _check_cover(r: Array, size: float, place: str, margin: float = units.ROUNDING) -> None:
    if max(r.min(), size - r.max()) > margin * size:
        raise InputError(
            f"velocity runs from {place} = {r.min():g} to {r.max():g} m. It must cover 0 to "
            f"{size:g} m; bare numbers are in metres."
        )


def _sampled(function: Callable[..., Any], flow: Flow) -> Velocity:
    size, place, circular = flow.size, flow.space.coordinate, flow.stream == "circular"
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
    u = _ends_joined(r, u, place) if flow.space.periodic else u
    kept = np.arange(0, _LAST + 1, _LAST // _FIRST)
    while True:
        spline = Velocity(r[kept], u[kept], flow.space.periodic)
        missed = np.abs(spline(r) - u) > _ACCURACY * np.abs(u).max()
        if not missed.any():
            return spline
        after = np.unique(np.searchsorted(kept, np.flatnonzero(missed)))
        kept = np.union1d(kept, (kept[after - 1] + kept[after]) // 2)


def _check_ringing(velocity: Velocity, size: float, place: str) -> None:
    """Warn if the spline leaves the rows around it by more than a smooth peak would."""
    r, u = velocity.positions, velocity.values
    widths, rises = np.diff(r), np.diff(u)
    slopes = np.pad(rises / widths, 1)
    before, after = slopes[:-2], slopes[2:]
    peak = (before * after < 0) * np.minimum(np.abs(before), np.abs(after)) * widths / 4
    between = r[:-1] + widths * np.linspace(0, 1, 17)[:, None]
    excess = np.abs(velocity(between) - (u[:-1] + rises / 2)) - np.abs(rises) / 2 - peak
    point, row = np.unravel_index(np.argmax(excess * (between <= size)), excess.shape)
    allowed = _RINGING if r.size > 3 else 10 * _RINGING  # three rows are meant as a parabola
    if excess[point, row] > allowed * np.ptp(u) + 1e-12 * np.abs(u).max():
        at = between[point, row]
        warn(
            f"The spline through velocity overshoots the table: it is {velocity(at):.3g} m/s at "
            f"{place} = {at:.4g} m, between rows of {u[row]:.3g} and {u[row + 1]:.3g} m/s. Its "
            "slope is taken as the shear. Smooth the data, add rows there, or give a function."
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
    return Velocity(r, _at_rest_on_axis(u) if circular else u)


def _one_period(r: Array, u: Array, size: float, place: str) -> Velocity:
    """The periodic spline through rows that span a period or more, or stop about one row short."""
    slack, steps, gap = units.ROUNDING * size, np.diff(r), r[0] + size - r[-1]
    if gap < 0.4 * steps[-1]:
        _check_cover(r, size, place, 0.6 * steps.max() / size)
        x = np.concatenate([[0], r[(r > slack) & (r < size - slack)], [size]])
        values = np.where(np.isin(x, r), np.interp(x, r, u), Velocity(r, u)(x))
        return Velocity(x, _ends_joined(x, values, place), periodic=True)
    if gap > 1.2 * steps.max() or r.size < 3:
        _check_cover(r, size, place)
    if abs(u[0] - u[-1]) > _STEEPER * np.abs(np.diff(u) / steps).max() * gap:
        raise _apart(u, size, place)
    spline = Velocity(np.append(r, r[0] + size), np.append(u, u[0]), periodic=True)
    x = np.sort(r % size)
    x = np.append(0, x[(x > slack) & (x < size - slack)])
    return Velocity(np.append(x, size), spline(np.append(x, 0)), periodic=True)


def _fitted(r: Array, u: Array, flow: Flow, margin: float = units.ROUNDING) -> Velocity:
    """The spline through a table, from one end of the flow to the other."""
    if flow.space.periodic:
        return _one_period(r, u, flow.size, flow.space.coordinate)
    _check_cover(r, flow.size, flow.space.coordinate, margin)
    return _with_ends(r, u, flow.size, flow.stream == "circular")


def _from_table(table: Any, flow: Flow) -> Velocity:
    size, place = flow.size, flow.space.coordinate
    r, u = read_table(table, "velocity", "speed", flow, _LAST + 1)
    if abs(u[row := np.abs(u).argmax()]) > FASTEST_FLOW:
        raise InputError(
            f"velocity is {u[row]:g} m/s at {place} = {r[row]:g} m, above the limit of "
            f"{FASTEST_FLOW:g} m/s. Bare numbers are in m/s. If it is a fill value, drop its row."
        )
    if np.ptp(r) > _FAR * size:
        warn(
            f"velocity's positions span {np.ptp(r):g} m, but the flow ends at {size:g} m. Bare "
            "numbers are in metres: check their unit, or cut the table."
        )
    velocity = _fitted(r, u, flow, _MARGIN if r.size > 3 and covers(r, size) else units.ROUNDING)
    _check_ringing(velocity, size, place)
    return velocity


def read_velocity(given: Any, flow: Flow) -> Velocity:
    """A user's function or table, checked against the flow's size."""
    if not isinstance(given, Velocity):
        return (_sampled if callable(given) else _from_table)(given, flow)
    return _fitted(given.positions, given.values, flow)
