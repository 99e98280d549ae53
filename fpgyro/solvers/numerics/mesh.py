"""Radial meshes that are fine where the forecast has features, for a whole run or in stages."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.solvers import forecast
from fpgyro.solvers.forecast import WIDEST, Drift, Fronts
from fpgyro.solvers.problem import Problem
from fpgyro.theory.quadrature import running_integral
from fpgyro.units import Array


@dataclass(frozen=True)
class Widening:
    """How a mesh coarsens away from a feature: by `growth` per unit distance, up to `widest`."""

    growth: float
    widest: float

    def __call__(self, x: Array, width: Array) -> Array:
        width, rise = np.clip(width, 1e-9, self.widest), self.growth * x
        outward = np.minimum.accumulate(width - rise) + rise
        inward = np.minimum.accumulate((width + rise)[::-1])[::-1] - rise
        return np.minimum(outward, inward)


# Finite volumes need a smooth mesh. Spectral elements about a front that they follow do not.
_GENTLY, _QUICKLY = Widening(0.3, WIDEST), Widening(0.7, 0.2)

# A stage lasts while the front travels this many widths, which takes about one Arnoldi cycle.
# Shorter stages have smaller meshes, but each costs a factorisation.
_STAGE = 20
_FEWEST_STAGES = 3

_ROUGHLY = 1e-2  # the accuracy of GTD's coefficients in a forecast

# If settling takes this many crossing times, rounding decides how traps share the cells.
_LONGEST = 1e9


@dataclass(frozen=True)
class Grading:
    """The number of feature widths between the axis and each x.

    The mesh ends at x[-1], which is short of the wall if no cells are beyond it.
    """

    x: Array
    count: Array

    @classmethod
    def of(cls, x: Array, width: Array) -> "Grading":
        """For features of this width at each sample."""
        return cls(x, running_integral(1 / width, x))

    @property
    def features(self) -> float:
        return float(self.count[-1])

    def faces(self, cells: int) -> Array:
        """Faces of a mesh with the same number of features in every cell."""
        return np.interp(np.linspace(0, self.features, cells + 1), self.count, self.x)

    def up_to(self, reach: float) -> "Grading":
        inside = np.append(self.x[self.x < reach], reach)
        return Grading(inside, np.interp(inside, self.x, self.count))


@dataclass(frozen=True)
class Stage:
    """A part of a run, with its own mesh. No front is beyond `occupied`, and few cells."""

    start: float
    end: float
    grading: Grading
    occupied: float


def _check_settles(problem: Problem, drift: Drift) -> None:
    slowness = drift.relaxation(problem.dimension) / drift.crossing
    if slowness > _LONGEST:
        raise ToleranceError(
            "Cells are caught in separate traps, and take so long to pass between them that the "
            "steady state cannot be found. Use solve with the times that matter."
        )


class MeshPlan:
    """The meshes of one problem. A steady one ends where the density has fallen by exp(−`tail`)."""

    def __init__(
        self,
        problem: Problem,
        closure: str,
        tolerance: float,
        *,
        kinetic: bool = False,
        tail: float = 25.0,
    ) -> None:
        self._end = problem.scaled_times.max(initial=0)
        self._fronts: Fronts | None = None
        self._x, self._flow = x, width = forecast.flow_features(problem)
        self._sheared = sheared = problem.flow.is_sheared
        self.reach = self.settling = self.core = 1.0
        if problem.swim:
            drift = Drift(x, *problem.transport(x, closure, _ROUGHLY))
            core = forecast.core(problem, drift, kinetic)
            width = np.minimum(width, core.width)
            if not sheared:  # in shear, nothing is known of the tails
                self.reach, self.core = np.interp([tail, 0.5], core.fall, x).tolist()
            self.settling = drift.settling(problem.dimension) + kinetic  # orientations need 1/d_r
            if self._end > 0:
                self._fronts = forecast.fronts(problem, drift, tolerance, kinetic)
            elif problem.times is None and sheared:
                _check_settles(problem, drift)
        width = width.copy()
        for wall in (0, -1)[not problem.flow.space.vertical :] if kinetic else ():
            width[wall] = min(width[wall], self._wall_layer(problem, x[wall], tolerance))
        self._lasting = _GENTLY(x, width)
        #: One grading that serves all the time.
        self.whole = self._between(0, self._end, _GENTLY)
        if problem.times is None:
            self.whole = self.whole.up_to(self.reach)

    def _wall_layer(self, problem: Problem, x: float, tolerance: float) -> float:
        if problem.swim == 0 or problem.orientation == "equilibrium":
            # Cells that lean toward the axis right up to the wall meet its condition with a jump.
            return 3 * tolerance
        if self._sheared:  # cells leave the wall out of balance, for about a free path
            return max(problem.swim / float(problem.turning_rate(x)) / 4, 3 * tolerance)
        return max(problem.swim / 4, 0.01) if problem.times is None and self.reach == 1 else np.inf

    def even(self, cells: int) -> Array:
        """Faces out to `reach` that are even, but for the flow's own features."""
        width = _GENTLY(self._x, self._flow)
        return Grading.of(self._x, width).up_to(self.reach).faces(cells)

    def _between(self, start: float, end: float, widen: Widening) -> Grading:
        if self._fronts is None:
            return Grading.of(self._x, self._lasting)
        passing = widen(self._x, self._fronts.narrowest(start, end))
        # The core ends up with all the cells, so a long front must not starve it of mesh.
        lasting, fleeting = (
            Grading.of(self._x, each).features for each in (self._lasting, passing)
        )
        core = self._lasting / np.clip(0.25 * fleeting / lasting, 1, 5)
        return Grading.of(self._x, np.minimum(passing, core))

    @cached_property
    def stages(self) -> list[Stage]:
        """Meshes that follow the fronts: one for all the run, unless they travel far."""
        if self._fronts is None:
            return [Stage(0, self._end, self.whole, 1.0)]
        times, travelled = self._fronts.progress(self._x)
        total = np.interp(self._end, times, travelled) if times.size else 0
        count = math.ceil(total / _STAGE)
        if count < _FEWEST_STAGES:
            return [Stage(0, self._end, self.whole, 1.0)]
        cuts = [0, *np.interp(total * np.arange(1, count) / count, travelled, times), self._end]
        stages = []
        for start, end in pairwise(cuts):
            felt = np.isfinite(self._fronts.narrowest(start, np.inf))
            occupied = 1.0 if self._sheared else max(0.7 * self.reach, self._x[felt].max(initial=0))
            stages.append(Stage(start, end, self._between(start, end, _QUICKLY), occupied))
        return stages
