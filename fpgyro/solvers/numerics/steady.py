"""The steady state of u' = A u."""

from itertools import pairwise
from typing import Protocol

import numpy as np

from fpgyro.solvers.numerics.krylov import LinearMap, System
from fpgyro.solvers.numerics.outputs import distance
from fpgyro.units import Array

# In lengths of the transient, a shift so long that its resolvent is nearly the operator's inverse.
_BARELY = 300
_QUICKLY = 6  # steps, with such a shift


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
