"""What the two PDE methods have in common: a tolerance that is met, and cultures as sums."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import ClassVar

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import Cells, require_noise
from fpgyro.model.culture import differ, least, mean_cell
from fpgyro.solvers.culture.solver import solve_culture
from fpgyro.solvers.method import Method
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.readings import stream_variables
from fpgyro.solvers.numerics.refinement import TIGHTEST, Refined, within_reach
from fpgyro.solvers.numerics.single_run import SingleRun
from fpgyro.solvers.problem import Problem, Solution

_QUICKER = (
    "Quicker are a looser tolerance, {}and GTD('gradient'), an approximation that needs a small "
    "epsilon, and fails where cells press on a wall."
)
_IN_TIME = "Particles, steady_state if only the end matters, "


def checked_tolerance(value: float) -> float:
    tolerance = units.scalar(value, "tolerance", "number", positive=True)
    if tolerance > 0.1:
        raise InputError(
            f"tolerance = {value} is too loose. It bounds the error in a fraction of the cells: "
            "use 0.1 or less, such as 1e-4."
        )
    return tolerance


class PDEMethod(Method):
    """A method without sampling noise. It also solves a problem without times: the steady state.

    A subclass solves one kind of cell, to a tolerance that may differ from the user's.
    """

    tolerance: float
    #: The fields with which a user can fix the resolution.
    resolutions: ClassVar[tuple[str, ...]]
    #: What there is none of without rotational noise.
    needs_noise_for: ClassVar[str]
    #: Whether the equation has an error of its own, which no resolution removes.
    approximate: ClassVar[bool]
    #: See `Summable`.
    cancellation: ClassVar[float]

    @abstractmethod
    def _solve(self, problem: Problem, tolerance: float, effort: Effort) -> Solution: ...

    @abstractmethod
    def _dispersion(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        """With a `stream_reading`."""

    @abstractmethod
    def _slowest_rate(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        """With a `rate_reading`."""

    @abstractmethod
    def single_run(self, problem: Problem, tolerance: float, rung: int) -> SingleRun:
        """One unchecked run, on a rung of the resolutions that `solve` would climb."""

    @property
    def fixed_resolution(self) -> dict[str, int]:
        return {name: value for name in self.resolutions if (value := getattr(self, name))}

    @property
    def start_accuracy(self) -> float:
        return max(self.tolerance, TIGHTEST) / 100

    def check_cells(self, cells: Cells) -> None:
        noise = least(cells, "rotational_diffusivity")
        require_noise(replace(mean_cell(cells), rotational_diffusivity=noise), self.needs_noise_for)
        if self.distribution and differ(cells):
            raise InputError("distribution=True is for one kind of cell. Solve for a Swimmer.")

    def solve(self, problem: Problem) -> Solution:
        attempt = partial(self._solve, problem)
        if differ(problem.culture):
            fixed = " and ".join(f"{name} = {n}" for name, n in self.fixed_resolution.items())
            attempt = partial(solve_culture, problem, self, fixed)
        quicker = _QUICKER.format("" if problem.times is None else _IN_TIME)
        return within_reach(attempt, self.tolerance, quicker)

    def dispersion(self, problem: Problem) -> Solution:
        best = within_reach(partial(self._dispersion, problem), self.tolerance)
        return Solution(stream_variables(problem, best.readings), best.attrs)

    def slowest_rate(self, problem: Problem) -> float:
        """The decay rate of the slowest mode, in units of d_r, to a relative tolerance."""
        best = within_reach(partial(self._slowest_rate, problem), self.tolerance)
        return math.exp(best.readings[0, 1])
