"""The runs that the full equation may make in two dimensions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpgyro.model import Domain, domains
from fpgyro.solvers.fokker_planck.plane.lines import NODES, Elements, Periodic
from fpgyro.solvers.numerics.krylov import BASIS_SIZE
from fpgyro.solvers.numerics.runs import GROWTH, Resolution, Runs
from fpgyro.solvers.plane.grading import Grading, gradings
from fpgyro.solvers.plane.run import Discretised, Mesh, PlaneRun
from fpgyro.solvers.request import Request, Transient
from fpgyro.theory.harmonics import harmonics_up_to, mode_counts
from fpgyro.units import ROUNDING

# Elements at first. With these, half a period is longer than the stencil of diffusion.
_FEWEST = 5


@dataclass(frozen=True)
class Scheme(PlaneRun):
    """The coordinate with the most features has these `elements`, each of `NODES` nodes."""

    request: Request
    gradings: list[Grading]
    degree: int
    elements: int
    level: int

    @property
    def settings(self) -> dict[str, int]:
        return {"degree": self.degree, "elements": self.elements}

    @property
    def _degree(self) -> int:
        """The directions of cells that do not swim have no effect."""
        return self.degree if self.request.phases[0].model.swim else 1

    @cached_property
    def _axes(self) -> list[tuple[Grading, int, Domain]]:
        """For x and z: the grading, the number of elements, and the domain."""
        each = (self.elements - ROUNDING) / max(own.features for own in self.gradings)
        return [
            (own, max(math.ceil(each * own.features), _FEWEST * domain.periodic), domain)
            for own, domain in zip(self.gradings, domains(self.request.flow), strict=True)
        ]

    @property
    def _nodes(self) -> int:
        return math.prod(NODES * count for _, count, _ in self._axes)

    @property
    def _unknowns(self) -> int:
        return self._nodes * sum(mode_counts(self._degree, self.request.domain.directions))

    @property
    def sizes(self) -> list[int]:
        """Its matrices take up to 8 kB for each node, while they are made."""
        states = 6 if isinstance(self.request, Transient) else BASIS_SIZE + 12
        return [8 * states * self._unknowns + 8000 * self._nodes]

    @cached_property
    def work(self) -> float:
        """A step of one unknown takes about as long as a byte does with one coordinate."""
        request, model = self.request, self.request.phases[0].model
        rate = self._degree * (self._degree + 1 + self.gradings[0].torque)
        for own, count, domain in self._axes:
            steps = np.diff(faces := own.faces(count)) * domain.size / model.domain.size
            reach = (2 if domain.periodic else NODES) * NODES / steps
            speeds = model.swim + np.interp(faces[1:] + faces[:-1], 2 * own.x, own.drift)
            rate += np.max(reach * (speeds + reach * model.coefficient("diffusion", 0)))
        span = request.phases[0].stops[-1] if isinstance(request, Transient) else BASIS_SIZE
        return self._unknowns * rate * span / 2

    def discretised(self, tolerance: float) -> Discretised:
        from fpgyro.solvers.fokker_planck.plane.system import KineticSystem  # which loads Numba

        lines = [
            Periodic(NODES * count) if x.periodic else Elements(own.faces(count), x.dimension - 1)
            for own, count, x in self._axes
        ]
        harmonics = harmonics_up_to(self._degree, self.request.domain.directions)
        return KineticSystem(Mesh(self.request, lines), harmonics, self.level)


def plane_runs(
    request: Request, tolerance: float, degree: int | None, elements: int | None
) -> Runs:
    """From a first guess upward, unless a resolution is given.

    The guesses set only the cost, which `python tests/benchmarks plane-range` measures.
    """
    each = 0.1 * tolerance**-0.3  # elements to a feature
    graded = gradings(request, tolerance, _FEWEST / each, kinetic=True)
    sharpness = max(graded[0].torque, request.swimmer.stability)
    first = 2 * round(0.5 + 0.25 * math.sqrt(-math.log(tolerance) * sharpness))
    degrees = Resolution.of("degree", degree, max(first, 4), GROWTH, step=2)
    first = round(each * max(own.features for own in graded))
    counts = Resolution.of("elements", elements, max(first, _FEWEST), GROWTH**1.5)
    return Runs(
        [degrees, counts],
        lambda i, j: Scheme(request, graded, degrees.values[i], counts.values[j], j),
        np.empty(0),
    )
