"""One cycle of shift-and-invert Arnoldi for u' = A u.

With Z = (I − hA)⁻¹, a cycle writes u(t + τ) = u(t) + g(Z) w, where w = Z h A u(t) and
g(z) = (exp(τ(1 − 1/z)/h) − 1)/(z − 1). The vector w holds no mass, nor does any Z^k w, so mass
is conserved however early the Arnoldi process stops. One cycle serves every τ that it reaches.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from fpgyro.solvers.numerics.readings import distance
from fpgyro.units import Array

LinearMap: TypeAlias = Callable[[Array], Array]

#: The most Arnoldi vectors that are held at once.
BASIS_SIZE = 65

# The error is the change over this many vectors.
_STRIDE = 5
# Checks are not free, so some are skipped while the error is this many times too large.
_FAR = 3e3


class System(Protocol):
    """A discretised equation u' = A u that conserves mass."""

    def rate(self, state: Array) -> Array:
        """A u."""

    def resolvent(self, shift: float) -> LinearMap:
        """Factorise, and return v ↦ (I − shift·A)⁻¹ v for vectors without mass."""

    def strip_mass(self, change: Array) -> Array:
        """Remove, in place, the mass that rounding leaves in a vector that should have none."""

    def read(self, states: Array) -> Array:
        """One reading (see `readings`) for each row."""

    def gauge(self, states: Array) -> Array:
        """Like a reading, but on the mesh, and with all that would spoil later readings."""


class _Approximation:
    """g(Z) w in the span of the first Arnoldi vectors, as weights of those vectors."""

    def __init__(self, hessenberg: Array, norm: float, shift: float) -> None:
        ritz, self._vectors = np.linalg.eig(hessenberg)
        ritz = np.where(ritz == 0, 1e-300, ritz)
        self._rates = (1 - 1 / ritz) / shift
        first = np.linalg.solve(self._vectors, np.eye(len(ritz), 1)[:, 0])
        self._amplitudes = norm * first / np.where(ritz == 1, -1e-300, ritz - 1)
        self.size = len(ritz)

    def weights(self, spans: Array) -> Array:
        modes = np.expm1(spans[:, None] * self._rates) * self._amplitudes
        return np.ascontiguousarray((modes @ self._vectors.T).real)


@dataclass(frozen=True)
class Cycle:
    """The change of the state as a function of the span τ, and its error at the spans asked for."""

    basis: Array
    approximation: _Approximation
    errors: Array

    def advanced(self, state: Array, spans: Array, record: LinearMap = lambda rows: rows) -> Array:
        """`record` of the state after each span."""
        weights = self.approximation.weights(spans)
        if len(weights) < len(self.basis):
            return record(state + weights @ self.basis)
        seen = record(np.vstack([state, self.basis]))
        return seen[0] + weights @ seen[1:]


def _orthogonalise(vector: Array, known: Array) -> Array:
    """Take the known directions out of `vector`, and return how much of each it held."""
    overlap = known @ vector
    vector -= overlap @ known
    # Without this second pass the basis loses its orthogonality, and Ritz values go astray.
    again = known @ vector
    vector -= again @ known
    return overlap + again


def cycle(
    system: System,
    solve: LinearMap,
    shift: float,
    state: Array,
    spans: Array,
    budget: float,
    expected: int,
) -> Cycle | None:
    """Grow a basis until it is accurate at all `spans`, or full. None if nothing moves.

    `expected` is about how many vectors that will take, or 0 if it is not known.
    """
    basis = np.empty((BASIS_SIZE + 1, state.size))
    hessenberg = np.zeros((BASIS_SIZE + 1, BASIS_SIZE))
    increment = solve(shift * system.rate(state))
    norm = float(np.linalg.norm(increment))
    if norm < 1e-100:
        return None
    basis[0] = increment / norm
    seen, previous = system.gauge(state[None]), None
    check, skipped = max(expected - 2 * _STRIDE, 2 * _STRIDE), False
    for size in range(1, BASIS_SIZE + 1):
        vector, known = solve(basis[size - 1]), basis[:size]
        hessenberg[:size, size - 1] = _orthogonalise(vector, known)
        hessenberg[size, size - 1] = length = math.sqrt(vector @ vector)
        if length < 1e-13:  # the space is invariant, so the result is exact
            exact = _Approximation(hessenberg[:size, :size], norm, shift)
            return Cycle(known, exact, np.zeros(spans.size))
        # Left alone, a trace of mass would grow with each new vector.
        np.divide(system.strip_mass(vector), length, out=basis[size])
        if size == check:
            approximation = _Approximation(hessenberg[:size, :size], norm, shift)
            seen = np.vstack([seen, system.gauge(basis[len(seen) - 1 : size])])
            readings = seen[0] + approximation.weights(spans) @ seen[1:]
            errors = (
                np.full(spans.size, np.inf) if previous is None else distance(readings, previous)
            )
            if errors.max() <= budget:
                break
            far = previous is not None and not skipped and errors.max() > _FAR * budget
            ahead = min(size + 4 * _STRIDE, BASIS_SIZE - _STRIDE) if far else 0
            previous, skipped, check = readings, ahead > size + _STRIDE, max(ahead, size + _STRIDE)
    return Cycle(known, approximation, errors)
