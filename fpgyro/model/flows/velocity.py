"""A user's velocity profile, from a function or a table, checked and made a `spline`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.model.flows.base import Flow
from fpgyro.model.flows.spline import Velocity, at_rest_on_axis, check_cover, ends_joined, fitted
from fpgyro.model.profiles import covers, read_table, sample
from fpgyro.model.quantities import FASTEST_FLOW

# A function is sampled on nested grids, from the first to the last number of intervals.
_FIRST, _LAST = 2**7, 2**16

# Of the largest velocity: what the spline aims for, and what it may miss at a kink.
_ACCURACY, _KINK = 1e-9, 1e-3

# Of a table's range of velocity: how far its spline may swing past the rows on either side.
_RINGING = 0.01

# Of the flow's size: how far a table may be extrapolated, and the reach that suggests other units.
_MARGIN, _FAR = 0.13, 20


def _sampled(function: Callable[..., Any], flow: Flow) -> Velocity:
    size, place, circular = flow.size, flow.space.coordinate, flow.stream == "circular"
    if type(function).__module__.startswith("scipy.interpolate"):  # these would extrapolate
        knots = getattr(function, "get_knots", lambda: None)()
        for each in (getattr(function, "x", None), getattr(function, "t", None), knots):
            if each is not None:
                check_cover(np.asarray(each), size, place)
    r = np.linspace(0, size, _LAST + 1)
    asked = np.maximum(r, 1e-9 * size * circular)  # formulas for vortices are often 0/0 on the axis
    u = sample(function, asked, "velocity", "speed", place, float)
    u = at_rest_on_axis(u) if circular else u
    jumps = np.abs(np.diff(u, 2)) / 4
    if jumps.max() > _KINK * np.ptp(u) + 1e-12 * np.abs(u).max():
        raise InputError(
            f"velocity jumps, or turns too sharply, at {place} = {r[1 + jumps.argmax()]:g} m. "
            f"Smooth it over {size / 5000:g} m or more, or make the domain smaller."
        )
    u = ends_joined(r, u, place) if flow.space.periodic else u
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
    velocity = fitted(r, u, flow, _MARGIN if r.size > 3 and covers(r, size) else units.ROUNDING)
    _check_ringing(velocity, size, place)
    return velocity


def read_velocity(given: Any, flow: Flow) -> Velocity:
    """A user's function or table, checked against the flow's size."""
    if not isinstance(given, Velocity):
        return (_sampled if callable(given) else _from_table)(given, flow)
    return fitted(given.positions, given.values, flow)
