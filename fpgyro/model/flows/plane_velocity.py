"""A user's velocity in a plane, from a function or a grid, checked and made a stream function."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.domain import Domain
from fpgyro.model.fields import gridded, sampled, where, where_most
from fpgyro.model.flows.streamfunction import OnGrid, StreamFunction, projected
from fpgyro.model.quantities import FASTEST_FLOW
from fpgyro.units import Array

_MOST_PIECES = 512  # along one axis

# The share of a grid's velocity that may be put down to its errors. A formula has none but slight.
_MEASURED = 0.1


def _check_sides(
    velocity: OnGrid, domains: Sequence[Domain], lines: Sequence[Array], allowed: float
) -> None:
    """Refuse a flow that is too fast, passes through a wall, or does not repeat."""
    speeds = np.hypot(*velocity(*lines))
    if speeds.max() > FASTEST_FLOW:
        raise InputError(
            f"velocity is {speeds.max():g} m/s at {where_most(domains, lines, speeds)}, "
            f"above the limit of {FASTEST_FLOW:g} m/s. Bare numbers are in m/s."
        )
    for i, (domain, own, other) in enumerate(zip(domains, lines, lines[::-1], strict=True)):
        seam = (own[0] + own[-1] - domain.size) / 2 * domain.periodic  # between a grid's ends
        ends = seam + np.array([0, domain.size])
        sides = velocity(other, ends) if i else velocity(ends, other).swapaxes(1, 2)
        faults = np.hypot(*np.diff(sides, axis=1)) if domain.periodic else np.abs(sides[i])
        if (faults**2).mean(axis=1).max() > allowed**2 * (speeds**2).mean():
            end, along = np.unravel_index(faults.argmax(), faults.shape)
            place = where(domains, *[end * domain.size, other[along]][:: 1 - 2 * i])
            raise InputError(
                f"velocity does not repeat along {domain.coordinate}: at {place} it is "
                f"{faults.max():.3g} m/s from that on the other side. Give one whole period."
                if domain.periodic
                else f"velocity goes through the wall at {place}, at {faults.max():.3g} m/s. "
                "Correct it or the size, or make those sides periodic."
            )


def _from_function(velocity: OnGrid, domains: Sequence[Domain]) -> tuple[StreamFunction, str]:
    """With twice the pieces until that changes nothing, or next to nothing at the most."""
    before, _ = projected(velocity, domains, [pieces := 32] * 2)
    while True:
        found, worst = projected(velocity, domains, [pieces := 2 * pieces] * 2)
        x, z = (np.linspace(0, each.size, pieces + 1) for each in domains)
        given = found.on_grid(x, z)
        change = np.hypot(*given - before.on_grid(x, z)) / (np.abs(given).max() or 1)
        allowed = units.SLIGHT if pieces == _MOST_PIECES else 10 * units.ROUNDING
        if change.max() <= allowed or found.removed > max(units.SLIGHT, before.removed * 0.99):
            return found, worst
        if pieces == _MOST_PIECES:
            raise InputError(
                f"velocity jumps, or turns too sharply, at {where_most(domains, (x, z), change)}. "
                "Smooth it over 1% of the domain or more."
            )
        before = found


def _interpolated(
    values: Array, lines: Sequence[Array], domains: Sequence[Domain], degree: int, *wanted: Array
) -> Array:
    """A spline through a grid. Straight lines do not wrap round, and so show if its ends meet."""
    from scipy.interpolate import make_interp_spline

    for axis, own, domain, at in zip((2, 1), lines, domains, wanted, strict=True):
        if wraps := degree > 1 and domain.periodic:
            (kept,) = np.nonzero(own < own[0] + domain.size - np.diff(own).min() / 2)
            own, values = np.append(own[kept], own[0] + domain.size), values.take([*kept, 0], axis)
        values = make_interp_spline(
            own, values, min(degree, own.size - 1), bc_type="periodic" if wraps else None, axis=axis
        )(at)
    return values


def read_plane_velocity(given: Any, domains: Sequence[Domain]) -> StreamFunction:
    """A user's function or grid, checked against the size and the sides of the domain."""
    allowed, lines = units.SLIGHT, [np.linspace(0, each.size, 129) for each in domains]
    if isinstance(given, StreamFunction):
        if not np.allclose((given.width, given.depth), [x.size for x in domains], 1e-12, 0):
            raise InputError("A PlaneFlow's velocity fits one width and depth. Make a new flow.")
        _check_sides(given.on_grid, domains, lines, allowed)
        return given
    if callable(given):
        _check_sides(
            velocity := partial(sampled, given, "velocity", domains), domains, lines, allowed
        )
        found, worst = _from_function(velocity, domains)
    else:
        *lines, values = gridded(given, "velocity", domains, {"u": "speed", "w": "speed"})
        spline = partial(_interpolated, values, lines, domains)
        _check_sides(partial(spline, 1), domains, lines, allowed := _MEASURED)
        steps = (d.size / np.diff(own).min() for d, own in zip(domains, lines, strict=True))
        pieces = [int(np.clip(math.ceil(each - units.SLIGHT), 16, _MOST_PIECES)) for each in steps]
        found, worst = projected(partial(spline, 3), domains, pieces)
        missed = np.hypot(*values - found.on_grid(*lines))
        if found.removed <= allowed and missed.max() > 2 * allowed * np.hypot(*values).max():
            raise InputError(
                f"velocity at {where_most(domains, lines, missed)} is "
                f"{missed.max():.3g} m/s from any flow that suits its neighbours, as a stray or a "
                "masked vector is. Interpolate over it."
            )
    if found.removed > allowed:
        raise InputError(
            f"velocity has a divergence, which would gather cells: {found.removed:.0%} of it would "
            f"have to go, most at {worst}. The limit is {units.SLIGHT:.0%} for a "
            f"function and {_MEASURED:.0%} for a grid. Check the signs and the units of u and w, "
            "and smooth noisy data."
        )
    return found
