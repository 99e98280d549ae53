"""Cells that neither swim nor diffuse follow dx/dt = s(x), so their density needs no mesh.

Those that reach a wall stay on it, and in a periodic layer they all fall together for ever.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fpgyro.errors import InputError
from fpgyro.solvers.request import Phase, Request
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import FINEST, SAMPLES, Array

_PANELS = np.linspace(0, 1, 2**12 + 1)  # for sums over the cells, which are good to about 1e-7


class Paths:
    """The time that a cell takes to each x, along every stretch in which s keeps its sign."""

    def __init__(self, model: ScaledModel) -> None:
        x = np.union1d(np.linspace(0, 1, SAMPLES + 1), np.geomspace(1e-12, 1, SAMPLES))
        x = x[1:] if model.domain.has_axis else x  # no cell reaches the axis
        speed = model.coefficient("across", (x[1:] + x[:-1]) / 2)
        sign = np.sign(speed) * (np.abs(speed) > FINEST * np.abs(speed).max() * x[1:])
        self._stretches = []
        for first, last in pairwise(np.flatnonzero(np.diff(sign, prepend=2, append=2))):
            if sign[first]:
                own = x[first : last + 1]
                clock = np.append(0, np.cumsum(np.diff(own) / np.abs(speed[first:last])))
                self._stretches.append((own, clock, sign[first]))

    def after(self, places: Array, time: float) -> Array:
        """Where the cells from `places` are after a time, which may be negative."""
        later = places.copy()
        for x, clock, sign in self._stretches:
            own = (places >= x[0]) & (places <= x[-1])
            later[own] = np.interp(np.interp(places[own], x, clock) + sign * time, clock, x)
        return later


def _falling(phase: Phase, points: Array, time: float) -> tuple[float, Array, Array]:
    speed = float(phase.model.coefficient("across", 0))
    shift = speed * time % 1
    _, nodes, mass = phase.start.cells(np.array([1 - shift]), 2)
    laps, sources = np.divmod(np.append(points, 0) - shift, 1)
    counts = laps + phase.start.enclosed(sources)
    enclosed = counts[:-1] - counts[-1]
    return float((mass * ((nodes + shift) % 1)).sum()), enclosed, speed * enclosed


def carried(request: Request, points: Array) -> Iterator[tuple[float, Array, Array]]:
    """For each time: the mean radius, the cells inside each point, and the sum of their s."""
    phases, start = request.phases, request.phases[0].start
    if phases[0].changes or phases[0].displacement:
        raise InputError(
            f"Cells with speed = 0 and sinking_speed = {request.swimmer.sinking_speed:g} need a "
            "translational_diffusivity in a patch or an Unsteady flow. Give one, or use Particles."
        )
    if request.domain.periodic:  # uniform cells stay so
        times = getattr(request, "times", np.zeros(1)) * request.swimmer.rotational_diffusivity
        yield from (_falling(phases[0], points, time) for time in times)
        return
    legs = [(Paths(x.model), x.stops[: x.times.size + x.is_endless], x.stops[-1]) for x in phases]
    # For each output time in turn, where the cells that are at 0, at each point and at 1 started.
    origins, ends = np.empty((0, points.size + 2)), np.concatenate([[0], points, [1]])
    for paths, times, length in reversed(legs):
        origins = np.vstack(
            [*(paths.after(ends, -t) for t in times), paths.after(origins, -length)]
        )
    (panels, places, mass), remaining = start.cells(_PANELS, 2), iter(origins)
    for phase, (paths, times, length) in zip(phases, legs, strict=True):
        for time, origin in zip(times, remaining, strict=False):
            now = paths.after(places, time)
            mean = (mass * now).sum() if start.dimension == 2 else 1 / (mass / now).sum()
            # Cells from beyond the first and the last origin are on a wall, and stand still.
            moving = np.append(
                0, np.cumsum((mass * phase.model.coefficient("across", now)).sum(axis=1))
            )
            flux = np.interp(origin[1:-1], panels, moving) - np.interp(origin[0], panels, moving)
            inside = np.where(points < 1, origin[1:-1] * (points > 0), 1)
            yield float(mean), start.enclosed(inside), flux
        places = paths.after(places, length)
