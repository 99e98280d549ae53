"""One sum over a culture, at one resolution."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fpgyro.model import Swimmer
from fpgyro.solvers.culture.members import Axes, Members
from fpgyro.solvers.culture.stretching import Clock
from fpgyro.solvers.numerics.interpolation import lagrange
from fpgyro.solvers.numerics.readings import flux_column
from fpgyro.solvers.numerics.refinement import SingleRun
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

#: Makes a problem's run ready, for a tolerance and a rung on the method's ladders.
Prepare = Callable[[Problem, float, int], SingleRun]

_LOOSEST = 1e-2


@dataclass(frozen=True)
class Share:
    """One solve, and what it adds to the sum.

    `add` takes readings to their part of the sum. Its second argument is 1 for those of the flux,
    which at a given d_r t go as d_r, and else 0. `weight` bounds what an error does to the sum.
    """

    cell: Swimmer
    times: Array | None
    weight: float
    add: Callable[[Array, int], Array]


def _scaled(factors: Array) -> Callable[[Array, int], Array]:
    return lambda readings, row: factors[row] * readings


def each_alone(problem: Problem, members: Members) -> list[Share]:
    """A solve for every member."""
    return [
        Share(members.cell(i), problem.times, weight, _scaled(np.full(2, weight)))
        for i, weight in enumerate(members.weight)
    ]


def interpolated(
    problem: Problem, members: Members, counts: list[int], step: float
) -> Iterator[Share]:
    """Solves on a Gauss grid with `counts` nodes along the members' axes.

    At a fixed time n is rough in the speed, for fronts pass. At a fixed pace · time it is smooth.
    """
    coordinates, parts = Axes(members, problem.flow).nodes(counts)
    nodes = members.at(coordinates)
    noise = members.rotational_diffusivity[:, None] / nodes.rotational_diffusivity
    weights = members.weight[:, None] * np.array([parts, parts * noise])
    totals, times = weights.sum(axis=1), problem.times
    if times is None or times[-1] == 0:
        for j, total in enumerate(totals.T):
            yield Share(nodes.cell(j), times, abs(total[0]), _scaled(total))
        return

    near, spread = lagrange(np.log(members.pace(problem.flow)) / step)
    first, rows = int(near.min()), np.arange(0, near.size + 1, 4)
    deposit = sparse.csr_array((spread.ravel(), near.ravel() - first, rows)).T
    kernels = np.stack([deposit @ each for each in weights])
    clock, start = Clock(times[times > 0], step), int(times[0] == 0)
    for j, pace in enumerate(nodes.pace(problem.flow)):

        def add(readings: Array, row: int, j: int = j) -> Array:
            _, matrix = clock.convolution(kernels[row, None, :, j], first)
            (later,) = clock.read(matrix @ readings[1:])
            return np.concatenate([totals[row, j] * readings[:start], later])

        grid, _ = clock.convolution(kernels[:0, :, j], first)
        own = np.append(0, np.exp(step * grid) / pace)
        yield Share(nodes.cell(j), own, float(np.abs(kernels[0, :, j]).sum()), add)


class Sum:
    """The runs of one sum. `tolerance` is the sum's, and members of small weight run loosely."""

    def __init__(
        self, problem: Problem, shares: list[Share], prepare: Prepare, tolerance: float, rung: int
    ) -> None:
        self._problem, self._shares, self._tolerance = problem, shares, tolerance
        self._prepare, self._rung = prepare, rung
        self._heaviest = max(share.weight for share in shares)
        self.runs = [self._run(share) for share in shares]

    def _run(self, share: Share, tighter: float = 1.0) -> SingleRun:
        problem = replace(self._problem, swimmer=share.cell, times=share.times, culture=None)
        # The errors at the members' fronts lie in different places, so they do not add up.
        slack = min(len(self._shares), 4) * (self._heaviest / max(share.weight, 1e-300)) ** 0.8
        tolerance = min(slack * self._tolerance, max(_LOOSEST, self._tolerance))
        return self._prepare(problem, tolerance / tighter, self._rung)

    def total(
        self, points: Array, stepping: float, tick: Callable[[float], None] = lambda done: None
    ) -> tuple[Array, float]:
        """The sum of the readings, and the error of their time stepping: about `stepping`."""
        sums, error = np.zeros(1), 0.0
        for i, (share, run) in enumerate(zip(self._shares, self.runs, strict=True)):
            allowed = min(stepping / len(self.runs) / max(share.weight, 1e-300), _LOOSEST)
            readings, own = run.readings(points, allowed)
            if not math.isfinite(own):  # so loose a run can be unstable
                readings, own = self._run(share, 10).readings(points, allowed)
            parts = np.hsplit(readings, [flux_column(points)])
            sums = sums + np.hstack([share.add(part, row) for row, part in enumerate(parts)])
            error += share.weight * own
            tick((i + 1) / len(self.runs))
        return sums, error
