"""A whole run: the meshes of each of its phases, and the march through them all."""

import math
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Generic, TypeVar

import numpy as np

from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.mesh import Grading, Interval, MeshPlan
from fpgyro.solvers.numerics.propagation import AnySystem, March, Watch, stacked
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

Plan = TypeVar("Plan", bound=MeshPlan)


class Course(Generic[Plan]):
    """`plan` takes a phase, and the plan of the one `before` it. A steady flow has one phase."""

    def __init__(self, problem: Problem, plan: Callable[..., Plan]) -> None:
        self.problem, self.plans = problem, list[Plan]()
        for phase in problem.phases:
            self.plans.append(plan(phase, before=self.plans[-1] if self.plans else None))
        self.first, self.tolerance = self.plans[0], self.plans[0].tolerance

    @property
    def intervals(self) -> list[Interval]:
        return [interval for plan in self.plans for interval in plan.intervals]

    @property
    def whole(self) -> Grading:
        """One grading that has the features of all the phases."""
        wholes = [plan.whole for plan in self.plans]
        x = reduce(np.union1d, [whole.x for whole in wholes])
        return Grading(x, np.mean([np.interp(x, each.x, each.count) for each in wholes], axis=0))

    @property
    def most_features(self) -> float:
        """Those of the largest mesh."""
        return max(interval.grading.features for interval in self.intervals)

    def mesh_sizes(self, largest: int, least: int) -> list[list[int]]:
        """The size of each mesh of each phase. All have about as many cells to a feature."""
        most = self.most_features
        return [
            [max(math.ceil(largest * (x.grading.features / most)), least) for x in plan.intervals]
            for plan in self.plans
        ]

    def march(
        self,
        systems: Iterable[Iterable[AnySystem]],
        recorder: Callable[[AnySystem], LinearMap],
        tolerance: float,
        tick: Callable[[float], None],
        cycles: int = 1000,
        watch: Watch = lambda system, states: None,
    ) -> tuple[Array, float]:
        """The records at the output times and their error, from the systems of each phase.

        A phase fails after `cycles` Arnoldi cycles, beside a few for each interval.
        """

        def overall(i: int, done: float) -> None:
            tick((i + done) / len(self.plans))

        rows, error, cells = [], 0.0, None
        for i, (plan, own) in enumerate(zip(self.plans, systems, strict=True)):
            phase, share = plan.problem, (tolerance - error) / (len(self.plans) - i)
            most = cycles + 2 * len(plan.intervals)
            march = March(phase.scaled_times, share, plan.transient, most, watch)
            cells = march.through(
                plan.intervals, own, recorder, partial(overall, i), phase.averages, cells
            )
            records, added = march.result()
            if not math.isfinite(added):
                return np.full((self.problem.scaled_times.size, records.shape[1]), np.nan), math.inf
            rows.append(records[: len(records) - phase.goes_on])
            error += added
        return stacked(rows), error
