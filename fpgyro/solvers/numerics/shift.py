"""The shift h of an Arnoldi cycle, and how far the cycle tries to go. They affect only the cost.

A short shift resolves early outputs and sharp fronts, and a long one reaches far with few vectors.
The constants were tuned on random runs of both PDEs.
"""

import numpy as np

from fpgyro.units import Array

# In units of h: the span of a cycle, the longest if it ends the run, and the best for a front.
_REACH, _LAST_REACH, _BEST_SPAN = 80, 500, 40


def shift_for_averages(first: float, last: float, transient: float, at_most: float) -> float | None:
    """The shift of one cycle for averages about the times from `first` to `last`, if one may do."""
    shift = min(1.5 * first, 1.7 * at_most, last / _BEST_SPAN, transient / 4)
    return shift if last < 2 * _LAST_REACH * shift else None


class ShiftControl:
    """A new shift costs a factorisation, so it changes only by large factors."""

    def __init__(self, waiting: float, length: float, transient: float, at_most: float) -> None:
        """For a run of this `length`, whose first output is this far off."""
        self.allow(transient)
        first = min(max(waiting / 2, length / _REACH), 0.9 * waiting)
        self.shift = min(first, at_most, length / _BEST_SPAN, self._longest)
        self._shortest = 1e-9 * min(waiting, self._longest)
        self._fresh = True

    def allow(self, transient: float) -> None:
        """Shifts that suit a run which takes this long to settle."""
        self._longest = transient / 4

    def tighten(self, tolerance: float) -> None:
        """For the start of a run, more of whose roughness shows at a tight `tolerance`."""
        self.shift *= np.clip(tolerance / 3e-5, 5e-3, 1) ** 0.3

    def spans(self, waiting: float, left: float) -> Array:
        """The spans that a cycle should try for, with the next output and the end this far off."""
        furthest = left if left < _LAST_REACH * self.shift else _REACH * self.shift
        return np.geomspace(min(waiting, 3 * self.shift, furthest), furthest, 24)

    def shorten(self) -> bool:
        """After a cycle that reached nothing. False if a shorter shift cannot help."""
        self.shift /= 3
        return self.shift >= self._shortest

    def adapt(self, span: float, furthest: float, left: float) -> None:
        """After a cycle that covered `span` of `furthest`, with `left` to go."""
        # The first cycle leaves the roughness of the start behind.
        easier, self._fresh = self._fresh or span > _REACH * self.shift, False
        growth = 10 if span == furthest else 2.5 if easier else 1.2
        wanted = min(max(growth * span / _BEST_SPAN, self.shift / 2), left / 20, self._longest)
        if not 0.6 < wanted / self.shift < 2 and left > min(span, 30 * self.shift):
            self.shift = wanted
