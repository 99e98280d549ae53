"""Check the default step against a run with three times that step, where its errors can add up.

Noise makes a cell forget its direction, and with it the errors of earlier steps. If that takes only
a few of its quickest turns, the default's bias stays under the sampling error. If not, the errors
add up, as they do on the closed paths of cells without noise, and no rule can foresee by how much.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from fpgyro.errors import ToleranceError, collected
from fpgyro.model import least
from fpgyro.solvers.particles.batches import Batches
from fpgyro.solvers.particles.stepping import fastest_rate
from fpgyro.solvers.request import Solution, Transient
from fpgyro.units import SLIGHT, Array

#: Makes the swarm of a request, with a default step that is finer by a factor.
Release: TypeAlias = Callable[[Transient, float], Batches]

_SHORT = 20.0  # a memory of so many radians of the quickest turn
_APART = 4.0  # standard errors of their gap, beyond which two runs differ
_RATIO, _FINEST = 3, 81


@dataclass(frozen=True)
class Trial:
    """A run, with `values` to set beside another's, and their standard `errors`."""

    solution: Solution
    values: Array
    errors: Array | float
    #: Only without noise, when two runs follow the same cells: x = r/R of those that are kept.
    paths: Array | None = None

    def confirmed_by(self, other: "Trial") -> Solution | None:
        """This run's solution, if the two runs agree."""
        gaps = np.abs(self.values - other.values)
        if np.any(gaps > _APART * np.hypot(self.errors, other.errors)):
            return None
        if self.paths is None or other.paths is None:
            return self.solution
        # Some cells lie between two kinds of path, and no step would settle which they take.
        if self.paths.size and np.median(np.abs(self.paths - other.paths), axis=1).max() > SLIGHT:
            return None
        error = max(self.solution.attrs["error_estimate"], float(gaps.max()))
        return self.solution._replace(attrs=self.solution.attrs | {"error_estimate": error})


def checked_times(request: Transient) -> Array:
    """The times at which two runs are compared: none, if cells remember only a few turns.

    They halve from the last, for by then two long steps may have led to the same wrong end.
    """
    rate, end = (
        max(fastest_rate(request.cells, x.flow) for each in request.phases for x in each.models),
        request.times[-1],
    )
    noise = least(request.cells, "rotational_diffusivity")
    if rate * min(end, 1 / noise if noise else end) <= _SHORT:
        return np.empty(0)
    return end / 2.0 ** np.arange(math.log2(rate * end / _SHORT))[::-1]


def with_sound_step(
    request: Transient, times: Array, release: Release, measure: Callable[[Batches], Trial]
) -> Solution:
    """Shorten the step until a longer one gives the same at these of the request's `times`."""
    finer = 1
    while True:
        swarm = release(request, finer)
        fine = measure(swarm)
        if not times.size:
            return fine.solution
        with collected():  # it is not the result
            longer = release(replace(request, times=times), finer / _RATIO)
            if longer.attrs == swarm.attrs:  # as when the user gave the step
                return fine.solution
            if solution := fine.confirmed_by(measure(longer)):
                return solution
        if (finer := _RATIO * finer) > _FINEST:
            raise ToleranceError(
                f"The particles' result still changes as time_step falls to "
                f"{swarm.attrs['time_step']:.2g} s. Ask for an earlier time, or give a time_step."
            )
