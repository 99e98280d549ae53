"""A table of a few solves, from which a culture's many members are interpolated.

Its nodes are a Gauss grid in the logarithms of the cells' parameters. At a fixed time n is rough in
those, for fronts pass. It is smooth at a fixed y = ln(pace · t), so a node's history G is solved on
an even grid in y. A sum over members, Σ w G(ln pace + ln t), is then a convolution.

A culture's solve and the fit both read their cells from such a table.
"""

from itertools import product

import numpy as np
from scipy import linalg, sparse

from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.numerics.interpolation import Indices, from_stencils, lagrange, lagrange_weights
from fpgyro.units import BATCH, Array


def _gauss_nodes(x: Array, weight: Array, count: int) -> Array:
    """The Gauss nodes of weighted points, by Lanczos' method; fewer, if the points run out."""
    vectors = [np.sqrt(weight / weight.sum())]
    while len(vectors) < count:
        new, known = x * vectors[-1], np.array(vectors)
        for _ in range(2):
            new = new - (known @ new) @ known
        if (length := np.linalg.norm(new)) < 1e-7 * np.ptp(x):
            break
        vectors.append(new / length)
    known = np.array(vectors)
    return np.asarray(linalg.eigvalsh(known * x @ known.T))


class Axes:
    """The directions in which the members' coordinates vary, and by how much.

    If each member has a `leading` quantity, that changes along the last alone, to first order.
    """

    def __init__(self, members: Members, with_shape: bool, leading: Array | None = None) -> None:
        self.members, self._with_shape = members, with_shape
        weight, points = members.weight / members.weight.sum(), members.coordinates(with_shape)
        self._centre = weight @ points
        covariance = (points - self._centre).T * weight @ (points - self._centre)
        variances, directions = linalg.eigh(covariance)
        if np.abs(np.triu(covariance, 1)).max() < 1e-9 * variances.max():  # take the plain ones
            directions = np.eye(variances.size)[:, np.argsort(np.diag(covariance), kind="stable")]
        varied = variances > max(1e-13 * variances.max(), 1e-26)
        self._directions, self.deviations = directions[:, varied], np.sqrt(variances[varied])
        self._back = self._directions.T
        if leading is not None and varied.any():  # in units of the deviations, any turn is as good
            slope = self.places(members) * weight @ np.log(leading) / self.deviations
            turn = linalg.qr(slope[:, None])[0][:, ::-1]
            self._back = (self._directions * self.deviations @ turn).T
            self._directions = self._directions / self.deviations @ turn
            self.deviations = linalg.norm(self._back, axis=1)

    def places(self, members: Members) -> Array:
        """Where cells lie, with a row for each axis."""
        return ((members.coordinates(self._with_shape) - self._centre) @ self._directions).T

    def cells(self, along: list[Array]) -> Members:
        """The cells at every combination of some places `along` each axis."""
        return self.members.at(self._centre + np.array([*product(*along)]) @ self._back)


class Table:
    """`counts` has the number of nodes along each of the `axes`. The grid in y has this `step`."""

    def __init__(self, axes: Axes, counts: list[int], step: float) -> None:
        self._axes, self.step = axes, step
        pairs = zip(axes.places(axes.members), counts, strict=True)
        self._along = [_gauss_nodes(x, axes.members.weight, count) for x, count in pairs]
        self.nodes = axes.cells(self._along)

    def parts(self, members: Members) -> Array:
        """Each node's weight in the polynomial that interpolates to each member (rows)."""
        parts = np.ones((len(members), 1))
        for x, nodes in zip(self._axes.places(members), self._along, strict=True):
            pieces = np.array_split(x, 1 + x.size * nodes.size**2 // BATCH)
            weights = np.vstack([lagrange_weights(piece, nodes) for piece in pieces])
            parts = (parts[:, :, None] * weights[:, None]).reshape(len(x), -1)
        return parts

    def on_grid(self, values: Array) -> tuple[Indices, sparse.csr_array]:
        """The grid points about the logarithms of paces or times, and the matrix from those."""
        near, weights = lagrange(np.log(values) / self.step)
        points, places = np.unique(near, return_inverse=True)
        return points, from_stencils(places.reshape(near.shape), weights, points.size)

    def times(self, points: Indices, paces: Array) -> Array:
        """When cells with these paces (rows) are at these points of the grid, in s."""
        return np.exp(self.step * points) / paces[:, None]
