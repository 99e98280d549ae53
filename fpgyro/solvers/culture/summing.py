"""One sum over a culture, at one resolution."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar, Protocol, TypeAlias, TypeVar

import numpy as np

from fpgyro.progress import Tick
from fpgyro.solvers.culture.shares import Share
from fpgyro.solvers.numerics.interpolation import Indices
from fpgyro.solvers.numerics.parallel import in_parallel
from fpgyro.solvers.numerics.readings import flux_column
from fpgyro.solvers.numerics.single_run import SingleRun
from fpgyro.solvers.numerics.threads import CORES
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

#: Readings, and the error of their time stepping.
Term: TypeAlias = tuple[Array, float]
Result = TypeVar("Result")

_LOOSEST = 1e-2

# The runs are grouped in jobs. A shorter one, in s, is not worth a process. Each gives a sum of its
# own, and those hold at most so many times and points in all.
_MOST_JOBS, _SHORTEST_JOB, _HELD = 16, 0.06, 5e6


class Summable(Protocol):
    """A method whose runs can be summed."""

    #: How many times the weighted errors of the members may exceed that of their sum.
    cancellation: ClassVar[float]

    def single_run(self, problem: Problem, tolerance: float, rung: int) -> SingleRun: ...


def _added(terms: Iterable[Term]) -> Term:
    sums, error = np.zeros(1), 0.0
    for readings, own in terms:
        sums, error = sums + readings, error + own
    return sums, float(error)


class Sum:
    """The runs of one sum. `tolerance` is the sum's, and members of small weight run loosely."""

    def __init__(
        self, problem: Problem, shares: list[Share], method: Summable, tolerance: float, rung: int
    ) -> None:
        self._problem, self._shares, self._method, self._rung = problem, shares, method, rung
        self._weights = weights = np.maximum([share.weight for share in shares], 1e-300)
        # Each member's tolerance, in units of the heaviest's.
        slack = (weights.max() / weights) ** 0.8
        uncancelled = np.average(slack, weights=weights)
        slack *= min(len(shares), 4, method.cancellation / uncancelled)
        self._tolerances = np.minimum(slack * tolerance, max(_LOOSEST, tolerance))
        self.runs = [self._run(i) for i in range(len(shares))]

    def _run(self, i: int, tighter: float = 1.0, finer: int = 0) -> SingleRun:
        share = self._shares[i]
        problem = replace(
            self._problem,
            swimmer=share.cell,
            culture=None,
            times=share.times,
            averages=share.averages,
        )
        return self._method.single_run(problem, self._tolerances[i] / tighter, self._rung + finer)

    def _groups(self, values: int) -> list[Indices]:
        """Jobs of about equal cost, the dearest runs first, for a sum that has so many `values`.

        They do not depend on the number of cores, so neither does the rounding of the sum.
        """
        seconds = np.array([run.seconds for run in self.runs])
        order, whole = np.argsort(-seconds, kind="stable"), seconds.sum()
        count = int(np.clip(min(whole / _SHORTEST_JOB, _HELD / values), 1, _MOST_JOBS))
        middles = np.cumsum(seconds[order]) - seconds[order] / 2  # if they ran one after another
        job = np.floor(count * middles / whole)
        return np.split(order, np.flatnonzero(np.diff(job)) + 1)

    def _terms(self, group: Indices, points: Array, stepping: float) -> Iterator[Term]:
        runs = [self.runs[i] for i in group]
        for i, run in zip(group, runs[0].together(runs), strict=True):
            allowed = min(stepping / len(self.runs) / self._weights[i], _LOOSEST)
            readings, own = run.readings(points, allowed)
            for finer in (0, 1):  # so loose a run can be unstable
                if not math.isfinite(own):
                    readings, own = self._run(i, 10, finer).readings(points, allowed)
            parts = enumerate(np.hsplit(readings, [flux_column(points)]))
            term = np.hstack([self._shares[i].add(part, row) for row, part in parts])
            yield term, self._weights[i] * own

    def _in_jobs(
        self, gather: Callable[[Iterator[Term]], Result], points: Array, stepping: float, tick: Tick
    ) -> tuple[list[Indices], list[Result]]:
        """The groups of runs, and what `gather` makes of the terms of each."""

        def job(group: Indices) -> Result:
            return gather(self._terms(group, points, stepping))

        groups = self._groups(points.size * max(self._problem.scaled_times.size, 1))
        cores = min(CORES.get(), *(run.at_once for run in self.runs))
        return groups, in_parallel([partial(job, group) for group in groups], cores, tick)

    def total(self, points: Array, stepping: float, tick: Tick = lambda done: None) -> Term:
        """The sum of the readings, and the error of their time stepping: about `stepping`."""
        return _added(self._in_jobs(_added, points, stepping, tick)[1])

    def terms(self, points: Array, stepping: float, tick: Tick) -> list[Term]:
        """The same for each share, not added up."""
        groups, lists = self._in_jobs(list[Term], points, stepping, tick)
        found = [term for each in lists for term in each]
        return [found[i] for i in np.argsort(np.concatenate(groups))]
