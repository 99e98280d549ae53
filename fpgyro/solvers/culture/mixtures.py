"""Tables whose solves are kept apart, so that cells near their members can be read in any mixture.

In one vessel n depends only on r, d_r t, λ, v_s/d_r and w/d_r. The nodes are in λ and v_s/d_r,
and each may have a slope in w/d_r. This module is the fit's one door to the solvers.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import ToleranceError
from fpgyro.model import SolidBodyRotation
from fpgyro.progress import Tick
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.culture.summing import Solve, Sum
from fpgyro.solvers.culture.table import Axes, Table
from fpgyro.solvers.initial import uniform
from fpgyro.solvers.numerics.interpolation import Indices
from fpgyro.solvers.numerics.runs import MOST_BYTES, Blocked, Budget
from fpgyro.solvers.numerics.threads import quiet_numerics
from fpgyro.solvers.pde import PDEMethod
from fpgyro.solvers.request import SteadyState, Transient
from fpgyro.units import Array

__all__ = ["BIASES", "FREE_PATHS", "Coverage", "Members", "Mixtures", "PDEMethod", "quiet_numerics"]

#: The ranges of v_s/(d_r R), and from the least λ to the most λ|b| at the wall. A cell beyond them
#: is read as one on the limit. A steady core is far from the wall, and may be far stiffer.
FREE_PATHS, BIASES = (2e-4, 30.0), (0.01, 300.0)

# In vessels crossed. Before the first the density changes at a steady rate, and after the last not.
_FIRST, _LAST = 0.005, 400.0

_BAND = 2.0  # the widest range of ln(v_s/d_r) that one polynomial spans
_THRESHOLD = 1e-5  # of the SVD that compresses the profiles, at level 0


@dataclass(frozen=True)
class Coverage:
    """What is wanted: the enclosed fraction at `edges`, in units of R, from a uniform start.

    `times` is None for the steady state. The cells will move by about `margin` in the logarithms of
    their parameters. The slope in w is taken over `sinking_step`, in m/s; if that is 0, a change in
    w changes only the pace. Each `level` from −1 up is finer.
    """

    method: PDEMethod
    flow: SolidBodyRotation
    times: Array | None
    edges: Array
    margin: float
    sinking_step: float
    level: int

    @property
    def uniform(self) -> Array:
        """The enclosed fraction at the start."""
        return self.edges ** (self.flow.domain.dimension - 1)

    def limited(self, members: Members) -> Members:
        """Weightless cells like these, within the limits."""
        paths = np.multiply(FREE_PATHS, self.flow.radius)
        at_wall = 1e-3 if self.times is None else math.hypot(1, self.flow.gamma_radius)
        noise = members.rotational_diffusivity
        shortest, longest = 0.5 * at_wall / (BIASES[1] * noise), 0.5 / (BIASES[0] * noise)
        return replace(
            members,
            speed=noise * np.clip(members.speed / noise, *paths),
            reorientation_time=np.clip(members.reorientation_time, shortest, longest),
            sinking_speed=0 * noise,
        )

    def around(self, members: Members) -> Members:
        """Each member, with eight neighbours at the margin."""
        factors, parts = np.exp(self.margin * np.arange(-1, 2)), np.array([1, 4, 1]) / 6
        cell = {name: values[:, None, None] for name, values in vars(members).items()}
        cell["speed"] = cell["speed"] * factors[:, None]
        cell["reorientation_time"] = cell["reorientation_time"] * factors
        return Members.of(cell.pop("weight") * np.outer(parts, parts), **cell)


class _Band:
    """The nodes for the `chosen` members, which have about the same v_s/d_r.

    It holds their histories or, if the coverage has a `sinking_step`, what one step does to those.
    """

    def __init__(self, coverage: Coverage, members: Members, chosen: NDArray[np.bool_]) -> None:
        self._coverage, self.chosen = coverage, chosen
        near = coverage.around(members.where(chosen))
        axes = Axes(coverage.limited(near), with_shape=False)
        counts = [3 + coverage.level + round(3 * each) for each in axes.deviations]
        # Cells that differ blur each other's fronts, and allow a longer step in ln t.
        blur = float(np.clip(axes.deviations.max(initial=0) / 3, 0.04, 0.12))
        self._table = Table(axes, counts, 0.7**coverage.level * blur)
        self._weights = np.abs(near.weight @ self._table.parts(axes.members))
        self._sinking, self._noise = near.sinking_speed[0], near.rotational_diffusivity[0]
        self._points = self._grid_in_time(near.pace(coverage.flow))
        self._histories = self._profiles = np.empty(0)

    def _grid_in_time(self, paces: Array) -> Indices:
        """The points in ln(pace · t) that the times need, in steps."""
        times, tilt = self._coverage.times, 0.6 * self._coverage.flow.gamma_radius
        if times is None:
            return np.zeros(1, int)
        slowness = math.hypot(1, tilt) / tilt  # a weak tilt drifts a cell across more slowly
        ends = paces.min() * times[0] / 2, paces.max() * times[-1] * 2
        first, last = np.log(np.clip(ends, _FIRST * slowness, _LAST * slowness)) / self._table.step
        return np.arange(math.floor(first), math.ceil(last) + 3)

    def solves(self, steps: int) -> list[Solve]:
        """A solve for each node, with w raised by so many steps."""
        coverage, flow, nodes = self._coverage, self._coverage.flow, self._table.nodes
        sinking = (self._sinking + steps * coverage.sinking_step) / self._noise
        nodes = replace(nodes, sinking_speed=sinking * nodes.rotational_diffusivity)
        edges, start = flow.radius * coverage.edges, uniform(flow.domain.dimension)
        return [
            Solve(
                SteadyState(nodes.cell(i), flow, edges)
                if coverage.times is None
                else Transient(nodes.cell(i), flow, edges, times=times, start=start),
                lambda outputs, of_flux: outputs[:, 1 : 1 + (0 if of_flux else edges.size)],
                self._weights[i],
            )
            for i, times in enumerate(self._table.times(self._points, nodes.pace(flow)))
        ]

    def keep(self, histories: Array) -> None:
        """Store the histories as sums of a few profiles."""
        scale = np.sqrt(self._coverage.uniform)
        changes = histories / np.where(scale > 0, scale, np.inf)
        flat = changes.reshape(-1, scale.size)
        squares, profiles = np.linalg.eigh(flat.T @ flat)
        profiles = profiles[:, squares >= _THRESHOLD**2 * 0.2**self._coverage.level * squares[-1]]
        self._histories, self._profiles = changes @ profiles, profiles.T * scale

    def _parts(self, members: Members) -> Array:
        """The weight of each history (columns) in each member."""
        parts = self._table.parts(self._coverage.limited(members))
        if not (step := self._coverage.sinking_step):
            return parts
        sinking = members.sinking_speed * self._noise / members.rotational_diffusivity
        return np.asarray(parts * (sinking[:, None] - self._sinking) / step)

    def change(self, members: Members, rows: Array, times: Array | None) -> Array:
        """What the members add to `Mixtures.enclosed` since the start, at positive times."""
        parts = self._parts(members)
        if times is None:
            return (rows @ parts @ self._histories[:, 0] @ self._profiles)[:, None]
        delays, to_members = self._table.on_grid(members.pace(self._coverage.flow))
        (ticks, to_times), deposit = self._table.on_grid(times), to_members.toarray()
        # By node, point and profile. Before its first point a history changes at a steady rate.
        points = np.arange(delays[0] + ticks[0], delays[-1] + ticks[-1] + 1) - self._points[0]
        ramp = np.exp(self._table.step * np.minimum(points, 0))[:, None]
        history, count = ramp * self._histories.take(points, 1, mode="clip"), len(self._profiles)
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
        return np.tensordot(sums, self._profiles, 1)


def _bands(coverage: Coverage, members: Members) -> list[_Band]:
    paths = coverage.limited(members).coordinates()[:, 0]
    cuts = np.linspace(paths.min(), paths.max(), 1 + math.ceil(np.ptp(paths) / _BAND))
    places = np.searchsorted(cuts[1:-1], paths)
    return [_Band(coverage, members, places == each) for each in np.unique(places)]


def _solved(coverage: Coverage, bands: list[_Band], steps: int, tick: Tick) -> list[Array]:
    """The enclosed fraction for each band, by node, time and edge."""
    solves = [band.solves(steps) for band in bands]
    every = [solve for own in solves for solve in own]
    steady = coverage.times is None  # that is cheap, and its parameters are nearly degenerate
    tolerance, level = 2e-3 * 0.4**coverage.level / 30**steady, (coverage.level + 2) // 3 + steady
    try:
        whole = Sum(every[0].request, every, coverage.method, tolerance, level)
        Budget(coverage.method.memory_limit, total=MOST_BYTES / 10).check(whole)
        terms, errors = zip(*whole.apart(coverage.edges, tolerance / 4, tick), strict=True)
    except Blocked as reason:
        raise ToleranceError(str(reason)) from None
    if not math.isfinite(sum(errors)):
        raise ToleranceError("a solve is unstable")
    remaining = iter(terms)
    return [np.array([next(remaining) for _ in own]) for own in solves]


class Mixtures:
    """The solves that give a `coverage`, about `members` that share w/d_r.

    It is most accurate for the mixture that their weights give.

    Raises
    ------
    ToleranceError
        If a node cannot be solved.
    """

    def __init__(self, coverage: Coverage, members: Members, tick: Tick) -> None:
        self._coverage, self.edges = coverage, coverage.edges
        self._bands = _bands(replace(coverage, sinking_step=0.0), members)
        for band, here in zip(self._bands, _solved(coverage, self._bands, 0, tick), strict=True):
            band.keep(here - coverage.uniform)
        if coverage.sinking_step:
            # Coarse solves will do for a slope, for those on either side have the same errors.
            coarse = replace(coverage, level=(coverage.level - 1) // 2)
            slopes = _bands(coarse, members)
            sides = (_solved(coarse, slopes, steps, tick) for steps in (-1, 1))
            for band, below, above in zip(slopes, *sides, strict=True):
                band.keep((above - below) / 2)
            self._bands += slopes

    def share_beyond(self, members: Members) -> float:
        """The weight of the members that are beyond the limits."""
        within = self._coverage.limited(members).coordinates()
        return float(members.weight @ ~np.isclose(members.coordinates()[:, :2], within).all(axis=1))

    def enclosed(self, members: Members, rows: Array, times: Array | None) -> Array:
        """The sum over the members with each row of weights, by row, time and edge.

        The members are the table's own, in their order, but their parameters may have moved.
        """
        moving = np.ones(1, bool) if times is None else times > 0
        sums = np.multiply.outer(
            rows.sum(axis=1), np.tile(self._coverage.uniform, (moving.size, 1))
        )
        for band in self._bands if moving.any() else ():
            own, later = members.where(band.chosen), None if times is None else times[moving]
            sums[:, moving] += band.change(own, rows[:, band.chosen], later)
        return sums
