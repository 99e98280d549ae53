"""The steady state of u' = A u, and the slowest mode that decays toward it."""

from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.sparse import linalg

from fpgyro.solvers.numerics.krylov import LinearMap, System
from fpgyro.solvers.numerics.readings import distance, rate_reading
from fpgyro.units import Array

# In lengths of the transient, a shift so long that its resolvent is nearly the operator's inverse.
_BARELY = 300
_QUICKLY = 6  # steps, with such a shift

_SETTLING = 300  # steps, at most
_MODES = (6, 24, 72, 200)  # that are sought at once, in turn


class Relaxing(System, Protocol):
    size: int

    def mass(self, state: Array) -> float:
        """The fraction of the cells that the state holds."""

    def random_state(self, rng: np.random.Generator) -> Array:
        """Noise in every unknown."""

    def envelope(self, state: Array) -> Array:
        """For each unknown, the size of the state about there. It is above 0."""

    def cut_off(self, state: Array) -> float:
        """If the mesh ends short of the wall: the cells that it would hold at its last density."""


def massless(system: Relaxing, vector: Array, state: Array) -> Array:
    """The vector, with its mass taken from where the cells are. That is where rounding arises."""
    return vector - system.mass(vector) * state


def nearly_inverse(system: Relaxing, transient: float) -> LinearMap:
    """About v ↦ −A⁻¹ v for vectors without mass, from one factorisation."""
    shift = _BARELY * transient
    solve = system.resolvent(shift)
    return lambda vector: solve(shift * vector)


def steady(system: Relaxing, inverse: LinearMap, tolerance: float) -> tuple[Array, float]:
    """The null vector with all the mass, by iterative refinement, and its error.

    If cells seldom pass between traps, the steps can be far smaller than the error. So unless they
    die away quickly, the result is set against that of another start. Steps that grow are noise.
    """

    def gap(one: Array, other: Array) -> float:
        return float(distance(*system.read(np.stack([one, other]))))

    def refined(state: Array) -> tuple[Array, list[float]]:
        changes = [np.inf]
        while len(changes) <= 40 and changes[-1] > tolerance / 100:
            step = system.strip_mass(inverse(massless(system, system.rate(state), state)))
            changes.append(gap(state + step, state))
            state = state + step
        return state, changes[1:]

    start = system.start()
    start /= system.mass(start)
    state, changes = refined(start)
    if len(changes) <= _QUICKLY:
        return state, changes[-1] + system.cut_off(state)
    other, _ = refined(start + system.strip_mass(system.random_state(np.random.default_rng(0))))
    rounding = [late for early, late in pairwise(changes[_QUICKLY - 1 :]) if late > early]
    return state, max(changes[-1], gap(state, other), *rounding) + system.cut_off(state)


def _settled(system: Relaxing, solve: LinearMap, shift: float) -> Array:
    """About the steady state, but just as close to it, in proportion, where there are few cells."""
    state = system.start()
    for _ in range(_SETTLING):
        before, state = state, state + solve(shift * system.rate(state))
        state /= system.mass(state)
        if np.allclose(system.envelope(state), system.envelope(before), rtol=0.05, atol=0):
            break
    return state


def slowest_mode(
    system: Relaxing, tolerance: float, transient: float, waves: float = 0.0
) -> tuple[Array, float]:
    """A `rate_reading` of the slowest of the modes nearest to zero, and its error.

    It is NaN if none converges. If the slowest may be a wave, all the modes are found up to the
    angular frequency `waves`.

    Where cells drift far, the modes fall as the root of the steady density, and rounding errors
    would outweigh their tails. In units of that root, the operator is nearly symmetric.
    """
    shift = transient
    solve = system.resolvent(shift)
    rest = _settled(system, solve, shift)
    scale = np.sqrt(system.envelope(rest))

    def without_mass(vector: Array) -> Array:
        return massless(system, solve(massless(system, scale * vector, rest)), rest) / scale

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
            return rate_reading(rate), system.cut_off(rest)
    return rate_reading(np.nan), 0.0
