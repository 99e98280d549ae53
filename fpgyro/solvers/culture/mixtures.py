"""Tables whose solves are kept apart, so that cells near their members can be read in any mixture.

In one vessel n depends only on r, d_r t, λ, v_s/d_r, w/d_r and d_r τ, with τ the spin-up time. The
nodes are in λ and v_s/d_r, and each may have slopes in the last two. A floor needs no solves of its
own, only the moments of the rise. This module is the fit's one door to the solvers.
"""

import math
from dataclasses import replace

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.progress import Tick
from fpgyro.solvers.culture.band import Band, Shared
from fpgyro.solvers.culture.coverage import BIASES, FREE_PATHS, Coverage
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.culture.summing import Sum
from fpgyro.solvers.numerics.runs import MOST_BYTES, Blocked, Budget
from fpgyro.solvers.numerics.threads import quiet_numerics
from fpgyro.solvers.pde import PDEMethod
from fpgyro.theory.real_vessel import Apparatus, time_spun
from fpgyro.units import Array

__all__ = ["BIASES", "FREE_PATHS", "Coverage", "Members", "Mixtures", "PDEMethod", "quiet_numerics"]

_BAND = 2.0  # the widest range of ln(v_s/d_r) that one polynomial spans


def _bands(coverage: Coverage, members: Members) -> list[Band]:
    paths = coverage.limited(members).coordinates()[:, 0]
    cuts = np.linspace(paths.min(), paths.max(), 1 + math.ceil(np.ptp(paths) / _BAND))
    places = np.searchsorted(cuts[1:-1], paths)
    return [Band(coverage, members, places == each) for each in np.unique(places)]


def _solved(
    coverage: Coverage, members: Members, terms: dict[Shared, float], level: int, tick: Tick
) -> list[Band]:
    """Bands that hold a sum of histories with these factors, from solves at this `level`."""
    steady = coverage.times is None  # that is cheap, and its parameters are nearly degenerate
    if coverage.spin_up_time and len(members) > 1:
        level = min(level - 1, 1)  # these solves are dear, and in a culture their errors cancel
    tolerance, level = 2e-3 * 0.4**level / 30**steady, (level > 0) + steady
    bands, points = _bands(coverage, members), np.append(coverage.edges, 1)
    for shared, factor in terms.items():
        solves = [band.solves(shared) for band in bands]
        every = [solve for own in solves for solve in own]
        try:
            whole = Sum(every[0].request, every, coverage.method, tolerance, level)
            Budget(coverage.method.memory_limit, total=MOST_BYTES / 10).check(whole)
            outputs, errors = zip(*whole.apart(points, tolerance / 4, tick), strict=True)
        except Blocked as reason:
            raise ToleranceError(str(reason)) from None
        if not math.isfinite(sum(errors)):
            raise ToleranceError("a solve is unstable")
        remaining = iter(outputs)
        for band, own in zip(bands, solves, strict=True):
            band.keep(factor, shared, np.array([next(remaining) for _ in own]))
    return bands


def _slope(low: Shared, high: Shared) -> dict[Shared, float]:
    step = sum(high) - sum(low)
    return {low: -1 / step, high: 1 / step}


class Mixtures:
    """The solves that give a `coverage`, about `members` that share w and d_r.

    It is most accurate for the mixture that their weights give.

    Raises
    ------
    ToleranceError
        If a node cannot be solved.
    """

    def __init__(self, coverage: Coverage, members: Members, tick: Tick) -> None:
        self._coverage, self.edges = coverage, coverage.edges
        self._noise, level = members.rotational_diffusivity[0], coverage.level
        self._centre = w, start = Shared(members.sinking_speed[0], coverage.spin_up_time)
        self._bands = _solved(coverage, members, {self._centre: 1.0}, level, tick)
        # Each slope leaves out the other effect, which would make it dear.
        self._slopes = [list[Band]() for _ in self._centre]
        if step := coverage.sinking_step:
            # Coarse solves will do, for those on either side have the same errors.
            coarse = replace(coverage, level=(level - 1) // 2)
            sides = _slope(Shared(w - step, 0), Shared(w + step, 0))
            self._slopes[0] = _solved(coarse, members, sides, coarse.level, tick)
        if (step := coverage.spin_up_step) and coverage.times is not None:
            # One that only looks for a spin-up, as in most fits, can be rougher still.
            rough = replace(coverage, level=-1, rising=False)
            coarse = replace(coverage, level=min(level - 1, 0)) if start else rough
            sides = _slope(Shared(0, max(start - step, 0)), Shared(0, start + step))
            self._slopes[1] = _solved(coarse, members, sides, min(level, 1), tick)

    def share_beyond(self, members: Members) -> float:
        """The weight of the members that are beyond the limits."""
        within = self._coverage.limited(members).coordinates()
        return float(members.weight @ ~np.isclose(members.coordinates()[:, :2], within).all(axis=1))

    def enclosed(
        self, members: Members, rows: Array, times: Array | None, apparatus: Apparatus
    ) -> Array:
        """The sum over the members with each row of weights, by row, time and edge.

        The members are the table's own, in their order, but their parameters may have moved.
        """
        spun = None if times is None else time_spun(times, apparatus.spin_up_time)
        moving = np.ones(1, bool) if spun is None else spun > 0
        sums = np.multiply.outer(
            rows.sum(axis=1), np.tile(self._coverage.uniform, (moving.size, 1))
        )
        faster = members.rotational_diffusivity[0] / self._noise
        here = Shared(members.sinking_speed[0] / faster, apparatus.spin_up_time * faster)
        factors, later = (
            [1, *np.subtract(here, self._centre)],
            spun if spun is None else spun[moving],
        )
        for factor, bands in zip(factors, [self._bands, *self._slopes], strict=True):
            for band in bands if factor and moving.any() else ():
                sums[:, moving] += factor * band.change(members, rows, later, apparatus[1:])
        return sums
