"""What the camera would see: scale · (n(r, t + shift) + β)/(1 + β), and its derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from fpgyro import bins, theory
from fpgyro.fitting.runs import Run
from fpgyro.fitting.unknowns import Unknowns
from fpgyro.methods import GTD, FokkerPlanck
from fpgyro.observables import density_at
from fpgyro.parameters import Swimmer
from fpgyro.quadrature import gauss_rule
from fpgyro.solvers.kinetic import solver as kinetic
from fpgyro.solvers.problem import Problem
from fpgyro.solvers.reduced import solver as reduced
from fpgyro.solvers.start import starting_profile
from fpgyro.units import Array

#: n at radii in m, with a row for each time of a problem.
Density: TypeAlias = Callable[[Problem, Array], Array]

_STEP = 1e-3  # in the logarithm of a cell's parameter
_TIME_STEP = 1e-4  # in units of the run's length


@dataclass(frozen=True)
class Theory:
    """A model of n at rising resolutions, with its name in results."""

    name: str
    levels: list[Density]
    tolerance: float


def gaussian_theory() -> Theory:
    """Eq. 12."""

    def density(problem: Problem, r: Array) -> Array:
        return theory.gaussian_density(problem.swimmer, problem.flow, r)[None]

    return Theory("gaussian", [density] * 3, 0.0)


def solver_theory(method: FokkerPlanck | GTD) -> Theory:
    """Either PDE. The first level only guides the search, and the last only checks."""

    def at(*resolution: int) -> Density:
        def density(problem: Problem, r: Array) -> Array:
            if isinstance(method, GTD):
                enclosed = reduced.single_run(problem, method.closure, resolution)
            else:
                enclosed = kinetic.single_run(problem, resolution)
            return density_at(
                r / problem.flow.radius, problem.scaled_edges, enclosed, problem.dimension
            )

        return density

    if isinstance(method, GTD):
        levels = [at(cells) for cells in (300, 1000, 3000, 9000, 27000)]
        return Theory(f"gtd-{method.closure}", levels, method.tolerance)
    resolutions = [(6, 6), (8, 9), (10, 14), (14, 21), (18, 32), (24, 48)]
    return Theory("fp", [at(*resolution) for resolution in resolutions], method.tolerance)


class Model:
    """The runs' predicted densities at one resolution, as functions of all the parameters."""

    def __init__(self, runs: list[Run], unknowns: Unknowns, density: Density) -> None:
        self.runs, self.unknowns, self._density = runs, unknowns, density
        self.data = np.concatenate([run.values for run in runs])
        self.swimmers = lru_cache(2 * len(runs))(self._swimmers)

    def _swimmers(self, i: int, cell: tuple[float, ...], shift: float) -> tuple[Array, Array]:
        """n and ∂n/∂t for run `i`, averaged over each sample's width as a pixel would."""
        run, swimmer = self.runs[i], Swimmer(*cell)
        gaps = np.diff(run.r)
        widths = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
        r = np.abs(run.r + widths * (gauss_rule(2)[0][:, None] - 0.5))
        r = np.minimum(r, run.flow.radius)
        edges, start = (
            bins.output_edges(swimmer, run.flow, None),
            starting_profile(None, run.flow, 0),
        )
        if run.times is None:
            n = self._density(Problem(swimmer, run.flow, None, edges, start), r).mean(axis=1)
            return n, np.zeros_like(n)
        step = _TIME_STEP * max(np.abs(run.times).max(), 60.0)
        # Before the model's start the suspension is uniform.
        wanted = np.maximum(run.times + shift + [[0], [step]], 0)
        times, where = np.unique(wanted, return_inverse=True)
        n = self._density(Problem(swimmer, run.flow, times, edges, start), r).mean(axis=1)
        now, later = n[where.reshape(wanted.shape)]
        return now, (later - now) / step

    def parts(self, values: Array, i: int) -> tuple[Array, Array, float]:
        """n, ∂n/∂t and the intensity scale of run `i`."""
        shift, scale = (self.unknowns.index(name, i) for name in ("time_shift", "intensity_scale"))
        n, rate = self.swimmers(i, tuple(values[:3]), 0.0 if shift is None else values[shift])
        return n, rate, float(values[scale])

    def curves(self, values: Array, i: int) -> Array:
        """The prediction for run `i`, shaped like its density."""
        n, _, scale = self.parts(values, i)
        return scale * (n + values[3]) / (1 + values[3])

    def predict(self, values: Array) -> Array:
        """The prediction for every measured value. It is NaN where the solver gave up."""
        return np.concatenate([self.curves(values, i)[run.seen] for i, run in enumerate(self.runs)])

    def jacobian(self, values: Array, *, central: bool = False) -> Array:
        """Derivatives of `predict` with respect to the free parameters, as they are coded."""
        unknowns, beta = self.unknowns, values[3]
        columns = np.zeros((self.data.size, len(unknowns.every)))
        first = 0
        for i, run in enumerate(self.runs):
            n, rate, scale = self.parts(values, i)
            rows = columns[first : (first := first + run.values.size)]
            rows[:, 3] = scale * (1 - n[run.seen]) / (1 + beta) ** 2
            for name, slope in (("time_shift", scale * rate), ("intensity_scale", n + beta)):
                if (k := unknowns.index(name, i)) is not None:
                    rows[:, k] = unknowns.every[k].size * slope[run.seen] / (1 + beta)
        here = self.predict(values)
        for k in map(int, np.flatnonzero(unknowns.mask[:3])):
            factor = np.exp(_STEP * (np.arange(values.size) == k))
            behind = self.predict(values / factor) if central else here
            columns[:, k] = (self.predict(values * factor) - behind) / (_STEP * (1 + central))
        return np.nan_to_num(columns[:, unknowns.mask])
