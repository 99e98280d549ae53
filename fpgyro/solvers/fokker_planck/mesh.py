"""What the free path, which GTD takes to be 0, changes in the meshes."""

import numpy as np

from fpgyro.solvers.fokker_planck.boundary_layer import boundary_layer
from fpgyro.solvers.forecast import Drift
from fpgyro.solvers.numerics import features
from fpgyro.solvers.numerics.features import Core, Fronts
from fpgyro.solvers.numerics.mesh import MeshDensity, PhaseMeshes, Widening
from fpgyro.solvers.request import Dispersion, Phase, Relaxation, Request
from fpgyro.theory.closures import LOCAL
from fpgyro.units import LOG_LARGEST, Array


class KineticMeshes(PhaseMeshes):
    aligning = 1.0
    widening = Widening(0.7, 0.2)
    front_slack = 1.0
    passages = 0.7
    travel = 20.0  # which takes about one Arnoldi cycle
    #: The lowest degree that the boundary layers allow.
    least_degree = 0.0
    #: The steepest rise of ln n toward a wall.
    _gathering = 0.0

    def __init__(
        self, phase: Phase, request: Request, tolerance: float, before: PhaseMeshes | None = None
    ) -> None:
        """A slow mode and the dispersion both magnify the error of a boundary layer.

        A slow mode may lie where the steady state has no cells, so at least half of its mesh is
        even. If cells gather on a wall, it falls as steeply all the way.
        """
        for_modes = isinstance(request, Relaxation)
        self._in_layers = tolerance / (5 if isinstance(request, Relaxation | Dispersion) else 1)
        super().__init__(phase, LOCAL, tolerance * (1e-4 if for_modes else 1), before=before)
        if for_modes:
            x, even = self.whole.x, max(self.whole.features, min(self._gathering, LOG_LARGEST))
            self.whole = MeshDensity(x, self.whole.count + even * x / x[-1])

    def _steepest(self, x: Array | float) -> Array:
        """The slope of ln n that a free path allows."""
        return 2 * self.model.turning_rate(x) / max(self.model.swim, 1e-12)

    def _core(self, x: Array, steepness: Array) -> Core:
        model = self.model
        if self.gaussian_core:  # no steeper than the Gaussian at the axis
            core = features.core(x, np.minimum(steepness, steepness[1] / x[1] * x))
            # Far out, the density falls more slowly than GTD's, for it is held up by the few cells
            # that still point outward. They turn at the rate (d − 1) λ γr.
            slowest = (model.domain.directions - 1) * -model.bias(1.0)[0]
            if model.swim:
                core = Core(np.minimum(slowest / model.swim * x**2 / 2, core.fall), core.width)
        else:
            steepest = self._steepest(x)
            core = features.core(x, np.clip(steepness, -steepest, steepest))
        core.width[0] /= 2
        return core

    def _fronts_of(self, drift: Drift, inherited: Array) -> Fronts:
        model, x = self.model, self._x
        free_path = model.swim / model.turning_rate(x)
        sinking, diffusivity = (abs(model.coefficient(k, x)).max() for k in ("across", "diffusion"))
        top_speed = model.swim + sinking + np.sqrt(diffusivity / self.phase.first_time)
        return features.fronts(self.phase, drift, inherited, self.tolerance, top_speed, free_path)

    def _pressed_layer(self, wall: int, gathering: float) -> float:
        needs = boundary_layer(self.phase, wall, gathering, self._in_layers)
        self.least_degree = max(self.least_degree, needs.degree)
        self._gathering = max(self._gathering, min(gathering, float(self._steepest(-wall))))
        return needs.width

    def _wall_layer(self, x: float) -> float:
        model, thinnest = self.model, 3 * self.tolerance
        if not model.spreads or self.phase.start.aligned:
            # Cells that lean toward the axis right up to the wall meet its condition with a jump.
            return thinnest
        if not self.gaussian_core:  # cells leave the wall out of balance, for about a free path
            return max(model.swim / float(model.turning_rate(x)) / 4, thinnest)
        return max(model.swim / 4, 0.01) if self.phase.is_endless and self.reach == 1 else np.inf
