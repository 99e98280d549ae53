"""Solves on a lattice, from which the density of any cell or culture is interpolated.

In one vessel n depends only on r, d_r t, λ and v_s/d_r, so a lattice in the logarithms of the last
two serves every cell. Time is stretched by each cell's pace, which lines the fronts up. A node is
solved when it is first needed.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fpgyro import theory
from fpgyro.model import SolidBodyRotation
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.culture.stretching import Clock
from fpgyro.solvers.initial import starting_profile
from fpgyro.solvers.numerics.interpolation import Indices, lagrange
from fpgyro.solvers.numerics.refinement import Blocked
from fpgyro.solvers.pde import PDEMethod
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

# In vessels crossed: where a history starts, where solving starts, and where both end. Before the
# second, the density is taken to change at a steady rate.
_EARLIEST, _FIRST_SOLVED, _LATEST = 1e-5, 0.01, 400.0

# Beyond these, of v_s/(d_r R) and of the bias at the wall, a cell is read as one on the limit.
_FREE_PATHS, _BIASES = (2e-4, 30.0), (0.01, 300.0)

_LOOSEST = 1e-2
# The kind of cell at the nodes. Its d_r only sets their unit of time.
_ONLY_SWIMS = Members.of(1.0, speed=1e-4, reorientation_time=1.0, rotational_diffusivity=0.1)
_ORIGIN = 0.137  # keeps round values off the nodes, where the interpolant has kinks


@dataclass(frozen=True)
class Lattice:
    """The `spacing` of the nodes, the `step` in ln t, and the `tolerance` of their solves.

    Nodes that are slower or more stable than the cell at `centre` are dearer and matter less, and
    are solved more loosely. A cell is read from this many `points` along each axis.
    """

    spacing: float
    step: float
    tolerance: float
    points: int = 4
    centre: tuple[float, float] | None = None

    def stencils(self, coordinates: Array) -> tuple[Indices, Array]:
        """Each cell's nodes, as pairs of indices, and their weights."""
        count = self.points
        near, weights = lagrange((coordinates - _ORIGIN) / self.spacing, count)
        nodes = np.stack([np.repeat(near[:, 0], count, 1), np.tile(near[:, 1], count)], axis=-1)
        return nodes, (weights[:, 0, :, None] * weights[:, 1, None]).reshape(-1, count**2)

    def tolerance_at(self, coordinates: Array) -> float:
        slower, stabler = (coordinates - self.centre) * [-1, 1] if self.centre else (0, 0)
        return min(self.tolerance * math.exp(1.5 * (max(slower, 0) + max(stabler, 0))), _LOOSEST)


