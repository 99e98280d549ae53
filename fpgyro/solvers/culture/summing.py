"""One sum over a culture, at one resolution."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Protocol, TypeAlias, TypeVar

import numpy as np

from fpgyro.progress import Tick
from fpgyro.solvers.culture.shares import Share
from fpgyro.solvers.numerics.interpolation import Indices
from fpgyro.solvers.numerics.parallel import usable_cores, workers
from fpgyro.solvers.numerics.readings import flux_column
from fpgyro.solvers.numerics.single_run import SingleRun
from fpgyro.solvers.numerics.threads import CORES, quiet_numerics
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

#: Readings, and the error of their time stepping.
Term: TypeAlias = tuple[Array, float]
Result = TypeVar("Result")

_LOOSEST = 1e-2

# The runs are grouped in jobs. A shorter one, in s, is not worth a process. Each gives a sum of its
# own, and those hold at most so many times and points in all.
_MOST_JOBS, _SHORTEST_JOB, _HELD = 16, 0.04, 5e6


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


@dataclass(frozen=True)
class _Member:
    """One run of a sum: all that a worker needs to make it, and to plan it again if it fails."""

    share: Share
    problem: Problem
    method: Summable
    tolerance: float
    rung: int

    @property
    def weight(self) -> float:
        return max(self.share.weight, 1e-300)

    @cached_property
    def run(self) -> SingleRun:
        return self.method.single_run(self.problem, self.tolerance, self.rung)

    def term(self, run: SingleRun, points: Array, stepping: float) -> Term:
        """Its part of the sum, to whose error the time stepping may add `stepping`."""
        allowed = min(stepping / self.weight, _LOOSEST)
        readings, error = run.readings(points, allowed)
        for finer in (0, 1):  # so loose a run can be unstable
            if not math.isfinite(error):
                again = replace(self, tolerance=self.tolerance / 10, rung=self.rung + finer)
                readings, error = again.run.readings(points, allowed)
        parts = enumerate(np.hsplit(readings, [flux_column(points)]))
        return np.hstack([self.share.add(part, row) for row, part in parts]), self.weight * error


def _job(
    gather: Callable[[Iterator[Term]], Result], points: Array, stepping: float, group: list[_Member]
) -> Result:
    with quiet_numerics():
        runs = group[0].run.together([member.run for member in group])
        return gather(x.term(run, points, stepping) for x, run in zip(group, runs, strict=True))


class Sum:
    """The runs of one sum. `tolerance` is the sum's, and members of small weight run loosely."""

    def __init__(
        self, problem: Problem, shares: list[Share], method: Summable, tolerance: float, rung: int
    ) -> None:
        self._problem, self._members = problem, []
        weights = np.maximum([share.weight for share in shares], 1e-300)
        # Each member's tolerance, in units of the heaviest's.
        slack = (weights.max() / weights) ** 0.8
        uncancelled = np.average(slack, weights=weights)
        slack *= min(len(shares), 4, method.cancellation / uncancelled)
        tolerances = np.minimum(slack * tolerance, max(_LOOSEST, tolerance))
        for share, own in zip(shares, tolerances, strict=True):
            alone = replace(
                problem,
                swimmer=share.cell,
                culture=None,
                times=share.times,
                averages=share.averages,
            )
            self._members.append(_Member(share, alone, method, own, rung))
        self.runs = [member.run for member in self._members]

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

    def _in_jobs(
        self, gather: Callable[[Iterator[Term]], Result], points: Array, stepping: float, tick: Tick
    ) -> tuple[list[Indices], list[Result]]:
        """The groups of runs, and what `gather` makes of the terms of each."""
        groups = self._groups(points.size * max(self._problem.scaled_times.size, 1))
        job, results = partial(_job, gather, points, stepping / len(self.runs)), []
        cores = min(CORES.get(), usable_cores(), *(run.at_once for run in self.runs))
        shared = min(cores, len(groups)) > 1
        with workers(cores) if shared else nullcontext() as pool:
            every = ([self._members[i] for i in group] for group in groups)
            for result in pool.map(job, every) if pool else map(job, every):
                results.append(result)
                tick(len(results) / len(groups))
        return groups, results

    def total(self, points: Array, stepping: float, tick: Tick = lambda done: None) -> Term:
        """The sum of the readings, and the error of their time stepping: about `stepping`."""
        return _added(self._in_jobs(_added, points, stepping, tick)[1])

    def terms(self, points: Array, stepping: float, tick: Tick) -> list[Term]:
        """The same for each share, not added up."""
        groups, lists = self._in_jobs(list[Term], points, stepping, tick)
        found = [term for each in lists for term in each]
        return [found[i] for i in np.argsort(np.concatenate(groups))]
