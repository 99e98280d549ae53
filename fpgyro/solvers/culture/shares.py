"""The solves that a culture is made of, and what each adds to the sum."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fpgyro.model import Swimmer
from fpgyro.solvers.culture.axes import Axes
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.culture.stretching import Clock
from fpgyro.solvers.numerics.interpolation import from_stencils, lagrange
from fpgyro.solvers.problem import Averages, Problem
from fpgyro.units import Array


@dataclass(frozen=True)
class Share:
    """One solve, and what it adds to the sum.

    `add` takes readings to their part of the sum. Its second argument is 1 for those of the flux,
    which at a given d_r t go as d_r, and else 0. `weight` bounds what an error does to the sum.
    That needs only the `averages` of the readings, if there are any. The flux is not bounded.
    """

    cell: Swimmer
    times: Array | None
    add: Callable[[Array, int], Array]
    weight: float
    averages: Averages | None = None


def _scaled(factors: Array, readings: Array, row: int) -> Array:
    return np.asarray(factors[row] * readings)


def _convolved(clock: Clock, matrices: Array, at_start: Array, readings: Array, row: int) -> Array:
    """`at_start` has a row of factors if the sum is wanted at t = 0, and else none."""
    if clock.reading.shape[0] < clock.size:  # the cheaper order
        later = (clock.reading @ matrices[row]) @ readings[1:]
    else:
        later = clock.reading @ (matrices[row] @ readings[1:])
    return np.concatenate([at_start[:, row, None] * readings[0], later])


def each_alone(problem: Problem, members: Members) -> list[Share]:
    """A solve for every member."""
    return [
        Share(members.cell(i), problem.times, partial(_scaled, np.full(2, weight)), weight)
        for i, weight in enumerate(members.weight)
    ]


def interpolated(
    problem: Problem, members: Members, counts: list[int], step: float
) -> Iterator[Share]:
    """Solves on a Gauss grid with `counts` nodes along the members' axes.

    At a fixed time n is rough in the speed, for fronts pass. At a fixed pace · time it is smooth.
    A schedule switches at fixed times, so it has only the first way, and needs more nodes.
    """
    grid = Axes(members, problem.shape_matters).grid(counts)
    nodes, parts = grid.nodes, grid.parts(members)
    noise = members.rotational_diffusivity[:, None] / nodes.rotational_diffusivity
    weights = members.weight[:, None] * np.array([parts, parts * noise])
    totals, times = weights.sum(axis=1), problem.times
    if times is None or times[-1] == 0 or not problem.flow.steady:
        for j, total in enumerate(totals.T):
            yield Share(nodes.cell(j), times, partial(_scaled, total), abs(total[0]))
        return

    near, spread = lagrange(np.log(members.pace(problem.flow)) / step)
    first = int(near.min())
    deposit = from_stencils(near - first, spread, int(near.max()) - first + 1).T
    kernels = np.stack([deposit @ each for each in weights])
    clock = Clock(times[times > 0], step)
    at_start = np.repeat(totals[None], np.sum(times == 0), axis=0)
    for j, pace in enumerate(nodes.pace(problem.flow)):
        points, matrices = clock.convolution(kernels[:, :, j], first)
        add = partial(_convolved, clock, matrices, at_start[..., j])
        weight = float(np.abs(kernels[0, :, j]).sum())
        averages = Averages(np.pad(matrices[0] / weight, ((0, 0), (1, 0))))
        own_times = np.append(0, np.exp(step * points) / pace)
        yield Share(nodes.cell(j), own_times, add, weight, averages)
