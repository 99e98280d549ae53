"""The steady state of u' = A u, and the slowest mode that decays toward it."""

from typing import Protocol

import numpy as np
from scipy.sparse import linalg

from fpgyro.solvers.numerics.krylov import System
from fpgyro.solvers.numerics.readings import distance, rate_reading
from fpgyro.units import Array

#: In lengths of the transient, a shift so long that its resolvent is nearly the operator's inverse.
BARELY = 300

_MODES = (6, 24, 72, 200)  # that are sought at once, in turn


class Relaxing(System, Protocol):
    size: int

    def mass(self, state: Array) -> float:
        """The fraction of the cells that the state holds."""

    def random_state(self, rng: np.random.Generator) -> Array:
        """Noise in every unknown."""


def massless(system: Relaxing, vector: Array, state: Array) -> Array:
    """The vector, with its mass taken from where the cells are. That is where rounding arises."""
    return vector - system.mass(vector) * state


def steady(system: Relaxing, tolerance: float, transient: float) -> tuple[Array, float]:
    """The null vector with all the mass, and its error.

    One factorisation of the barely shifted operator, then iterative refinement. Corrections hold
    no mass, so the start's is kept.
    """
    shift = BARELY * transient
    solve = system.resolvent(shift)
    state = system.start()
    state /= system.mass(state)
    for _ in range(40):
        load = shift * massless(system, system.rate(state), state)
        before, state = state, state + system.strip_mass(solve(load))
        change = float(distance(*system.read(np.stack([state, before]))))
        if change <= tolerance / 100:
            break
    return state, change


def slowest_mode(system: Relaxing, tolerance: float, transient: float, waves: float = 0.0) -> Array:
    """A `rate_reading` of the slowest of the modes nearest to zero; NaN if none converges.

    If the slowest may be a wave, all the modes are found up to the angular frequency `waves`.
    """
    shift = transient
    solve = system.resolvent(shift)

    def without_mass(vector: Array) -> Array:
        return system.strip_mass(solve(vector))

    operator = linalg.LinearOperator((system.size, system.size), without_mass, dtype=float)
    first = without_mass(system.random_state(np.random.default_rng(0)))
    for count in _MODES:
        if (vectors := 2 * count + 18) >= system.size:
            break
        options = {"v0": first, "ncv": vectors, "tol": tolerance / 100, "maxiter": 60}
        try:
            ritz = linalg.eigs(operator, count, return_eigenvectors=False, **options)
        except linalg.ArpackNoConvergence as partial:
            ritz = partial.eigenvalues[: 0 if waves else None]
        if not ritz.size:
            break
        rate = (1 / ritz - 1).real.min() / shift
        if not waves or np.abs(1 / ritz).max() > np.hypot(1 + shift * rate, shift * waves):
            return rate_reading(rate)
    return rate_reading(np.nan)
