"""The runs that GTD may make in two dimensions, and what its user must be told of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpgyro.errors import warn
from fpgyro.model import domains
from fpgyro.model.flows.plane import rotation_and_strain
from fpgyro.solvers.gtd.plane import ReducedSystem, Volumes
from fpgyro.solvers.numerics.krylov import BASIS_SIZE
from fpgyro.solvers.numerics.runs import GROWTH, HIGHEST, Resolution, Runs
from fpgyro.solvers.plane.grading import Grading, gradings
from fpgyro.solvers.plane.run import Discretised, Mesh, PlaneRun
from fpgyro.solvers.request import Dispersion, Request
from fpgyro.theory.closures import Closure
from fpgyro.theory.closures.local import Local
from fpgyro.units import NEGLIGIBLE, SLIGHT

_FEWEST = 6  # volumes along a coordinate


@dataclass(frozen=True)
class Scheme(PlaneRun):
    """About so many `cells`, shared between the coordinates as their features are."""

    request: Request
    gradings: list[Grading]
    closure: Closure
    cells: int

    @cached_property
    def _counts(self) -> list[int]:
        across, up = (each.features for each in self.gradings)
        count = max(int(min(math.sqrt(self.cells * across / up), self.cells / _FEWEST)), _FEWEST)
        return [count, max(round(self.cells / count), _FEWEST)]

    @property
    def settings(self) -> dict[str, int]:
        return {"cells": math.prod(self._counts)}

    @property
    def sizes(self) -> list[int]:
        """FiPy's mesh and the factors take about 4 kB for each volume."""
        states = 2 * BASIS_SIZE + np.size(getattr(self.request, "times", 0))
        return [self.cells * (4000 + 8 * states)]

    def discretised(self, tolerance: float) -> Discretised:
        pairs = list(zip(self.gradings, self._counts, strict=True))
        powers = [each.dimension - 1 for each in domains(self.request.flow)]
        lines = list(map(Volumes, (own.faces(count) for own, count in pairs), powers))
        return ReducedSystem(Mesh(self.request, lines), self.closure, tolerance / 10)


def plane_runs(request: Request, tolerance: float, closure: Closure, cells: int | None) -> Runs:
    """From a first guess upward, unless the `cells` are given."""
    each = 0.1 / math.sqrt(tolerance)  # volumes to a feature
    if isinstance(request, Dispersion):  # it converges unevenly, and coarse runs agree by chance
        each *= 2
    graded = gradings(request, tolerance, 2 * _FEWEST / each, kinetic=False)
    first = math.prod(max(each * own.features, _FEWEST) for own in graded)
    counts = Resolution.of("cells", cells, min(round(first), HIGHEST // 9), GROWTH**4)
    return Runs([counts], lambda i: Scheme(request, graded, closure, counts.values[i]), np.empty(0))


def strain_attrs(request: Request, closure: Closure) -> dict[str, float]:
    """The share of the plane in which Taylor's tensor does not exist, with a warning of it."""
    model = request.phases[0].model
    if not (model.in_plane and model.swim and isinstance(closure, Local)):
        return {}
    middles = ((x[1:] + x[:-1]) / 2 for x in model.flow.survey())
    gradient = model.flow.gradient(*middles) / model.swimmer.rotational_diffusivity
    rotation, strain = rotation_and_strain(gradient)
    if share := float(np.mean(strain - rotation > SLIGHT * strain + NEGLIGIBLE)):
        warn(
            f"Strain beats rotation in {share:.0%} of the plane, where GTD's tensor does not "
            "exist. There it is that of a simple shear with the same rotation. Use "
            "FokkerPlanck, or measure the error with fpgyro.compare."
        )
    return {"strained_fraction": share}
