"""`FokkerPlanck`: solve the full equation to a tolerance."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import assign, differ, require_one_coordinate
from fpgyro.pickling import public
from fpgyro.solvers.fokker_planck import resolution
from fpgyro.solvers.fokker_planck.distribution import angle_grid
from fpgyro.solvers.fokker_planck.equation import fokker_planck
from fpgyro.solvers.fokker_planck.general import GeneralSystem
from fpgyro.solvers.fokker_planck.mesh import KineticMeshes
from fpgyro.solvers.fokker_planck.mixed import MixedSystem
from fpgyro.solvers.fokker_planck.plane.scheme import plane_runs
from fpgyro.solvers.fokker_planck.scheme import Scheme
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.runs import GROWTH, HIGHEST, Resolution, Runs
from fpgyro.solvers.numerics.sequence import MeshSequence
from fpgyro.solvers.pde import DEFAULT_TOLERANCE, PDEMethod, checked_tolerance
from fpgyro.solvers.request import Relaxation, Request, Solution, Transient
from fpgyro.theory.harmonics import harmonics_up_to


def _path(meshes: MeshSequence[KineticMeshes]) -> type[FokkerPlanckSystem]:
    """The fast path, where it applies. It squares the shift, whose rounding would seal traps."""
    domain = meshes.request.domain
    few = harmonics_up_to(2, domain.directions, chiral=domain.dimension == 3)
    fast = all(MixedSystem.can_solve(fokker_planck(x.model, few)) for x in meshes.request.phases)
    fast &= meshes.first.trapping == 1 and not domain.wall.blocks
    return MixedSystem if fast else GeneralSystem


@public
@dataclass(frozen=True, kw_only=True)
class FokkerPlanck(PDEMethod):
    """The full equation for position and orientation (Eq. 10). This is the default method.

    Parameters
    ----------
    tolerance
        Bound on the error in the enclosed fraction, at every edge and time. By default 1e-4, and
        1e-3 in two dimensions.
    degree
        Fixes the highest Fourier mode or spherical harmonic. Chosen by default.
    elements
        Fixes the number of radial elements. In two dimensions, that of the coordinate that needs
        the most. Chosen by default.
    distribution
        Whether to return the whole distribution over r and the angles.
    memory_limit
        Bytes that the solver may use.

    Examples
    --------
    >>> fg.FokkerPlanck(tolerance=1e-6).tolerance
    1e-06
    """

    summary = "Full Fokker-Planck equation, degree {degree} on {elements} elements: estimated error"
    resolutions = ("degree", "elements")
    cancellation = math.inf  # its errors lie at the members' fronts, in different places

    tolerance: float = DEFAULT_TOLERANCE
    degree: int | None = None
    elements: int | None = None
    distribution: bool = False
    memory_limit: float = PDEMethod.memory_limit

    def __post_init__(self) -> None:
        if self.distribution not in (True, False):
            raise InputError(f"distribution = {self.distribution!r} must be True or False.")
        assign(
            self,
            tolerance=checked_tolerance(self.tolerance),
            degree=units.optional_integer(self.degree, "degree", 2, HIGHEST),
            elements=units.optional_integer(self.elements, "elements", 3, HIGHEST),
            distribution=bool(self.distribution),
            memory_limit=units.scalar(self.memory_limit, "memory_limit", "number", positive=True),
        )

    def settings(self) -> dict[str, Any]:
        return {"method": "fp", "tolerance": self.tolerance, "memory_limit": self.memory_limit}

    def solve(self, request: Request) -> Solution:
        if self.distribution:
            require_one_coordinate(request.flow, "distribution=True")
        if self.distribution and differ(request.cells):
            raise InputError("distribution=True is for one kind of cell. Solve for a Swimmer.")
        if self.distribution and request.swimmer.rotational_diffusivity and request.is_carried:
            raise InputError(
                "distribution=True needs cells that swim or diffuse, and these only sink. Give "
                "them a translational_diffusivity above 0, or leave the distribution out."
            )
        if self.distribution:
            angle_grid(request, 0)  # refuse too large a request before any work
        return super().solve(request)

    def runs(self, request: Request, tolerance: float) -> Runs:
        if request.domain.column:
            return plane_runs(request, tolerance, self.degree, self.elements)
        meshes = MeshSequence(request, partial(KineticMeshes, request=request, tolerance=tolerance))
        guess = max(tolerance, 1e-7)  # tighter ones start alike, for their errors fall otherwise
        first = max(
            resolution.first_degree(x, guess, self.distribution)
            for each in meshes.phases
            for x in each.parts
        )
        degree = Resolution.of("degree", self.degree, first, GROWTH, step=2)
        first = resolution.first_elements(meshes, guess)
        elements = Resolution.of("elements", self.elements, first, GROWTH**2)
        threshold = resolution.first_threshold(guess, not isinstance(request, Transient))
        threshold /= 5 if degree.fixed else 1  # for it cannot then be refined
        threshold *= not (self.distribution or isinstance(request, Relaxation))  # 0 keeps all
        scheme = partial(
            Scheme, request, meshes, _path(meshes), self.memory_limit, self.distribution
        )

        def at(angular: int, radial: int) -> Scheme:
            """The threshold of the small basis falls as the degree rises, and so do time steps."""
            return scheme(
                degree.values[angular], elements.values[radial], threshold / 4**angular, angular
            )

        return Runs([degree, elements], at, meshes.probes)
