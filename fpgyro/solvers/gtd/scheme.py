"""One run of the reduced equation at one resolution."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Self

import numpy as np

from fpgyro.solvers.gtd.assembly import FiniteVolumes, assemble
from fpgyro.solvers.gtd.periodic import PeriodicSystem
from fpgyro.solvers.gtd.system import GTDSystem
from fpgyro.solvers.numerics.course import Course
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.readings import carried_readings, pin_start
from fpgyro.solvers.numerics.single_run import SingleRun
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array


def coefficient_accuracy(tolerance: float) -> float:
    """That of V and D in shear."""
    return min(tolerance / 1000, 1e-5)


def _kind(problem: Problem) -> type[GTDSystem]:
    return PeriodicSystem if problem.flow.space.periodic else GTDSystem


def _coefficients(plan: MeshPlan, faces: Array) -> Array:
    """The faces to assemble for a mesh, and V and D there, as three rows."""
    faces, accuracy = _kind(plan.problem).to_assemble(faces), coefficient_accuracy(plan.tolerance)
    return np.vstack([faces, plan.problem.transport(np.minimum(faces, 1), plan.closure, accuracy)])


def system_on(plan: MeshPlan, faces: Array) -> GTDSystem:
    """One that is read at its own faces."""
    problem, (ends, velocity, spreading) = plan.problem, _coefficients(plan, faces)
    return _kind(problem)(assemble(ends, velocity, spreading, problem.dimension), faces, problem)


@dataclass(frozen=True)
class Scheme(SingleRun):
    """`cells` is the size of the largest mesh."""

    course: Course[MeshPlan]
    cells: int
    #: Those of each phase, once they are assembled.
    operators: Sequence[list[FiniteVolumes]] = ()

    @property
    def settings(self) -> dict[str, int]:
        return {"cells": self.cells}

    @property
    def _sizes(self) -> list[list[int]]:
        return self.course.mesh_sizes(self.cells, least=4)

    @property
    def seconds(self) -> float:
        return sum(6e-3 + 3.5e-6 * size for size in chain(*self._sizes))

    def _coefficients(self) -> Iterator[Array]:
        """Those of each mesh in turn."""
        for plan, sizes in zip(self.course.plans, self._sizes, strict=True):
            for interval, size in zip(plan.intervals, sizes, strict=True):
                yield _coefficients(plan, interval.grading.faces(size))

    @classmethod
    def together(cls, runs: Sequence[Self]) -> Sequence[Self]:
        """With their operators. A call of FiPy costs as much as a run, whatever its size."""
        faces, velocity, spreading = np.hstack([x for run in runs for x in run._coefficients()])
        dimension = runs[0].course.problem.dimension
        operators = assemble(faces, velocity, spreading, dimension).by_mesh()
        return [
            replace(run, operators=[list(islice(operators, len(sizes))) for sizes in run._sizes])
            for run in runs
        ]

    def readings(
        self, points: Array, tolerance: float, tick: Callable[[float], None] = lambda done: None
    ) -> tuple[Array, float]:
        problem = self.course.problem
        if problem.is_carried:
            return carried_readings(problem, points, oriented=False), 0.0
        operators = self.operators or self.together([self])[0].operators
        systems = ((_kind(problem)(each, points, problem) for each in own) for own in operators)
        if problem.times is None:
            ((system,),) = systems
            state, error = system.steady(tolerance, self.course.first.transient)
            return system.read(state[None]), error
        readings, error = self.course.march(systems, lambda each: each.read, tolerance, tick)
        pin_start(readings, problem, points)
        return readings, error
