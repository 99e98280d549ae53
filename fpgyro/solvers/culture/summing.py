"""One weighted sum of solves, which worker processes share."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from fpgyro.progress import Tick
from fpgyro.solvers.numerics.interpolation import Indices
from fpgyro.solvers.numerics.outputs import flux_column
from fpgyro.solvers.numerics.parallel import usable_cores, workers
from fpgyro.solvers.numerics.patch import from_release
from fpgyro.solvers.numerics.runs import Outcome, Run, Runs
from fpgyro.solvers.numerics.threads import CORES, quiet_numerics
from fpgyro.solvers.request import Patch, Request
from fpgyro.units import BATCH, SLIGHT, Array

Result = TypeVar("Result")

_MOST_JOBS = 16  # that the runs are grouped in. One of a few MB is not worth a process.


class Summable(Protocol):
    """A method whose runs can be summed. `PDEMethod` says what each member means."""

    memory_limit: float
    cancellation: ClassVar[float]

    @property
    def fixed_resolution(self) -> dict[str, int]: ...

    def runs(self, request: Request, tolerance: float) -> Runs: ...


class Solve(NamedTuple):
    """The request for one cell, and what it adds to the sum.

    `add` takes outputs to their part of the sum. Its second argument is 1 for those of the flux,
    which at a given d_r t go as d_r, and else 0. `weight` bounds what an error does to the sum,
    apart from the flux.
    """

    request: Request
    add: Callable[[Array, int], Array]
    weight: float


def _added(outcomes: Iterable[Outcome]) -> Outcome:
    sums, error = np.zeros(1), 0.0
    for outputs, own in outcomes:
        sums, error = sums + outputs, error + own
    return sums, float(error)


@dataclass(frozen=True)
class _Member:
    """One run of a sum: all that a worker needs to make it, and to plan it again if it fails."""

    solve: Solve
    method: Summable
    tolerance: float
    level: int

    @cached_property
    def run(self) -> Run:
        runs = self.method.runs(self.solve.request, self.tolerance)
        return runs.at(*(each.within(self.level) for each in runs.resolutions))

    def outcome(self, run: Run, points: Array, stepping: float) -> Outcome:
        """The run's part of the sum, to whose error the time stepping may add `stepping`."""
        allowed = min(stepping / (weight := max(self.solve.weight, 1e-300)), SLIGHT)
        outputs, error = run.outputs(points, allowed)
        for finer in (0, 1):  # so loose a run can be unstable
            if not math.isfinite(error):
                again = replace(self, tolerance=self.tolerance / 10, level=self.level + finer)
                outputs, error = again.run.outputs(points, allowed)
        if isinstance(run.request, Patch):
            return self.solve.add(from_release(outputs), 0), weight * error
        parts = enumerate(np.hsplit(outputs, [flux_column(points)]))
        return np.hstack([self.solve.add(part, row) for row, part in parts]), weight * error


def _job(
    gather: Callable[[Iterator[Outcome]], Result],
    points: Array,
    stepping: float,
    group: list[_Member],
) -> Result:
    with quiet_numerics():
        runs = group[0].run.together([member.run for member in group])
        return gather(x.outcome(run, points, stepping) for x, run in zip(group, runs, strict=True))


class Sum(Run):
    """`tolerance` is the sum's, and members of small weight run loosely.

    `neglected` is the weight of the cells that it leaves out, which counts as error.
    """

    def __init__(
        self,
        request: Request,
        solves: list[Solve],
        method: Summable,
        tolerance: float,
        level: int,
        neglected: float = 0.0,
    ) -> None:
        weights = np.maximum([solve.weight for solve in solves], 1e-300)
        # Each member's tolerance, in units of the heaviest's.
        slack = (weights.max() / weights) ** 0.8
        slack *= min(len(solves), 4, method.cancellation / np.average(slack, weights=weights))
        tolerances = np.minimum(slack * tolerance, max(SLIGHT, tolerance))
        self._members = [
            _Member(x, method, own, level) for x, own in zip(solves, tolerances, strict=True)
        ]
        self._runs, self._neglected = [member.run for member in self._members], neglected
        self.request, self.oriented, self._memory = (
            request,
            self._runs[0].oriented,
            method.memory_limit,
        )

    @property
    def settings(self) -> dict[str, int]:
        """The finest resolution of any run, and the number of runs."""
        finest = {
            name: max(x.settings[name] for x in self._runs) for name in self._runs[0].settings
        }
        return finest | {"solves": len(self._runs)}

    @property
    def sizes(self) -> list[int]:
        return [size for run in self._runs for size in run.sizes]

    @property
    def work(self) -> float:
        return sum(run.work for run in self._runs)

    def carried(self, points: Array) -> Array:
        return sum(
            (x.solve.weight * x.run.carried(points) for x in self._members), np.zeros((1, 1))
        )

    def _groups(self, values: int) -> list[Indices]:
        """Jobs of about equal cost, the dearest runs first. Each gives a sum with so many `values`.

        They do not depend on the number of cores, so neither does the rounding of the sum.
        """
        sizes = np.array([run.work for run in self._runs])
        order, whole = np.argsort(-sizes, kind="stable"), sizes.sum()
        count = int(np.clip(min(whole / BATCH, BATCH / values), 1, _MOST_JOBS))
        middles = np.cumsum(sizes[order]) - sizes[order] / 2  # if they ran one after another
        return np.split(order, np.flatnonzero(np.diff(count * middles // whole)) + 1)

    def _in_jobs(
        self,
        gather: Callable[[Iterator[Outcome]], Result],
        points: Array,
        stepping: float,
        tick: Tick,
    ) -> tuple[list[Indices], list[Result]]:
        """The groups of runs, and what `gather` makes of the outcomes of each."""
        groups = self._groups(points.size * np.size(getattr(self.request, "times", 0)))
        job, results = partial(_job, gather, points, stepping / len(self._runs)), []
        cores = min(CORES.get(), usable_cores(), int(self._memory / max(self.sizes)))
        with workers(cores) if min(cores, len(groups)) > 1 else nullcontext() as pool:
            every = ([self._members[i] for i in group] for group in groups)
            # An interrupted `pool.map` cancels its jobs, and then loky fails to stop the workers.
            futures = [pool.submit(job, group) for group in every] if pool else []
            for result in (x.result() for x in futures) if pool else map(job, every):
                results.append(result)
                tick(len(results) / len(groups))
        return groups, results

    def _solved(self, points: Array, tolerance: float, tick: Tick) -> Outcome:
        outputs, error = _added(self._in_jobs(_added, points, tolerance, tick)[1])
        return outputs, error + self._neglected

    def apart(self, points: Array, tolerance: float, tick: Tick) -> list[Outcome]:
        """What each solve adds, not added up."""
        groups, lists = self._in_jobs(list[Outcome], points, tolerance, tick)
        found = [outcome for each in lists for outcome in each]
        return [found[i] for i in np.argsort(np.concatenate(groups))]
