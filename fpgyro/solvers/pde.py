"""What the two PDE methods have in common: any request is refined until it meets a tolerance."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import AnyFlow, differ, least, repeats, require_noise
from fpgyro.pickling import default
from fpgyro.progress import passes
from fpgyro.solvers.culture.levels import culture_runs
from fpgyro.solvers.method import Method
from fpgyro.solvers.numerics import patch
from fpgyro.solvers.numerics.outputs import (
    density_variables,
    distance,
    orientation_variables,
    stream_variables,
)
from fpgyro.solvers.numerics.refinement import TIME_SHARE, refine, within_reach
from fpgyro.solvers.numerics.runs import Budget, Outcome, Run, Runs
from fpgyro.solvers.plane import outputs as plane
from fpgyro.solvers.request import Dispersion, Patch, Relaxation, Request, Solution, Transient
from fpgyro.units import FINEST, Array


class Default(float):
    """A tolerance that the user has not chosen, and that is looser in two dimensions."""

    def __reduce__(self) -> tuple[Any, ...]:
        return default, ("FokkerPlanck", "tolerance")


DEFAULT_TOLERANCE = Default(1e-4)


def checked_tolerance(value: float) -> float:
    if isinstance(value, Default):
        return value
    tolerance = units.scalar(value, "tolerance", "number", positive=True)
    if tolerance > 0.1:
        raise InputError(
            f"tolerance = {value} is too loose. It bounds the error in a fraction of the cells: "
            "use 0.1 or less, such as 1e-4."
        )
    return tolerance


class PDEMethod(Method):
    """A method without sampling noise. A subclass says which runs could answer a request."""

    tolerance: float
    memory_limit = 2e9
    #: The fields with which a user can fix the resolution.
    resolutions: ClassVar[tuple[str, ...]]
    #: How many times the weighted errors of a culture's members may exceed that of their sum.
    cancellation: ClassVar[float]

    @abstractmethod
    def runs(self, request: Request, tolerance: float) -> Runs:
        """The runs for one kind of cell, at a tolerance that may differ from the user's."""

    @property
    def fixed_resolution(self) -> dict[str, int]:
        return {name: value for name in self.resolutions if (value := getattr(self, name))}

    @property
    def start_accuracy(self) -> float:
        return max(self.tolerance, FINEST) / 100

    def for_flow(self, flow: AnyFlow) -> Self:
        looser = isinstance(self.tolerance, Default) and flow.domain.column
        return replace(self, tolerance=1e-3 if looser else float(self.tolerance))  # type: ignore[call-arg]

    def solve(self, request: Request) -> Solution:
        return self._solved(request)[0]

    def _solved(self, request: Request) -> tuple[Solution, Any, Array]:
        """The solution, and the points and the outputs from which it comes."""
        noise = least(request.cells, "rotational_diffusivity")
        what = "Taylor dispersion" if self.approximate else "spectral solution"
        require_noise(replace(request.swimmer, rotational_diffusivity=noise), what)
        quicker = ["a looser tolerance"]
        if isinstance(request, Transient):
            end = "periodic_state" if repeats(request.flow) else "steady_state"
            quicker += ["Particles", f"{end} if only the end matters"]
        if not self.approximate:
            quicker += ["GTD, which needs a small epsilon"]
        budget = Budget(self.memory_limit, f"Quicker: {', '.join(quicker)}.")
        return within_reach(partial(self._refined, request), self.tolerance, budget)

    def _refined(
        self, request: Request, tolerance: float, budget: Budget
    ) -> tuple[Solution, Array, Array]:
        offer = partial(culture_runs, self) if differ(request.cells) else self.runs
        runs, stepping = offer(request, tolerance), TIME_SHARE * tolerance
        points: Any = (
            plane.Corners.of(request)
            if request.domain.column
            else np.union1d(request.scaled_edges, [*runs.probes[request.resolved(runs.probes)], 1])
        )

        def make(run: Run) -> Outcome:
            return run.outputs(points, stepping, begin(f"Solving, {run.name}"))

        gap = partial(patch.gap, request) if isinstance(request, Patch) else distance
        with passes(request.progress) as begin:
            run, outputs, coarse, error = refine(runs, make, tolerance, budget, gap)
            if isinstance(request, Relaxation):
                found = {"rate": np.exp(outputs[:, 1]) * request.swimmer.rotational_diffusivity}
            elif isinstance(request, Dispersion):
                found = stream_variables(request.phases[0].model, outputs)
            elif request.domain.column:
                found = plane.variables(outputs, request, points)
            elif isinstance(request, Patch):
                found = density_variables(outputs, request, points)
                found |= patch.variables(outputs, coarse, request, points, tolerance)
            else:
                found = density_variables(outputs, request, points)
                if run.oriented:
                    found |= orientation_variables(
                        outputs, request, points, tolerance, run.carried(points)
                    )
                found |= run.further_variables(points, stepping, begin("Finishing"))
        return Solution(found, run.settings | {"error_estimate": error}), points, outputs
