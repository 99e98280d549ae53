"""One cycle of shift-and-invert Arnoldi for u' = A u.

With Z = (I − hA)⁻¹, a cycle writes u(t + τ) = u(t) + g(Z) w, where w = Z h A u(t) and
g(z) = (exp(τ(1 − 1/z)/h) − 1)/(z − 1). The vector w holds no mass, nor does any Z^k w, so mass
is conserved however early the Arnoldi process stops. One cycle serves every τ that it reaches.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeAlias

import numpy as np

from fpgyro.solvers.numerics.exponential import from_rest
from fpgyro.solvers.numerics.outputs import distance
from fpgyro.units import Array

LinearMap: TypeAlias = Callable[[Array], Array]

#: Takes the place of `distance`, for outputs of another kind.
Gap: TypeAlias = Callable[[Array, Array], Array]

#: The most Arnoldi vectors that are held at once.
BASIS_SIZE = 80

# The error is the change over this many vectors.
_STRIDE = 5


class Operator(Protocol):
    """A discretised equation u' = A u that conserves mass."""

    def rate(self, state: Array) -> Array:
        """A u."""

    def resolvent(self, shift: float) -> LinearMap:
        """Factorise, and return v ↦ (I − shift·A)⁻¹ v for vectors without mass."""

    def strip_mass(self, change: Array) -> Array:
        """Remove, in place, the mass that rounding leaves in a vector that should have none."""

    def error_norm(self, states: Array) -> Array:
        """Entries whose `distance` is the error of a state: all that would spoil later outputs."""


class System(Operator, Protocol):
    """Such an equation on one of a run's meshes."""

    def start(self) -> Array:
        """The state at t = 0."""

    def adopt(self, old: Self, state: Array) -> Array:
        """The state of a system on another mesh, on this one. The mass is kept."""

    def read(self, states: Array) -> Array:
        """The `outputs` of each row."""


@dataclass(frozen=True)
class Cycle:
    """The Arnoldi vectors, and Z in their span. The first is w/`norm`."""

    basis: Array
    hessenberg: Array
    norm: float
    shift: float

    def weights(self, spans: Array) -> Array:
        """The change of the state over each span τ, as a row of weights of the vectors."""
        inverse = np.asarray(np.linalg.inv(self.hessenberg), float)  # which stands for I − hA
        rates = np.eye(len(inverse)) - inverse
        return self.norm * from_rest(rates, inverse[:, 0], spans / self.shift)

    def advanced(self, state: Array, weights: Array, record: LinearMap) -> Array:
        """`record` of the state after the spans that have these `weights`."""
        if len(weights) < len(self.basis):
            return record(state + weights @ self.basis)
        seen = record(np.vstack([state, self.basis]))
        return np.column_stack([np.ones(len(weights)), weights]) @ seen


def _orthogonalise(vector: Array, known: Array, column: Array) -> float:
    """Move the known directions out of `vector` and into `column`. Returns the length that is left.

    A pass that cancels much of the vector leaves rounding errors along them, and must be followed
    by another. Most of it lies along the last two, so with those gone one full pass usually does.
    """
    column[-2:] = known[-2:].dot(vector)
    vector -= column[-2:].dot(known[-2:])
    for _ in range(2):
        overlap = known.dot(vector)
        vector -= overlap.dot(known)
        column += overlap
        square = vector.dot(vector)
        if overlap.dot(overlap) < 1.5 * square:
            break
    return math.sqrt(square)


def _checks_to_skip(excess: float, size: int) -> int:
    """Checks are not free. If the error is this many times too large, the next few will fail."""
    room = (BASIS_SIZE - size) // _STRIDE - 2  # for the last two
    return int(max(min(math.log10(excess / 50), 3, room), 0))


def cycle(
    system: Operator,
    solve: LinearMap,
    shift: float,
    state: Array,
    probe: Callable[[Cycle], Array],
    budget: float,
    expected: int,
    gap: Gap = distance,
) -> tuple[Cycle, Array] | None:
    """Grow a cycle until it is accurate or full, and return it with its errors. None if at rest.

    There is an error for each row of weights that `probe` gives. `expected` is about how many
    vectors it will take, or 0 if that is not known.
    """
    basis = np.empty((BASIS_SIZE + 1, state.size))
    hessenberg = np.zeros((BASIS_SIZE + 1, BASIS_SIZE))
    # Near the steady state this is all rounding, whose mass would make a mode that grows.
    increment = system.strip_mass(solve(shift * system.rate(state)))
    norm = float(np.linalg.norm(increment))
    if norm < 1e-100:
        return None
    basis[0] = increment / norm
    seen, previous = system.error_norm(state[None]), None
    check = min(max(expected - 2 * _STRIDE, 2 * _STRIDE), BASIS_SIZE - _STRIDE)
    for size in range(1, BASIS_SIZE + 1):
        vector, known = solve(basis[size - 1]), basis[:size]
        length = _orthogonalise(vector, known, hessenberg[:size, size - 1])
        hessenberg[size, size - 1] = length
        if length < 1e-13:  # the space is invariant, so the result is exact
            found = Cycle(known, hessenberg[:size, :size], norm, shift)
            return found, np.zeros(len(probe(found)))
        # Left alone, a trace of mass would grow with each new vector.
        np.divide(system.strip_mass(vector), length, out=basis[size])
        if size < check:
            continue
        found = Cycle(known, hessenberg[:size, :size], norm, shift)
        seen = np.vstack([seen, system.error_norm(basis[len(seen) - 1 : size])])
        outputs = seen[0] + probe(found) @ seen[1:]
        skipped = 0
        if previous is not None:
            errors = gap(outputs, previous)
            if errors.max() <= budget:
                break
            skipped = _checks_to_skip(errors.max() / budget, size)
        previous, check = None if skipped else outputs, size + (1 + skipped) * _STRIDE
    return found, errors
