"""What the camera would see: scale · (n(r, t + shift) + β)/(1 + β), and its derivatives."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fpgyro import bins
from fpgyro.fitting.runs import Run
from fpgyro.fitting.theories import Theory
from fpgyro.fitting.unknowns import Unknowns
from fpgyro.parameters import Swimmer
from fpgyro.quadrature import gauss_rule
from fpgyro.solvers.problem import Problem
from fpgyro.solvers.start import starting_profile
from fpgyro.units import Array

_TIME_STEP = 1e-4  # in units of the run's length


#: What a sample stands for: the mean across its width, as a pixel in a light sheet does; the value
#: at its centre; or the mean over a ring of its width, as the solvers' bins do.
SAMPLINGS = ("line", "point", "ring")


def _nodes(run: Run) -> Array:
    """Three Gauss points across each sample, whose width is the gap to its nearest neighbour."""
    gaps = np.diff(run.r)
    widths = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    return np.minimum(np.abs(run.r + widths * (gauss_rule(3)[0][:, None] - 0.5)), run.flow.radius)


def _weights(run: Run, sampling: str) -> Array:
    weights = np.array([0.0, 1.0, 0.0]) if sampling == "point" else gauss_rule(3)[1]
    ring = sampling == "ring" and run.flow.geometry == "cylinder"
    weights = weights[:, None] * _nodes(run) ** ring
    return weights / weights.sum(axis=0)


class Model:
    """The runs' predicted densities at one resolution, as functions of all the parameters."""

    def __init__(self, runs: list[Run], unknowns: Unknowns, theory: Theory, sampling: str) -> None:
        self.runs, self.unknowns, self.theory, self.sampling = runs, unknowns, theory, sampling
        self.data = np.concatenate([run.values for run in runs])
        #: What a finer resolution adds to n in each run.
        self.corrections = [np.zeros_like(run.density) for run in runs]
        self._solved = lru_cache(2 * len(runs))(self._solve)

    def _solve(self, i: int, cell: tuple[float, ...], shift: float) -> tuple[Array, Array]:
        """n and ∂n/∂t at the nodes of run `i`."""
        run, swimmer = self.runs[i], Swimmer(*cell)
        edges = bins.output_edges(swimmer, run.flow, None)
        problem = Problem(swimmer, run.flow, None, edges, starting_profile(None, run.flow, 0))
        if run.times is None:
            n = self.theory.density(problem, _nodes(run))
            return n, np.zeros_like(n)
        step = _TIME_STEP * max(np.abs(run.times).max(), 60.0)
        # Before the model's start the suspension is uniform.
        wanted = np.where(run.times + shift > 0, run.times + shift + [[0], [step]], 0)
        times, where = np.unique(wanted, return_inverse=True)
        n = self.theory.density(replace(problem, times=times), _nodes(run))
        now, later = n[where.reshape(wanted.shape)]
        return now, (later - now) / step

    def parts(self, values: Array, i: int) -> tuple[Array, Array, float]:
        """n, ∂n/∂t and the intensity scale of run `i`."""
        shift, scale = (self.unknowns.index(name, i) for name in ("time_shift", "intensity_scale"))
        solved = self._solved(i, tuple(values[:3]), 0.0 if shift is None else values[shift])
        n, rate = ((each * _weights(self.runs[i], self.sampling)).sum(axis=1) for each in solved)
        return n + self.corrections[i], rate, float(values[scale])

    def curves(self, values: Array, i: int) -> Array:
        """The prediction for run `i`, shaped like its density."""
        n, _, scale = self.parts(values, i)
        return scale * (n + values[3]) / (1 + values[3])

    def predict(self, values: Array) -> Array:
        """The prediction for every measured value. It is NaN where the solver gave up."""
        return self.flatten([self.curves(values, i) for i in range(len(self.runs))])

    def flatten(self, arrays: list[Array]) -> Array:
        """Arrays shaped like the runs' densities, in the order of `data`."""
        return np.concatenate([each[run.seen] for run, each in zip(self.runs, arrays, strict=True)])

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
        # This step in the logarithm keeps the noise of time stepping out of the derivative.
        here, step = self.predict(values), 2 * math.sqrt(self.theory.stepping)
        for k in map(int, np.flatnonzero(unknowns.mask[:3])):
            factor = np.exp(step * (np.arange(values.size) == k))
            behind = self.predict(values / factor) if central else here
            columns[:, k] = (self.predict(values * factor) - behind) / (step * (1 + central))
        return np.nan_to_num(columns[:, unknowns.mask])
