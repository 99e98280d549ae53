"""Cells that neither swim nor diffuse follow dx/dt = s(x), so their density needs no mesh.

Those that reach a wall stay on it, and in a periodic layer they all fall together for ever.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

_STEPS = 2**16  # straight lines between so many samples are good to about 1e-10
_PANELS = np.linspace(0, 1, 257)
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


def _falling(problem: Problem, points: Array, time: float) -> tuple[float, Array, Array]:
    speed = float(problem.phases[0].passive(np.zeros(1))[0, 0])
    shift = speed * time % 1
    _, nodes, mass = problem.start.cells(np.array([1 - shift]), 2)
    laps, sources = np.divmod(np.append(points, 0) - shift, 1)
    counts = laps + problem.start.enclosed(sources)
    enclosed = counts[:-1] - counts[-1]
    return float((mass * ((nodes + shift) % 1)).sum()), enclosed, speed * enclosed


def _moved(legs: list[tuple[Paths, float]], places: Array, direction: int = 1) -> Array:
    """Where cells are after following each of these paths for its time; with −1, before."""
    for paths, time in legs[::direction]:
        places = paths.after(places, direction * time)
    return places


def _to_the_walls(
    problem: Problem, phase: Problem, legs: list[tuple[Paths, float]], points: Array
) -> tuple[float, Array, Array]:
    sources = _moved(legs, np.concatenate([[0], points[(points > 0) & (points < 1)], [1]]), -1)
    panels, nodes, mass = problem.start.cells(np.union1d(_PANELS, sources), 4)
    places = _moved(legs, nodes)
    free = (nodes > sources[0]) & (nodes < sources[-1])  # the others are on a wall
    moving = mass * phase.passive(places)[0] * free
    sums = np.pad(np.cumsum([mass.sum(axis=1), moving.sum(axis=1)], axis=1), ((0, 0), (1, 0)))
    ends = np.where(points < 1, _moved(legs, points, -1) * (points > 0), 1)
    enclosed, flux = sums[:, np.searchsorted(panels, ends)]
    mean = (mass * places).sum() if problem.dimension == 2 else 1 / (mass / places).sum()
    return float(mean), enclosed, flux


def carried(problem: Problem, points: Array) -> Iterator[tuple[float, Array, Array]]:
    """For each time: the mean radius, the cells inside each point, and the sum of their s."""
    if problem.flow.space.periodic:
        times = [0.0] if problem.times is None else problem.scaled_times  # uniform cells stay so
        yield from (_falling(problem, points, time) for time in times)
        return
    past: list[tuple[Paths, float]] = []
    for phase in problem.phases:
        paths, times = Paths(phase), [np.inf] if phase.times is None else phase.scaled_times
        for time in times[: len(times) - phase.goes_on]:
            yield _to_the_walls(problem, phase, [*past, (paths, time)], points)
        past.append((paths, times[-1]))
