"""A direct solver for Σ_k radial_k ⊗ angular_k, on elements that share their end nodes.

The nodes inside each element are eliminated with a dense inverse. What is left is block
tridiagonal in the nodes between elements, and goes to LAPACK's banded solver. Round a period
those nodes are taken from either side in turn, which keeps it banded.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from fpgyro.units import CACHED, Array


def memory(elements: int, order: int, modes: int, periodic: bool) -> int:
    """The bytes that a factorisation needs at its peak."""
    kept = elements * ((order - 1) * (order + 3) + 10 + 3 * periodic) * modes**2
    return 8 * (kept + 4 * max(CACHED, ((order + 1) * modes) ** 2))


def _places(count: int, periodic: bool) -> NDArray[np.intp]:
    """Where each node between `count` elements is in the banded matrix, from x = 0 to x = 1."""
    nodes = np.arange(count + 1)
    return np.append(np.minimum(2 * nodes, 2 * (count - nodes) - 1)[:-1], 0) if periodic else nodes


class Condensed:
    """`radial` is indexed by element, node, node and term; `angular` by term, mode and mode."""

    def __init__(self, radial: Array, angular: Array, periodic: bool) -> None:
        count, nodes = radial.shape[:2]
        modes = angular.shape[-1]
        inner = (nodes - 2) * modes
        order = [*range(1, nodes - 1), 0, nodes - 1]  # the two ends last
        radial = radial[:, order][:, :, order]
        angular = angular.transpose(1, 0, 2)

        self._forward = np.empty((count, inner + 2 * modes, inner))
        self._backward = np.empty((count, inner, 2 * modes))
        ends = np.empty((count, 2 * modes, 2 * modes))
        step = max(1, CACHED // (nodes * modes) ** 2)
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

        places = _places(count, periodic)
        rows = modes * np.column_stack([places[:-1], places[1:]])[..., None] + np.arange(modes)
        self._both_ends = rows = rows.reshape(count, -1, 1)
        self._size, self._band = rows.max() + 1, int(np.ptp(rows, axis=1).max())
        banded = np.zeros((self._size, 3 * self._band + 1))
        for half in (slice(modes), slice(modes, None)):  # the neighbours of a node both add to it
            columns = rows[:, half].swapaxes(1, 2)
            banded[columns, 2 * self._band + rows - columns] += ends[:, :, half]
        self._factors, self._pivots, _ = lapack.dgbtrf(
            banded.T, self._band, self._band, overwrite_ab=1
        )

    def solve(self, load: Array) -> Array:
        """Solve in place, by element, node and mode. The loads on a shared node add up."""
        count, _, modes = load.shape
        flat, band = load.reshape(count, -1, 1), self._band
        partial = self._forward @ flat[:, modes:-modes]
        on_ends = np.hstack([flat[:, :modes], flat[:, -modes:]]) - partial[:, -2 * modes :]
        shared = np.bincount(self._both_ends.ravel(), on_ends.ravel(), self._size)
        solved, _ = lapack.dgbtrs(self._factors, band, band, shared, self._pivots)
        ends = solved.take(self._both_ends)
        flat[:, :modes], flat[:, -modes:] = ends[:, :modes], ends[:, modes:]
        flat[:, modes:-modes] = partial[:, : -2 * modes] - self._backward @ ends
        return load