class Table:
    """The enclosed fraction at `edges`, in units of R, in one vessel: in time, or `steady`."""

    def __init__(
        self,
        method: PDEMethod,
        flow: SolidBodyRotation,
        steady: bool,
        edges: Array,
        lattice: Lattice,
    ) -> None:
        self._method, self._flow, self._steady = method, flow, steady
        self.edges, self._lattice = edges, lattice
        self._uniform = edges ** (flow.space.dimension - 1)
        tilt = 0.6 * flow.gamma_radius  # a weak tilt drifts a cell across more slowly than its pace
        ends = np.log(np.array([_EARLIEST, _FIRST_SOLVED, _LATEST]) * math.hypot(1, tilt) / tilt)
        self._first, self._solved, self._last = np.round(ends / lattice.step).astype(int)
        biases = np.divide(_BIASES, [1, 1e-3 if steady else math.hypot(1, flow.gamma_radius)])
        self._limits = np.log([np.multiply(_FREE_PATHS, flow.radius), biases]).T
        self._nodes: dict[tuple[int, int], Array] = {}

    def _solve(self, coordinates: Array) -> Array:
        """A row for each point of the grid in time; NaN if the cell cannot be solved."""
        cell, flow = _ONLY_SWIMS.at(coordinates[None]), self._flow
        crossings = np.exp(self._lattice.step * np.arange(self._first, self._last + 1))
        times = crossings / cell.pace(flow)
        early = 0 if self._steady else self._solved - self._first
        wanted, start = None if self._steady else times[early:], starting_profile(None, flow, 0)
        problem = Problem(cell.cell(0), flow, wanted, flow.radius * self.edges, start)
        rows = np.full((1 if self._steady else times.size - early, self.edges.size), np.nan)
        for tolerance in self._lattice.tolerance_at(coordinates) / np.array([1, 10]):
            try:
                run = self._method.single_run(problem, tolerance, int(self._steady))
                readings, error = run.readings(problem.scaled_edges, tolerance / 3)
            except Blocked:
                break
            if math.isfinite(error):  # so loose a run can be unstable
                rows = readings[:, 1 : 1 + self.edges.size]
                break
        ramp = (times[:early] / times[early])[:, None]
        return np.vstack([self._uniform + ramp * (rows[0] - self._uniform), rows])

    def _node(self, index: Indices) -> Array:
        if (key := (int(index[0]), int(index[1]))) not in self._nodes:
            self._nodes[key] = self._solve(_ORIGIN + self._lattice.spacing * index)
        return self._nodes[key]

    def enclosed(self, members: Members, rows: Array, times: Array | None) -> Array:
        """The sum over the members with each row of weights, by row, time and edge."""
        stencils, parts = self._lattice.stencils(np.clip(members.coordinates(), *self._limits))
        row, member = np.nonzero(rows)
        keys = stencils[member] @ [2**20, 1]
        _, one_of_each, node = np.unique(keys, return_index=True, return_inverse=True)
        nodes, node = stencils[member].reshape(-1, 2)[one_of_each], node.reshape(keys.shape)
        weights = rows[row, member][:, None] * parts[member]
        sums = np.zeros((len(rows), 1 if times is None else times.size, self.edges.size))
        if times is None:
            totals = np.zeros((len(rows), len(nodes)))
            np.add.at(totals, (row[:, None], node), weights)
            return sums + (totals @ np.vstack([self._node(index) for index in nodes]))[:, None]

        sums[:, times <= 0] = rows.sum(axis=1)[:, None, None] * self._uniform
        if times.max() <= 0:
            return sums
        offsets, spread = lagrange(np.log(members.pace(self._flow)[member]) / self._lattice.step)
        first, shape = int(offsets.min()), (len(nodes), len(rows), int(np.ptp(offsets)) + 1)
        places = (node * shape[1] + row[:, None])[..., None] * shape[2] + (offsets - first)[:, None]
        deposits = weights[..., None] * spread[:, None]
        kernels = np.bincount(places.ravel(), deposits.ravel(), math.prod(shape)).astype(float)

        clock = Clock(times[times > 0], self._lattice.step)
        total = np.zeros((len(rows), clock.size, self.edges.size))
        for index, kernel in zip(nodes, kernels.reshape(shape), strict=True):
            if not kernel.any():
                continue
            used, reach = (_extent(kernel.any(axis=axis)) for axis in (1, 0))
            grid, matrices = clock.convolution(kernel[used, reach], first + reach.start)
            history = self._node(index).take(grid - self._first, axis=0, mode="clip")
            total[used] += (matrices.reshape(-1, grid.size) @ history).reshape(total[used].shape)
        sums[:, times > 0] = [clock.reading @ each for each in total]
        return sums


def _extent(marks: ArrayLike) -> slice:
    (places,) = np.nonzero(np.asarray(marks))
    return slice(int(places[0]), int(places[-1]) + 1)


@dataclass(frozen=True)
class Gaussian:
    """The paper's steady Gaussian, which needs no table."""

    flow: SolidBodyRotation
    edges: Array

    def enclosed(self, members: Members, rows: Array, times: Array | None) -> Array:
        reach = self.flow.radius / (
            math.sqrt(2) * theory.gaussian_width(members.cell(0), self.flow)
        )
        x = reach * np.append(self.edges, 1)
        inside = -np.expm1(-(x**2)) if self.flow.geometry == "cylinder" else special.erf(x)
        return (inside[:-1] / inside[-1])[None, None]
