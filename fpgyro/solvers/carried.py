"""Cells that neither swim nor diffuse follow dx/dt = s(x), so their density needs no mesh.

Those that reach a wall stay on it, and in a periodic layer they all fall together for ever.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

_STEPS = 2**16  # straight lines between so many samples are good to about 1e-10
_PANELS = np.linspace(0, 1, 2**12 + 1)  # for sums over the cells, which are good to about 1e-7
_STILL = 1e-9  # a cell stands still below this share of the highest speed, or of its slope


class Paths:
    """The time that a cell takes to each x, along every stretch in which s keeps its sign."""

    def __init__(self, problem: Problem) -> None:
        x = np.union1d(np.linspace(0, 1, _STEPS + 1), np.geomspace(1e-12, 1, _STEPS))
        x = x[1:] if problem.flow.space.has_axis else x  # no cell reaches the axis
        speed = problem.passive((x[1:] + x[:-1]) / 2)[0]
        sign = np.sign(speed) * (np.abs(speed) > _STILL * np.abs(speed).max() * x[1:])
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


class _Leg(NamedTuple):
    """A phase of the run: its paths, its output times and its length."""

    paths: Paths
    outputs: Array
    length: float


def _falling(problem: Problem, points: Array, time: float) -> tuple[float, Array, Array]:
    speed = float(problem.phases[0].passive(np.zeros(1))[0, 0])
    shift = speed * time % 1
    _, nodes, mass = problem.start.cells(np.array([1 - shift]), 2)
    laps, sources = np.divmod(np.append(points, 0) - shift, 1)
    counts = laps + problem.start.enclosed(sources)
    enclosed = counts[:-1] - counts[-1]
    return float((mass * ((nodes + shift) % 1)).sum()), enclosed, speed * enclosed


def _origins(legs: list[_Leg], places: Array) -> Iterator[Array]:
    """For each output time in turn, where the cells that are at `places` started."""
    later = np.empty((0, places.size))
    for paths, outputs, length in reversed(legs):
        own = [paths.after(places, -time) for time in outputs]
        later = np.vstack([*own, paths.after(later, -length)])
    yield from later


def carried(problem: Problem, points: Array) -> Iterator[tuple[float, Array, Array]]:
    """For each time: the mean radius, the cells inside each point, and the sum of their s."""
    if problem.flow.space.periodic:
        times = [0.0] if problem.times is None else problem.scaled_times  # uniform cells stay so
        yield from (_falling(problem, points, time) for time in times)
        return
    legs = []
    for phase in problem.phases:
        ends = np.full(1, np.inf) if phase.times is None else phase.scaled_times
        legs.append(_Leg(Paths(phase), ends[: ends.size - phase.goes_on], ends[-1]))
    origins = _origins(legs, np.concatenate([[0], points, [1]]))
    panels, places, mass = problem.start.cells(_PANELS, 2)
    for phase, (paths, outputs, length) in zip(problem.phases, legs, strict=True):
        for time, origin in zip(outputs, origins, strict=False):
            now = paths.after(places, time)
            mean = (mass * now).sum() if problem.dimension == 2 else 1 / (mass / now).sum()
            # Cells from beyond the first and the last origin are on a wall, and stand still.
            moving = np.append(0, np.cumsum((mass * phase.passive(now)[0]).sum(axis=1)))
            flux = np.interp(origin[1:-1], panels, moving) - np.interp(origin[0], panels, moving)
            inside = np.where(points < 1, origin[1:-1] * (points > 0), 1)
            yield float(mean), problem.start.enclosed(inside), flux
        places = paths.after(places, length)
