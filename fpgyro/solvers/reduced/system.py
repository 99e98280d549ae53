"""FiPy's operator, acting on the fraction of cells inside each face.

That unknown is 0 on the axis and 1 at the wall, so rounding cannot leak mass, and its error is
the very one that the tolerance bounds.
"""

import numpy as np
from scipy import linalg, sparse

from fpgyro.solvers.propagation import LinearMap
from fpgyro.solvers.readings import moment_weight
from fpgyro.solvers.reduced.assembly import FiniteVolumes
from fpgyro.units import Array


def _cubic_interpolation(nodes: Array, points: Array) -> sparse.csr_array:
    """The matrix that takes values at `nodes` to `points`, through the four nearest."""
    first = np.clip(np.searchsorted(nodes, points) - 2, 0, nodes.size - 4)
    stencil = first[:, None] + np.arange(4)
    near = nodes[stencil]
    weights = np.ones_like(near)
    for offset in (1, 2, 3):
        other = np.roll(near, offset, axis=1)
        weights *= (points[:, None] - other) / (near - other)
    rows = np.arange(0, stencil.size + 1, 4)
    return sparse.csr_array((weights.ravel(), stencil.ravel(), rows), (points.size, nodes.size))


class ReducedSystem:
    """dF/dt = −(the flux through the face), for the enclosed fraction F."""

    def __init__(self, cells: FiniteVolumes, points: Array, dimension: int) -> None:
        self._cells, self.faces = cells, cells.faces
        self._from_inside = cells.outward / cells.volumes[:-1]
        self._from_outside = cells.inward / cells.volumes[1:]
        faces, power = cells.faces, dimension - 1
        # F is smooth in the enclosed volume, and linear in it for a uniform suspension.
        self._interpolate = _cubic_interpolation(
            faces**power, np.minimum(points, faces[-1]) ** power
        )
        line = moment_weight((faces[1:] + faces[:-1]) / 2, dimension) * np.diff(faces)
        self._moment = -np.diff(line / cells.volumes, prepend=0, append=0)

    def rate(self, state: Array) -> Array:
        mass = np.diff(state)
        change = np.zeros_like(state)
        change[1:-1] = self._from_outside * mass[1:] - self._from_inside * mass[:-1]
        return change

    def resolvent(self, shift: float) -> LinearMap:
        below, above = shift * self._from_inside, shift * self._from_outside
        *factors, _ = linalg.lapack.dgttrf(-below[1:], 1 + below + above, -above[:-1])

        def solve(vector: Array) -> Array:
            result = np.zeros(vector.size)
            result[1:-1], _ = linalg.lapack.dgttrs(*factors, vector[1:-1])
            return result

        return solve

    def read(self, states: Array) -> Array:
        return np.column_stack([states @ self._moment, (self._interpolate @ states.T).T])

    def gauge(self, states: Array) -> Array:
        return self.read(states)

    def strip_mass(self, change: Array) -> Array:
        return change  # its last entry is exactly 0

    def steady(self) -> Array:
        """No flux through any face, and all the mass."""
        cells = self._cells
        if not cells.inward.any():  # dead cells
            density = np.ones_like(cells.volumes)
        else:
            density = np.append(1, np.cumprod(cells.outward / cells.inward))
        mass = np.append(0, np.cumsum(density * cells.volumes))
        return mass / mass[-1]

    def slowest_rate(self) -> float:
        """The smallest decay rate, from the symmetric matrix that is similar to the operator."""
        product = self._from_inside[1:] * self._from_outside[:-1]
        if product.min() <= 0:  # the mesh is too coarse for the drift
            return np.nan
        (rate,) = linalg.eigvalsh_tridiagonal(
            self._from_inside + self._from_outside,
            -np.sqrt(product),
            select="i",
            select_range=(0, 0),
            tol=1e-300,
        )
        return float(rate)
