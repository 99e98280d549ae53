"""A user's velocity profile, from a function or a table, checked and made a `spline`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.flows.base import Flow
from fpgyro.model.flows.rows import from_the_axis, without_ringing
from fpgyro.model.flows.spline import Velocity, at_rest_on_axis, check_cover, ends_joined, fitted
from fpgyro.model.profiles import covers, read_table, sample, takes
from fpgyro.model.quantities import FASTEST_FLOW
from fpgyro.units import SAMPLES, Array

_ACCURACY = 1e-9  # of the largest velocity: what the spline through a function aims for

_MARGIN = 0.13  # of the flow's size: how far a table may be extrapolated


def _sampled(function: Callable[..., Any], flow: Flow, accuracy: float = _ACCURACY) -> Velocity:
    size, place, circular = flow.size, flow.domain.coordinate, flow.stream == "circular"
    if takes(function, 2) and not takes(function, 1):
        raise InputError(
            f"velocity must be a function of {place} alone, but takes two arguments. For water "
            f"that changes, write Unsteady(lambda t: flow), with lambda {place}: u({place}, t) as "
            "that flow's velocity. For two dimensions, use a PlaneFlow."
        )
    if type(function).__module__.startswith("scipy.interpolate"):  # these would extrapolate
        knots = getattr(function, "get_knots", lambda: None)()
        for each in (getattr(function, "x", None), getattr(function, "t", None), knots):
            if each is not None:
                check_cover(np.asarray(each), size, place)
    r = np.linspace(0, size, SAMPLES + 1)
    asked = np.maximum(r, 1e-9 * size * circular)  # formulas for vortices are often 0/0 on the axis
    u = sample(function, asked, "velocity", "speed", place, float)
    u = at_rest_on_axis(u) if circular else u
    jumps = np.abs(np.diff(u, 2)) / 4
    if jumps.max() > units.NEGLIGIBLE * np.ptp(u) + 1e-12 * np.abs(u).max():
        raise InputError(
            f"velocity jumps, or turns too sharply, at {place} = {r[1 + jumps.argmax()]:g} m. "
            f"Smooth it over {size / 5000:g} m or more, or make the domain smaller."
        )
    u = ends_joined(r, u, place) if flow.domain.periodic else u
    kept = np.arange(0, SAMPLES + 1, 2 * math.isqrt(SAMPLES))
    while True:
        spline = Velocity(r[kept], u[kept], flow.domain.periodic)
        missed = np.abs(spline(r) - u) > accuracy * np.abs(u).max()
        if not missed.any():
            return spline
        after = np.unique(np.searchsorted(kept, np.flatnonzero(missed)))
        kept = np.union1d(kept, (kept[after - 1] + kept[after]) // 2)


def _check_values(r: Array, u: Array, place: str) -> None:
    """Refuse what is too fast to be meant, or is about 1 m/s or more and dwarfs all else."""
    speeds = np.abs(u)
    top, rest = speeds[row := speeds.argmax()], speeds[speeds < speeds.max()].max(initial=0)
    if top > FASTEST_FLOW or (top > 0.9 and 0 < rest < top / 20):
        limit = (
            f"the limit of {FASTEST_FLOW:g} m/s" if top > FASTEST_FLOW else "20 times any other row"
        )
        raise InputError(
            f"velocity is {u[row]:g} m/s at {place} = {r[row]:g} m, above {limit}. Bare "
            "numbers are in m/s. If it is a fill value, drop its row."
        )


def _from_table(table: Any, flow: Flow) -> Velocity:
    size, place = flow.size, flow.domain.coordinate
    r, u = read_table(table, "velocity", "speed", flow.domain, SAMPLES + 1, signed=place == "r")
    _check_values(r, u, place)
    if place == "r":
        r, u = from_the_axis(r, u, size, flow.stream == "circular")
    spline = fitted(r, u, flow, _MARGIN if r.size > 3 and covers(r, size) else units.ROUNDING)
    calm = without_ringing(spline, size, flow.domain.periodic)
    return _sampled(calm, flow, units.ROUNDING) if calm else spline


def read_velocity(given: Any, flow: Flow) -> Velocity:
    """A user's function or table, checked against the flow's size."""
    if not isinstance(given, Velocity):
        return (_sampled if callable(given) else _from_table)(given, flow)
    return fitted(*given.columns, flow)
