"""The solution of u' = A u at many times, by restarted shift-and-invert Arnoldi.

With Z = (I − hA)⁻¹, each cycle writes u(t + τ) = u(t) + g(Z) w, where w = Z h A u(t) and
g(z) = (exp(τ(1 − 1/z)/h) − 1)/(z − 1). The vector w holds no mass, nor does any Z^k w, so mass
is conserved however early the Arnoldi process stops. One cycle serves every τ that it reaches.
"""

import math
from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from fpgyro.solvers.readings import distance
from fpgyro.units import Array

LinearMap: TypeAlias = Callable[[Array], Array]

#: The most Arnoldi vectors that are held at once.
BASIS_SIZE = 50
_FIRST_CHECK, _STRIDE = 10, 5
# In units of h: the longest cycle, and the one that carries a sharp front at least cost.
_REACH, _BEST_SPAN = 150, 60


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


def _cycle(
    system: System, solve: LinearMap, shift: float, state: Array, spans: Array, budget: float
) -> tuple[Array, _Approximation, Array] | None:
    """Grow a basis until it is accurate at all `spans`, or full. None if nothing moves.

    Returns the basis, the approximation, and its estimated error at each span.
    """
    basis = np.empty((BASIS_SIZE + 1, state.size))
    hessenberg = np.zeros((BASIS_SIZE + 1, BASIS_SIZE))
    increment = solve(shift * system.rate(state))
    norm = float(np.linalg.norm(increment))
    if norm < 1e-100:
        return None
    basis[0] = increment / norm
    seen, previous = system.gauge(state[None]), None
    check, skipped = _FIRST_CHECK, False
    for size in range(1, BASIS_SIZE + 1):
        vector, known = solve(basis[size - 1]), basis[:size]
        overlap = known @ vector
        vector -= overlap @ known
        # Without this second pass the basis loses its orthogonality, and Ritz values go astray.
        again = known @ vector
        vector -= again @ known
        length = math.sqrt(vector @ vector)
        hessenberg[:size, size - 1], hessenberg[size, size - 1] = overlap + again, length
        if length < 1e-13:  # the space is invariant, so the result is exact
            exact = _Approximation(hessenberg[:size, :size], norm, shift)
            return known, exact, np.zeros(spans.size)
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
            # Checks are not free, so skip some while the goal is far.
            far = previous is not None and not skipped and errors.max() > 3e3 * budget
            ahead = min(size + 3 * _STRIDE, BASIS_SIZE - _STRIDE) if far else 0
            previous, skipped, check = readings, ahead > size + _STRIDE, max(ahead, size + _STRIDE)
    return known, approximation, errors


def propagate(
    system: System,
    state: Array,
    times: Array,
    tolerance: float,
    settling: float,
    *,
    cycles: int = 1000,
    record: LinearMap | None = None,
    tick: Callable[[float], None] = lambda done: None,
) -> tuple[Array, float]:
    """Readings at `times`, and their estimated error; NaN and infinity if `cycles` do not suffice.

    `settling` is a rough time to reach the steady state. `record` replaces the reading, and
    `tick` is told the fraction of the work that is done.
    """
    record = record or system.read
    output = np.repeat(record(state[None]), times.size, axis=0)
    done = int(times[0] == 0)
    if done == times.size:
        return output, 0.0
    longest = settling / 4
    shift = min(times[done] / 7, times[-1] / _BEST_SPAN, longest)
    solve: LinearMap | None = None
    now, error, accepted = 0.0, 0.0, 0

    for _ in range(cycles):
        solve = solve or system.resolvent(shift)
        budget = (tolerance - error) / (3 + accepted)
        waiting = times[done] - now
        left = times[-1] - now
        furthest = left if left < 2 * _REACH * shift else _REACH * shift
        spans = np.geomspace(min(waiting, 3 * shift, furthest), furthest, 24)
        cycle = _cycle(system, solve, shift, state, spans, budget)
        if cycle is None:
            output[done:] = record(state[None])
            return output, error
        basis, approximation, errors = cycle

        # A span will do if it is accurate, and so is every output time before it.
        later = spans >= waiting
        errors[later] = np.maximum.accumulate(errors[later])
        (good,) = np.nonzero(errors <= budget)
        if not good.size:
            shift, solve = shift / 3, None
            if shift < 1e-9 * min(waiting, longest):
                break
            continue
        span = spans[good[-1]]
        error, accepted = error + errors[good[-1]], accepted + 1

        finished = span == left
        reached = times.size if finished else int(np.searchsorted(times, now + span, "right"))
        if reached > done:
            weights = approximation.weights(times[done:reached] - now)
            if len(weights) < len(basis):
                output[done:reached] = record(state + weights @ basis)
            else:
                seen = record(np.vstack([state, basis]))
                output[done:reached] = seen[0] + weights @ seen[1:]
        done, now = reached, now + span
        if done == times.size:
            return output, float(error)
        before, state = state, state + approximation.weights(np.array([span]))[0] @ basis
        gauges = system.gauge(np.stack([state, before]))
        if np.abs(gauges[0, 1:]).max() > 10:  # fractions of the cells: the scheme is unstable
            break
        if span >= 5 * settling and distance(*gauges) <= budget:
            output[done:] = record(state[None])
            return output, float(error + budget)
        tick(min(1.0, now / min(times[-1], 10 * settling)))

        # The first cycle leaves the roughness of the start behind.
        easier = accepted == 1 or span > 80 * shift
        growth = 10 if span == furthest else 2.5 if easier else 1.2
        wanted = min(max(growth * span / _BEST_SPAN, shift / 2), (times[-1] - now) / 20, longest)
        if not 0.6 < wanted / shift < 2 and times[-1] - now > min(span, 30 * shift):
            shift, solve = wanted, None
    return np.full_like(output, np.nan), np.inf
