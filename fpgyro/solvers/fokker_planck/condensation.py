"""A direct solver for Σ_k radial_k ⊗ angular_k, on elements that share their end nodes.

The nodes inside each element are eliminated with a dense inverse. What is left is block
tridiagonal in the nodes between elements, and goes to LAPACK's banded solver.
"""

import numpy as np
from scipy.linalg import lapack

from fpgyro.units import Array

_CHUNK = 250_000  # matrix entries that are worked on at once


def memory(elements: int, order: int, modes: int) -> int:
    """The bytes that a factorisation needs at its peak."""
    kept = elements * ((order - 1) * (order + 3) + 10) * modes**2
    return 8 * (kept + 4 * max(_CHUNK, ((order + 1) * modes) ** 2))


class Condensed:
    """`radial` is indexed by element, node, node and term; `angular` by term, mode and mode."""

    def __init__(self, radial: Array, angular: Array) -> None:
        count, nodes = radial.shape[:2]
        modes = angular.shape[-1]
        inner = (nodes - 2) * modes
        order = [*range(1, nodes - 1), 0, nodes - 1]  # the two ends last
        radial = radial[:, order][:, :, order]
        angular = angular.transpose(1, 0, 2)

        self._forward = np.empty((count, inner + 2 * modes, inner))
        self._backward = np.empty((count, inner, 2 * modes))
        ends = np.empty((count, 2 * modes, 2 * modes))
        step = max(1, _CHUNK // (nodes * modes) ** 2)
        for part in (slice(first, first + step) for first in range(0, count, step)):
            blocks = (radial[part, :, None] @ angular).reshape(-1, nodes * modes, nodes * modes)
            inverse = self._forward[part, :inner]
            for target, block in zip(inverse, blocks, strict=True):
                factors, pivots, _ = lapack.dgetrf(block[:inner, :inner].T)
                target[:] = lapack.dgetri(factors, pivots, lwork=64 * inner, overwrite_lu=1)[0].T
            self._forward[part, inner:] = blocks[:, inner:, :inner] @ inverse
            self._backward[part] = inverse @ blocks[:, :inner, inner:]
            ends[part] = (
                blocks[:, inner:, inner:] - blocks[:, inner:, :inner] @ self._backward[part]
            )

        self._band = 2 * modes - 1
        banded = np.zeros(((count + 1) * modes, 3 * self._band + 1))
        row, column = np.indices((2 * modes, 2 * modes))
        for element, block in enumerate(ends):
            banded[element * modes + column, 2 * self._band + row - column] += block
        self._factors, self._pivots, _ = lapack.dgbtrf(
            banded.T, self._band, self._band, overwrite_ab=1
        )
        self._shape = (count, nodes - 1, modes)

    def solve(self, load: Array) -> Array:
        """Solve in place. `load` has a row for each node and a column for each mode."""
        count, stride, modes = self._shape
        inside = load[:-1].reshape(self._shape)[:, 1:]
        partial = (self._forward @ inside.reshape(count, -1, 1))[..., 0]
        shared = load[::stride].copy()
        shared[:-1] -= partial[:, -2 * modes : -modes]
        shared[1:] -= partial[:, -modes:]
        solved, _ = lapack.dgbtrs(
            self._factors, self._band, self._band, shared.ravel(), self._pivots
        )
        load[::stride] = shared = solved.reshape(-1, modes)
        both = np.concatenate([shared[:-1], shared[1:]], axis=1)[..., None]
        inside[:] = (partial[:, : -2 * modes] - (self._backward @ both)[..., 0]).reshape(
            inside.shape
        )
        return load
