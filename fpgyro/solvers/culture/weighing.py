"""The solves that a culture is made of, and what each adds to the sum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from fpgyro.model import SteadyFlow
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.culture.summing import Solve
from fpgyro.solvers.culture.table import Table
from fpgyro.solvers.request import Averages, Patch, Request, Transient
from fpgyro.units import Array


def _scaled(factors: Array, outputs: Array, row: int) -> Array:
    return np.asarray(factors[row] * outputs)


def _convolved(
    to_times: sparse.csr_array, matrices: Array, at_start: Array, outputs: Array, row: int
) -> Array:
    """`at_start` has a row of factors if the sum is wanted at t = 0, and else none."""
    few = to_times.shape[0] < to_times.shape[1]  # which decides the cheaper order
    later = (
        to_times @ matrices[row] @ outputs[1:] if few else to_times @ (matrices[row] @ outputs[1:])
    )
    return np.concatenate([at_start[:, row, None] * outputs[0], later])


def keeps_time(request: Request) -> bool:
    """Whether all cells are solved at the same times, for the water changes or carries a patch."""
    return isinstance(request, Patch) or not isinstance(request.flow, SteadyFlow)


def each_alone(request: Request, members: Members) -> list[Solve]:
    """A solve for every member."""
    return [
        Solve(replace(request, cells=members.cell(i)), partial(_scaled, np.full(2, weight)), weight)
        for i, weight in enumerate(members.weight)
    ]


def from_table(request: Request, members: Members, table: Table) -> Iterator[Solve]:
    """A solve for each node, in stretched time.

    Water changes at fixed times, and carries a patch at a fixed speed. In two dimensions a later
    end costs more. Their time is not stretched.
    """
    nodes, parts = table.nodes, table.parts(members)
    noise = members.rotational_diffusivity[:, None] / nodes.rotational_diffusivity
    weights = members.weight[:, None] * np.array([parts, parts * noise])
    totals, flow = weights.sum(axis=1), request.flow
    stretches = not (keeps_time(request) or flow.domain.column)
    if not (isinstance(request, Transient) and request.times[-1] and stretches):
        for j, total in enumerate(totals.T):
            yield Solve(
                replace(request, cells=nodes.cell(j)), partial(_scaled, total), abs(total[0])
            )
        return
    delays, to_members = table.on_grid(members.pace(flow))
    ticks, to_times = table.on_grid(request.times[request.times > 0])
    kernels = np.stack([to_members.T @ each for each in weights])
    points, places = np.unique(ticks[:, None] + delays, return_inverse=True)
    at_start = np.repeat(totals[None], np.sum(request.times == 0), axis=0)
    for j, times in enumerate(table.times(points, nodes.pace(flow))):
        matrices = np.zeros((2, ticks.size, points.size))
        matrices[:, np.arange(ticks.size)[:, None], places] = kernels[:, None, :, j]
        weight = float(np.abs(kernels[0, :, j]).sum())
        averages = Averages(np.pad(matrices[0] / weight, ((0, 0), (1, 0))))
        own = replace(request, cells=nodes.cell(j), times=np.append(0, times), averages=averages)
        yield Solve(own, partial(_convolved, to_times, matrices, at_start[..., j]), weight)
