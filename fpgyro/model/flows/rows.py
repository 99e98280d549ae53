"""What a table of velocity says between its rows, and on the far side of an axis."""

from collections.abc import Callable

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.flows.spline import Velocity
from fpgyro.units import Array

# Of a table's range of velocity: how far the two halves of a diameter may differ.
_LOPSIDED = 0.2

_STILL = 0.1  # of a velocity: what counts as at rest, on a wall or on the axis of a vortex
_WELL_PAST = 1.2  # radii: shorter tables cannot have crossed the axis by much


def _excess(curve: Callable[[Array], Array], r: Array, u: Array, ends: Array) -> Array:
    """How far the curve leaves each pair of rows, beyond what a smooth peak would, over u's range.

    `ends` holds the change of slope before the first interval and after the last.
    """
    widths, rises = np.diff(r), np.diff(u)
    slopes = rises / widths
    before = np.append(slopes[0] - ends[0], slopes[:-1])
    after = np.append(slopes[1:], slopes[-1] + ends[1])
    peak = (before * after < 0) * np.minimum(np.abs(before), np.abs(after)) * widths / 4
    between = curve(r[:-1] + widths * np.linspace(0, 1, 17)[:, None])
    excess = np.abs(between - (u[:-1] + rises / 2)).max(axis=0) - np.abs(rises) / 2 - peak
    return excess / (np.ptp(u) + 1e-6 * np.abs(u).max() or 1)


def _steady_bends(r: Array, u: Array) -> Array:
    """The change of slope from row to row at each end, or 0 where that is not about steady."""
    bends = np.diff(np.diff(u) / np.diff(r))[[[0, 1], [-1, -2]]] if r.size > 3 else np.zeros((2, 2))
    return np.where(np.ptp(bends, axis=1) < 2 * np.abs(bends).min(axis=1), bends.mean(axis=1), 0)


def without_ringing(
    spline: Velocity, size: float, periodic: bool
) -> Callable[[Array], Array] | None:
    """The spline with a monotone cubic's slopes at the rows where it rings, if there are any."""
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    r, u = spline.positions, spline.values
    allowed = units.NEGLIGIBLE if r.size > 3 else 0.1  # three rows are meant as a parabola
    if periodic:  # so that the ends have neighbours
        r, u = np.concatenate([r[:-1] - size, r, r[1:] + size]), np.concatenate([u[:-1], u, u[1:]])
    inside = (r[:-1] >= 0) & (r[:-1] < size)
    if _excess(spline, r, u, _steady_bends(r, u))[inside].max() <= allowed:
        return None
    slopes, monotone = spline(r, 1), PchipInterpolator(r, u)(r, 1)
    for _ in r:  # each pass mends a row or more, and between monotone slopes nothing rings
        curve = CubicHermiteSpline(r, u, slopes)
        if not (rings := _excess(curve, r, u, np.zeros(2)) > units.ROUNDING).any():
            break
        slopes = np.where(np.convolve(rings, [True, True]), monotone, slopes)
    return lambda x: curve(x)  # a bare function, for its rows are known to cover the flow


def _crosses_pipe(r: Array, u: Array, radius: float) -> bool:
    """Whether rows that go well past the radius look like a line that starts at a wall."""
    start, end, largest = abs(u[0]), abs(u[-1]), np.abs(u).max()
    axis, middle = np.abs(np.interp([r[0] + radius, (r[0] + r[-1]) / 2], r, u))
    slow_ends = max(start, end) < max(_STILL * largest, 0.9 * middle)
    return bool(slow_ends or start < _STILL * axis)


def from_the_axis(r: Array, u: Array, radius: float, circular: bool) -> tuple[Array, Array]:
    """The mean of the two halves, if the rows lie along a whole diameter. Otherwise the rows."""
    signed = r[0] < -units.ROUNDING * radius
    if not signed and np.ptp(r) < _WELL_PAST * radius:
        return r, u
    spline, axis = Velocity(r, u), 0.0 if signed else (r[0] + r[-1]) / 2
    longer = (axis - r)[::-1] if axis - r[0] > r[-1] - axis + units.ROUNDING * radius else r - axis
    outward = np.append(0, longer[longer > units.ROUNDING * radius])
    near, far = spline(axis + outward), spline(axis - outward)
    far *= -1 if circular and near @ far < 0 else 1  # a component, and not the speed
    alike = np.abs(near - far).max() <= _LOPSIDED * np.ptp(np.append(near, far))
    crosses_vortex = alike and abs(near[0]) < _STILL * np.abs(u).max()
    if not (signed or (crosses_vortex if circular else _crosses_pipe(r, u, radius))):
        return r, u
    if not alike or abs(r[0] + r[-1] - 2 * axis) > 1.1 * np.diff(r).max():
        raise InputError(
            f"velocity runs from {r[0]:g} to {r[-1]:g} m, like a line across the whole flow, but "
            f"is not symmetric about {axis:g} m. Give one half, counted out from the axis."
        )
    if circular and not signed and abs(u[0]) < units.ROUNDING * np.abs(u).max():
        raise InputError(
            f"velocity is at rest at {r[0]:g} m and at {axis:g} m, and either may be the axis. "
            "Count the positions from the axis: with signs for a diameter, or up to the radius."
        )
    mean = (near + far) / 2
    return outward, np.append(0, mean[1:]) if circular else mean
