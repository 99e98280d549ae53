"""Steps of u' = A(t) u, by Kennedy and Carpenter's ESDIRK4(3)6L[2]SA.

It is of fourth order and L-stable, and all its stages have one shift. So one factorisation, of A at
some earlier time, serves for many steps, and iteration makes up for how A has changed since.
"""

import math
from functools import partial

import numpy as np

from fpgyro.solvers.numerics.changing import Blendable, Changing
from fpgyro.solvers.numerics.interpolation import lagrange_weights
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.moments import Moments
from fpgyro.units import Array

DIAGONAL = 1 / 4

#: The rows of the Butcher tableau, left of its diagonal. The last is also the step itself.
ROWS = [
    np.array(row)
    for row in (
        [1 / 4],
        [8611 / 62500, -1743 / 31250],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108],
        [
            15267082809 / 155376265600,
            -71443401 / 120774400,
            730878875 / 902184768,
            2285395 / 8070912,
        ],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211],
    )
]
NODES = np.array([0, *(row.sum() + DIAGONAL for row in ROWS)])

#: The weights of the step, less those of one of third order.
ERROR = np.append(ROWS[-1], DIAGONAL) - [
    4586570599 / 29645900160,
    0,
    178811875 / 945068544,
    814220225 / 1159782912,
    -3700637 / 11593932,
    61727 / 225920,
]

# Each stage's slope is first guessed from those of the three before it.
_GUESSES = [
    np.pad(lagrange_weights(NODES[[i]], NODES[max(i - 3, 0) : i])[0], (max(i - 3, 0), 0))
    for i in range(1, NODES.size)
]

#: The most that the flow may change in a step, as a share of its whole range.
MOST_CHANGE = 0.5

# A factorisation is renewed if an iteration leaves more than this share of the error.
_SLOW = 0.25


class Stepper:
    """Each stage is solved to this `accuracy`, as a share of its own change."""

    def __init__(self, changing: Changing, moments: Moments | None, accuracy: float) -> None:
        self._changing, self._moments, self._accuracy = changing, moments, accuracy
        self._shift, self._contraction = math.nan, 1.0
        self._solve: LinearMap | None = None
        self._factorised: Blendable | None = None

    def _implicit(self, system: Blendable, shift: float, known: Array, state: Array) -> Array:
        """The u with u − `shift`·A u = `known`, from a guess at that `state`."""
        state, last = known + system.strip_mass(state - known), math.inf
        while True:
            if self._solve is None or shift != self._shift:
                self._solve = None  # free the old factors first
                self._solve, self._shift, self._factorised = system.resolvent(shift), shift, system
                self._contraction = 1.0  # until it is measured
            residual = system.strip_mass(known - state + shift * system.rate(state))
            state = state + (change := system.strip_mass(self._solve(residual)))
            if system is self._factorised:
                return state
            size, whole, moved = (math.sqrt(x @ x) for x in (change, state, state - known))
            # The water goes on changing, so an earlier measure is too hopeful.
            earlier = min(1.3 * self._contraction + _SLOW / 20, 1)
            self._contraction = size / last if last < math.inf else earlier
            if self._contraction * size <= self._accuracy * min(moved, whole) + 1e-14 * whole:
                return state
            if last < math.inf and not self._contraction < _SLOW:
                self._solve = None
            last = size

    def step(self, start: float, step: float, state: Array, slope: Array) -> tuple[Array, Array]:
        """The state after the step, and the slope at each stage. The first of those is given."""
        slopes, shift = np.empty((NODES.size, state.size)), DIAGONAL * step
        slopes[0] = slope
        for i, weights in enumerate(self._changing.weights(start + step * NODES[1:]), 1):
            system, known = self._changing.blend(weights), state + step * ROWS[i - 1] @ slopes[:i]
            solve = partial(self._implicit, system, shift)
            guess = known + shift * _GUESSES[i - 1] @ slopes[:i]
            if self._moments:
                solve = partial(self._moments.on(system).implicit, solve, shift)
            stage = solve(known, guess)
            slopes[i] = (stage - known) / shift
        return stage, slopes


def is_short(changing: Changing, start: float, step: float, finer: float = 1.0) -> bool:
    """Whether the stages of a step follow the flow. One that skips a pulse shows no error."""
    return changing.resolved(start + step * np.sort(NODES), MOST_CHANGE / finer)


def within(x: float, step: float, before: Array, after: Array, slopes: Array) -> Array:
    """The state at a fraction `x` of a step, from a cubic that has the slopes at its ends."""
    bends = (1 - x) * step * slopes[0] - x * step * slopes[-1] + (2 * x - 1) * (after - before)
    return before + x * (after - before) + x * (1 - x) * bends
