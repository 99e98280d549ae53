"""What the free path, which GTD takes to be 0, changes in the meshes."""

from functools import partial

import numpy as np

from fpgyro.solvers.fokker_planck.equation import fokker_planck
from fpgyro.solvers.fokker_planck.general import GeneralSystem
from fpgyro.solvers.fokker_planck.mixed import MixedSystem
from fpgyro.solvers.fokker_planck.skin import skin
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.forecast import Drift
from fpgyro.solvers.numerics import features
from fpgyro.solvers.numerics.course import Course
from fpgyro.solvers.numerics.features import Core, Fronts
from fpgyro.solvers.numerics.mesh import Grading, MeshPlan, Widening
from fpgyro.solvers.problem import Problem
from fpgyro.theory.closures import LOCAL
from fpgyro.units import Array

_DEEPEST = 700.0  # a density that falls by more than this, in its logarithm, is no float


class FokkerPlanckPlan(MeshPlan):
    aligning = 1.0
    widening = Widening(0.7, 0.2)
    front_slack = 1.0
    passages = 0.7
    travel = 20.0  # which takes about one Arnoldi cycle
    #: The lowest degree that the skins allow.
    least_degree = 0.0
    #: The steepest rise of ln n toward a wall.
    _gathering = 0.0

    def __init__(
        self,
        problem: Problem,
        tolerance: float,
        in_skins: float,
        for_modes: bool,
        before: MeshPlan | None = None,
    ) -> None:
        """`in_skins` is the tolerance for the cells that press on a wall.

        A slow mode may lie where the steady state has no cells, so at least half of its mesh is
        even. If cells gather on a wall, it falls as steeply all the way.
        """
        self._in_skins = in_skins
        super().__init__(problem, LOCAL, tolerance, before=before)
        if for_modes:
            x, even = self.whole.x, max(self.whole.features, min(self._gathering, _DEEPEST))
            self.whole = Grading(x, self.whole.count + even * x / x[-1])

    def _steepest(self, x: Array | float) -> Array:
        """The slope of ln n that a free path allows."""
        return 2 * self.problem.turning_rate(x) / max(self.problem.swim, 1e-12)

    def _core(self, x: Array, steepness: Array) -> Core:
        problem = self.problem
        if self.gaussian_core:  # no steeper than the Gaussian at the axis
            core = features.core(x, np.minimum(steepness, steepness[1] / x[1] * x))
            # Far out, the density falls more slowly than GTD's, for it is held up by the few cells
            # that still point outward. They turn at the rate (d − 1) λ γr.
            bias = problem.swimmer.stability * -problem.radial_bias(1.0)
            slowest = (problem.directions - 1) * bias
            if problem.swim:
                core = Core(np.minimum(slowest / problem.swim * x**2 / 2, core.fall), core.width)
        else:
            steepest = self._steepest(x)
            core = features.core(x, np.clip(steepness, -steepest, steepest))
        core.width[0] /= 2
        return core

    def _fronts_of(self, drift: Drift, inherited: Array) -> Fronts:
        problem = self.problem
        free_path = problem.swim / problem.turning_rate(self._x)
        sinking, diffusivity = np.abs(problem.passive(self._x)).max(axis=1)
        top_speed = problem.swim + sinking + np.sqrt(diffusivity / problem.first_time)
        return features.fronts(problem, drift, inherited, self.tolerance, top_speed, free_path)

    def _skin(self, wall: int, gathering: float) -> float:
        needs = skin(self.problem, wall, gathering, self._in_skins)
        self.least_degree = max(self.least_degree, needs.degree)
        self._gathering = max(self._gathering, min(gathering, float(self._steepest(-wall))))
        return needs.width

    def _wall_layer(self, x: float) -> float:
        problem, thinnest = self.problem, 3 * self.tolerance
        if not problem.spreads or problem.orientation == "equilibrium":
            # Cells that lean toward the axis right up to the wall meet its condition with a jump.
            return thinnest
        if not self.gaussian_core:  # cells leave the wall out of balance, for about a free path
            return max(problem.swim / float(problem.turning_rate(x)) / 4, thinnest)
        return max(problem.swim / 4, 0.01) if problem.times is None and self.reach == 1 else np.inf


class FokkerPlanckCourse(Course[FokkerPlanckPlan]):
    def __init__(
        self, problem: Problem, tolerance: float, in_skins: float, for_modes: bool = False
    ) -> None:
        plan = partial(
            FokkerPlanckPlan, tolerance=tolerance, in_skins=in_skins, for_modes=for_modes
        )
        super().__init__(problem, plan)
        fast = all(MixedSystem.can_solve(each, fokker_planck(each, 2)) for each in problem.phases)
        # The fast path squares the shift. Its rounding can then stop all passage between traps.
        fast &= self.first.trapping == 1
        #: The path through the solver, and the harmonics, are the same in every phase.
        self.system: type[FokkerPlanckSystem] = MixedSystem if fast else GeneralSystem
        self.rotor = problem.phases[0].rotor
