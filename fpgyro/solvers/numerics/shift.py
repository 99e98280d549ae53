"""The shift h of an Arnoldi cycle, and how far the cycle tries to go. They affect only the cost.

A short shift resolves early outputs and sharp fronts, and a long one reaches far with few vectors.
The constants were tuned on random runs of both PDEs: `python tests/benchmarks against` times those.
"""

import numpy as np

from fpgyro.solvers.numerics.krylov import BASIS_SIZE
from fpgyro.units import Array

# A cycle's span, in units of h, is one for each of its vectors. It is half that for a front, and up
# to this if it ends the run.
_LAST_REACH = 500
_BEST_SPAN = BASIS_SIZE / 2


def shift_for_averages(first: float, last: float, transient: float, at_most: float) -> float | None:
    """The shift of one cycle for averages about the times from `first` to `last`, if one may do."""
    shift = min(1.5 * first, 1.7 * at_most, last / _BEST_SPAN, transient / 4)
    return shift if last < 2 * _LAST_REACH * shift else None


class ShiftControl:
    """A new shift costs a factorisation, so it changes only by large factors."""

    def __init__(self, waiting: float, length: float, transient: float, at_most: float) -> None:
        """Start on a run of this `length`, whose first output is this far off."""
        first = min(max(waiting / 2, length / BASIS_SIZE), 0.9 * waiting)
        self.shift = min(first, at_most, length / _BEST_SPAN, transient / 4)
        self._shortest, self._fresh = 1e-9 * min(waiting, transient / 4), True

    def spans(self, waiting: float, left: float) -> Array:
        """The spans that a cycle should try for, with the next output and the end this far off."""
        furthest = left if left < _LAST_REACH * self.shift else BASIS_SIZE * self.shift
        return np.geomspace(min(waiting, 3 * self.shift, furthest), furthest, 24)

    def shorten(self) -> bool:
        """Shorten the shift after a cycle that reached nothing. False if that cannot help."""
        self.shift /= 3
        return self.shift >= self._shortest

    def adapt(self, span: float, furthest: float, left: float, transient: float) -> None:
        """Change the shift after a cycle that covered `span` of `furthest`, with `left` to go."""
        # The first cycle leaves the roughness of the start behind.
        easier, self._fresh = self._fresh or span > BASIS_SIZE * self.shift, False
        growth = 10 if span == furthest else 2.5 if easier else 1.2
        wanted = min(max(growth * span / _BEST_SPAN, self.shift / 2), left / 20, transient / 4)
        if not 0.6 < wanted / self.shift < 2 and left > min(span, 30 * self.shift):
            self.shift = wanted
