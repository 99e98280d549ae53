"""The solves for cells of about one v_s/d_r, and what a camera sees of any mixture of them."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro.model.flows.changing import SpinUp
from fpgyro.solvers.culture.coverage import Coverage
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.culture.summing import Solve
from fpgyro.solvers.culture.table import Axes, Table
from fpgyro.solvers.initial import uniform
from fpgyro.solvers.numerics import patch
from fpgyro.solvers.numerics.interpolation import Indices
from fpgyro.solvers.request import Patch, SteadyState, Transient
from fpgyro.theory.orientation import cell_problem
from fpgyro.theory.real_vessel import Rise, time_spun, time_taken
from fpgyro.units import Array

# In vessels crossed. Before the first the density changes at a steady rate, and after the last not.
_FIRST, _LAST = 0.005, 400.0

_THRESHOLD = 1e-5  # of the SVD that compresses the profiles, at level 0


class Shared(NamedTuple):
    """What all the nodes of a table have in common."""

    sinking_speed: float
    spin_up_time: float


class _Term(NamedTuple):
    """The enclosed fraction of each node at each point in time, and the rise in each bin, in m."""

    factor: float
    enclosed: Array
    rise: Rise

    def seen(self, floor_gap: float, region_height: float) -> Array:
        if floor_gap == math.inf:
            return self.enclosed
        in_bins = np.diff(self.enclosed) * self.rise.share(floor_gap, region_height)
        return np.pad(np.cumsum(in_bins, axis=-1), ((0, 0), (0, 0), (1, 0)))


def _compress(
    coverage: Coverage, terms: list[_Term], floor_gap: float, region_height: float
) -> tuple[Array, Array]:
    """The change since the start, as sums of a few profiles: their weights, and themselves."""
    start, scale = coverage.uniform, np.sqrt(coverage.uniform)
    whole = sum(x.factor * (x.seen(floor_gap, region_height) - start) for x in terms)
    changes = whole / np.where(scale > 0, scale, np.inf)
    # The Gram matrix would be quicker, but its rounding spoils the slopes in the region's ends.
    _, sizes, profiles = np.linalg.svd(np.linalg.qr(changes.reshape(-1, scale.size), "r"), False)
    profiles = profiles[sizes >= _THRESHOLD * 0.45**coverage.level * sizes[0]]
    return changes @ profiles.T, profiles * scale


class Band:
    """The nodes for the `chosen` members.

    It holds a sum of their histories for some `Shared` values: one of them, or a difference.
    """

    def __init__(self, coverage: Coverage, members: Members, chosen: NDArray[np.bool_]) -> None:
        self._coverage, self._chosen = coverage, chosen
        near = coverage.around(members.where(chosen))
        within = coverage.limited(near)
        axes = Axes(within, with_shape=False, leading=within.reorientation_time)
        counts = [3 + coverage.level + round(3 * each) for each in axes.deviations]
        if coverage.level > 0 and len(counts) == 2:  # a history is far rougher in λ than in v_s/d_r
            counts = [counts[0] - (coverage.level > 1), counts[1] + 2]
        # Cells that differ blur each other's fronts, and allow a longer step in ln t.
        blur = float(np.clip(axes.deviations.max(initial=0) / 3, 0.04, 0.12))
        self._table = Table(axes, counts, 0.7**coverage.level * blur)
        self._weights = np.abs(near.weight @ self._table.parts(axes.members))
        self._points = self._grid_in_time(near.pace(coverage.flow))
        self._terms = list[_Term]()
        self._compressed = lru_cache(16)(partial(_compress, coverage, self._terms))

    def _grid_in_time(self, paces: Array) -> Indices:
        """The points in ln(pace · t) that the times need, in steps."""
        coverage, tilt = self._coverage, 0.6 * self._coverage.flow.gamma_radius
        if coverage.times is None:
            return np.zeros(1, int)
        slowness = math.hypot(1, tilt) / tilt  # a weak tilt drifts a cell across more slowly
        start, end = time_spun(coverage.times[0], coverage.spin_up_time), coverage.times[-1]
        ends = paces.min() * start / 2, paces.max() * end * 2
        first, last = np.log(np.clip(ends, _FIRST * slowness, _LAST * slowness)) / self._table.step
        return np.arange(math.floor(first), math.ceil(last) + 3)

    def _nodes(self, shared: Shared) -> tuple[Members, Array]:
        """The nodes, and when each is at each point."""
        nodes = self._table.nodes
        nodes = replace(nodes, sinking_speed=np.full(len(nodes), shared.sinking_speed))
        spun = self._table.times(self._points, nodes.pace(self._coverage.flow))
        return nodes, time_taken(spun, shared.spin_up_time)

    def solves(self, shared: Shared) -> list[Solve]:
        """A solve for each node. Its outputs are wanted at the edges and at the wall."""
        coverage, flow, (nodes, times) = self._coverage, self._coverage.flow, self._nodes(shared)
        edges, start = flow.radius * coverage.edges, uniform(flow.domain.dimension)
        vessel = flow.frequency, flow.radius, shared.spin_up_time, flow.geometry, flow.gravity
        water = SpinUp(*vessel).until(times.max()) if shared.spin_up_time else flow
        question = Patch if coverage.rising else Transient
        return [
            Solve(
                SteadyState(nodes.cell(i), flow, edges)
                if coverage.times is None
                else question(nodes.cell(i), water, edges, times=times[i], start=start),
                lambda outputs, of_flux: outputs[:, : 0 if of_flux else None],
                self._weights[i],
            )
            for i in range(len(nodes))
        ]

    def keep(self, factor: float, shared: Shared, outputs: Array) -> None:
        """Add the outputs of these `solves` to the sum."""
        flow, count = self._coverage.flow, self._coverage.edges.size
        if self._coverage.rising:
            mean, variance, skewness = map(np.array, zip(*map(patch.rise, outputs), strict=True))
            rise = Rise(flow.radius * mean, flow.radius * np.sqrt(variance), skewness)
        else:
            nodes, times = self._nodes(shared)
            speed, noise = nodes.speed[:, None], nodes.rotational_diffusivity[:, None]
            bias = 0.5 / (noise * nodes.reorientation_time[:, None])
            up, _, along = cell_problem(bias, flow.domain.directions)
            mean = (speed * up - shared.sinking_speed) * times
            rise = Rise(mean[..., None], (speed * np.sqrt(2 * along * times / noise))[..., None])
        self._terms.append(_Term(factor, outputs[..., 1 : 1 + count], rise))

    def change(
        self, members: Members, rows: Array, times: Array | None, region: tuple[float, float]
    ) -> Array:
        """What its members add to `Mixtures.enclosed` since the start, at positive times."""
        members, rows = members.where(self._chosen), rows[:, self._chosen]
        parts = self._table.parts(self._coverage.limited(members))
        histories, profiles = self._compressed(*region)
        if times is None:
            return (rows @ parts @ histories[:, 0] @ profiles)[:, None]
        delays, to_members = self._table.on_grid(members.pace(self._coverage.flow))
        (ticks, to_times), deposit = self._table.on_grid(times), to_members.toarray()
        # By node, point and profile. Before its first point a history changes at a steady rate.
        points = np.arange(delays[0] + ticks[0], delays[-1] + ticks[-1] + 1) - self._points[0]
        ramp = np.exp(self._table.step * np.minimum(points, 0))[:, None]
        history, count = ramp * histories.take(points, 1, mode="clip"), len(profiles)
        sums = np.zeros((len(rows), times.size, count))
        for row in np.flatnonzero(rows.any(axis=1)):  # a convolution, where its kernel is not 0
            own = rows[row] != 0
            felt = deposit[own].any(axis=0)
            kernel = deposit[own][:, felt].T @ (rows[row, own, None] * parts[own])
            needed = delays[felt, None] - delays[0] + ticks - ticks[0]
            window = history[:, needed[0, 0] : needed[-1, -1] + 1].reshape(len(history), -1)
            mixed = (kernel @ window).reshape(len(kernel), -1, count)
            sums[row] = to_times @ mixed[np.arange(len(mixed))[:, None], needed - needed[0, 0]].sum(
                axis=0
            )
        return np.tensordot(sums, profiles, 1)
