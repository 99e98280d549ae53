"""The runs that the full equation may make in two dimensions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpgyro.model import domains
from fpgyro.solvers.fokker_planck.plane.lines import NODES, Derivatives, Elements, Periodic
from fpgyro.solvers.numerics.krylov import BASIS_SIZE
from fpgyro.solvers.numerics.runs import GROWTH, Resolution, Runs
from fpgyro.solvers.plane.grading import Grading, gradings
from fpgyro.solvers.plane.run import Discretised, Mesh, PlaneRun
from fpgyro.solvers.request import Request, Transient
from fpgyro.theory.harmonics import harmonics_up_to, mode_counts

# Elements at first. With these, half a period is longer than the stencil of diffusion.
_FEWEST = 5


@dataclass(frozen=True)
class Scheme(PlaneRun):
    """The coordinate with the most features has these `elements`, each of `NODES` nodes."""

    request: Request
    gradings: list[Grading]
    degree: int
    elements: int

    @property
    def settings(self) -> dict[str, int]:
        return {"degree": self.degree, "elements": self.elements}

    @property
    def _degree(self) -> int:
        """The directions of cells that do not swim have no effect."""
        return self.degree if self.request.phases[0].model.swim else 0

    @cached_property
    def _counts(self) -> list[int]:
        """The elements along x and z."""
        most = max(each.features for each in self.gradings)
        return [
            max(math.ceil(self.elements * own.features / most - 1e-6), _FEWEST * domain.periodic, 1)
            for own, domain in zip(self.gradings, domains(self.request.flow), strict=True)
        ]

    @property
    def _unknowns(self) -> int:
        modes = sum(mode_counts(self._degree, self.request.domain.directions))
        return modes * NODES**2 * math.prod(self._counts)

    @property
    def sizes(self) -> list[int]:
        states = 4 if isinstance(self.request, Transient) else BASIS_SIZE + 12
        return [8 * states * self._unknowns + 8000 * NODES**2 * math.prod(self._counts)]

    @cached_property
    def work(self) -> float:
        """A step of one unknown takes about as long as a byte does with one coordinate."""
        request, model = self.request, self.request.phases[0].model
        x, rate = (
            model.survey,
            self._degree * (self._degree + 1 + np.abs(model.torques(model.survey)).max()),
        )
        for i, (own, domain) in enumerate(zip(self.gradings, domains(request.flow), strict=True)):
            step = np.diff(own.faces(self._counts[i])).min() * domain.size / model.domain.size
            reach = (2 if domain.periodic else NODES) * NODES / step
            speed = model.swim + np.abs(model.coefficient(("across", "along")[i], x)).max()
            rate += reach * (speed + reach * model.coefficient("diffusion", x).max())
        span = request.phases[0].stops[-1] if isinstance(request, Transient) else BASIS_SIZE
        return self._unknowns * rate * span / 2

    def discretised(self, tolerance: float) -> Discretised:
        from fpgyro.solvers.fokker_planck.plane.system import KineticSystem  # which loads Numba

        request, lines = self.request, list[Derivatives]()
        for own, count, domain in zip(
            self.gradings, self._counts, domains(request.flow), strict=True
        ):
            lines.append(
                Periodic(NODES * count)
                if domain.periodic
                else Elements(own.faces(count), domain.dimension - 1)
            )
        harmonics = harmonics_up_to(self._degree, request.domain.directions)
        return KineticSystem(
            Mesh(request, lines), harmonics, request.phases[0].start.aligned and self._degree > 0
        )


def plane_runs(
    request: Request, tolerance: float, degree: int | None, elements: int | None
) -> Runs:
    """From a first guess upward, unless a resolution is given.

    The guesses are near the sizes at which `python tests/benchmarks plane-range` ends.
    """
    model, each = request.phases[0].model, 0.1 * tolerance**-0.3  # elements to a feature
    graded = gradings(request, _FEWEST / each, kinetic=True)
    sharpness = np.abs(model.torques(model.survey)).max()
    first = 2 * round(
        0.5 + 0.25 * math.sqrt(-math.log(tolerance) * max(sharpness, model.swimmer.stability))
    )
    degrees = Resolution.of("degree", degree, max(first, 4), GROWTH, step=2)
    first = round(each * max(own.features for own in graded))
    counts = Resolution.of("elements", elements, max(first, _FEWEST), GROWTH**1.5)
    return Runs(
        [degrees, counts],
        lambda i, j: Scheme(request, graded, degrees.values[i], counts.values[j]),
        np.empty(0),
    )
