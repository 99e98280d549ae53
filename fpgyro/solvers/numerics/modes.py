"""The slowest mode of u' = A u: the one that decays last toward the steady state."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import linalg

from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.outputs import rate_outputs
from fpgyro.solvers.numerics.steady import Relaxing, massless
from fpgyro.units import Array

Complex: TypeAlias = NDArray[np.complex128]

_MODES = 6  # that are sought at once

# The two-stage, L-stable Runge–Kutta step of length h is (1 + √2) M² − √2 M, with M = (1 − γhA)⁻¹.
_GAMMA = 1 - math.sqrt(0.5)
_TURN = 0.5  # radians of a wave in one step, which then loses 2e-4 of it
_MOST_STEPS = 300  # to settle, or to bring out a wave
_ROUGHLY = 0.2  # the accuracy of a first look for waves, which seldom finds one


def _settled(system: Relaxing, solve: LinearMap, shift: float) -> Array:
    """About the steady state, but just as close to it, in proportion, where there are few cells."""
    state = system.start()
    for _ in range(_MOST_STEPS):
        before, state = state, state + solve(shift * system.rate(state))
        state /= system.mass(state)
        if np.allclose(system.envelope(state), system.envelope(before), rtol=0.05, atol=0):
            break
    return state


def _on_departures(system: Relaxing, solve: LinearMap, rest: Array) -> LinearMap:
    """`solve` for departures from the steady state, in units of the root of its density.

    Where cells drift far, the modes fall as that root, and rounding errors would outweigh their
    tails. In such units the operator is nearly symmetric.
    """
    scale = np.sqrt(system.envelope(rest))
    return lambda u: massless(system, solve(massless(system, scale * u, rest)), rest) / scale


def _dominant(
    system: Relaxing, apply: LinearMap, count: int, accuracy: float
) -> tuple[Complex, Complex]:
    """As many of the `count` largest eigenvalues as converge, and their vectors as columns."""
    operator = linalg.LinearOperator((system.size, system.size), apply, dtype=float)
    first = apply(system.random_state(np.random.default_rng(0)))
    count, vectors = min(count, system.size - 2), min(count**2, system.size)
    try:
        return linalg.eigs(operator, count, v0=first, ncv=vectors, tol=accuracy, maxiter=60)
    except linalg.ArpackNoConvergence as partial:
        return partial.eigenvalues, partial.eigenvectors


def _slowest_wave(
    system: Relaxing, rest: Array, known: Complex, frequency: float, accuracy: float
) -> float:
    """The rate of a wave up to this `frequency` that outlasts the `known` modes, or else theirs.

    Time steps bring out the modes that last. They have the very modes of A, so they add no error.
    """
    rate, shift = known.real.min(), _GAMMA * _TURN / frequency
    steps = min(math.ceil(frequency / rate / _TURN), _MOST_STEPS)
    solve = _on_departures(system, system.resolvent(shift), rest)

    def advanced(u: Array) -> Array:
        for _ in range(steps):
            u = solve((1 + math.sqrt(2)) * solve(u) - math.sqrt(2) * u)
        return u

    for count, within in ((_MODES // 2, _ROUGHLY), (_MODES, accuracy)):
        values, modes = _dominant(system, advanced, count, within / steps)
        if values.size < count:
            return math.nan
        ritz = np.array([np.vdot(u, solve(u.real) + 1j * solve(u.imag)) for u in modes.T])
        rates = (1 / ritz - 1) / shift
        if not np.any((rates.real < (1 + _ROUGHLY) * rate) & (abs(rates) > abs(known).max())):
            return rate
    return min(rate, rates.real.min())


def slowest_mode(
    system: Relaxing,
    tolerance: float,
    transient: float,
    waves: Callable[[float], float] = lambda rate: 0.0,
) -> tuple[Array, float]:
    """The slowest `rate_outputs`, which is NaN if the search does not converge, and its error.

    It is one of the modes nearest to zero, unless it is a wave. `waves` gives the highest angular
    frequency of any that could outlast a mode of a given rate.
    """
    solve, accuracy = system.resolvent(transient), tolerance / 30
    rest = _settled(system, solve, transient)
    ritz, _ = _dominant(system, _on_departures(system, solve, rest), _MODES, accuracy)
    if not ritz.size:
        return rate_outputs(np.nan), 0.0
    nearest = (1 / ritz - 1) / transient
    rate = nearest.real.min()
    frequency = waves(rate) if rate > 0 else 0.0  # a coarse run may be unstable
    if frequency and abs(1 / ritz).max() < abs(1 + transient * (rate + 1j * frequency)):
        rate = _slowest_wave(system, rest, nearest, frequency, accuracy)
    return rate_outputs(rate), system.cut_off(rest)
