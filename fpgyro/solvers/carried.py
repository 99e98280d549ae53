"""Cells that neither swim nor diffuse follow dx/dt = s(x), so their density needs no mesh.

Those that reach a wall stay on it.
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
        x = x if problem.flow.space.vertical else x[1:]  # no cell reaches the axis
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


def carried(problem: Problem, points: Array) -> Iterator[tuple[float, Array, Array]]:
    """For each time: the mean radius, the cells inside each point, and the sum of their s."""
    paths, inner = Paths(problem), points[(points > 0) & (points < 1)]
    for time in [np.inf] if problem.times is None else problem.scaled_times:
        sources = paths.after(np.concatenate([[0], inner, [1]]), -time)
        panels, nodes, mass = problem.start.cells(np.union1d(_PANELS, sources), 4)
        places = paths.after(nodes, time)
        free = (nodes > sources[0]) & (nodes < sources[-1])  # the others are on a wall
        moving = mass * problem.passive(places)[0] * free
        sums = np.pad(np.cumsum([mass.sum(axis=1), moving.sum(axis=1)], axis=1), ((0, 0), (1, 0)))
        ends = np.where(points < 1, paths.after(points, -time) * (points > 0), 1)
        enclosed, flux = sums[:, np.searchsorted(panels, ends)]
        mean = (mass * places).sum() if problem.dimension == 2 else 1 / (mass / places).sum()
        yield float(mean), enclosed, flux
