"""The models of n that can be fitted, at rising resolutions."""

from dataclasses import dataclass

import numpy as np

from fpgyro import theory
from fpgyro.methods import GTD, FokkerPlanck
from fpgyro.observables import density_at
from fpgyro.parameters import Swimmer
from fpgyro.solvers.kinetic import solver as kinetic
from fpgyro.solvers.problem import Problem
from fpgyro.solvers.reduced import solver as reduced
from fpgyro.units import Array

#: Level 0 only guides the search.
TOP_LEVEL = 6


@dataclass(frozen=True)
class Theory:
    """A PDE method, or the Gaussian if `method` is None, at one level of resolution.

    The angular resolution suits `guide`, so that it does not jump as the parameters move. Without
    a guide it suits each cell. `stepping` is the tolerance in time.
    """

    method: FokkerPlanck | GTD | None
    level: int = 0
    guide: Swimmer | None = None
    stepping: float = 1e-4

    @property
    def name(self) -> str:
        if isinstance(self.method, GTD):
            return f"gtd-{self.method.closure}"
        return "gaussian" if self.method is None else "fp"

    def density(self, problem: Problem, r: Array) -> Array:
        """n at radii `r`, in m, with a row for each time of the problem."""
        flow = problem.flow
        if self.method is None:
            return theory.gaussian_density(problem.swimmer, flow, r)[None]
        if isinstance(self.method, GTD):
            cells = 300 * 2**self.level
            enclosed = reduced.single_run(problem, self.method.closure, cells, self.stepping)
        else:
            bias = (self.guide or problem.swimmer).stability * np.hypot(1, flow.gamma_radius)
            degree = int(np.clip(2 * np.ceil(0.9 * np.sqrt(bias)), 4, 18))
            degree += 2 * min(self.level, 4)
            enclosed = kinetic.single_run(
                problem, degree, round(6 * 1.5**self.level), self.stepping
            )
        return density_at(r / flow.radius, problem.scaled_edges, enclosed, problem.dimension)
