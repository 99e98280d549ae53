"""The few cells from which a culture's many members are interpolated."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.numerics.interpolation import lagrange_weights
from fpgyro.units import Array

_AT_ONCE = 10_000_000  # factors of Lagrange's polynomials


def _gauss_nodes(x: Array, weight: Array, count: int) -> Array:
    """Those of weighted points, by Lanczos' method. There are fewer if the points run out."""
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
    """The directions in which the members' coordinates vary, and by how much."""

    def __init__(self, members: Members, with_shape: bool) -> None:
        self._members, self._with_shape = members, with_shape
        weight, points = members.weight / members.weight.sum(), self._coordinates(members)
        self._centre = weight @ points
        points = points - self._centre
        covariance = points.T * weight @ points
        variances, directions = linalg.eigh(covariance)
        if np.abs(np.triu(covariance, 1)).max() < 1e-9 * variances.max():  # take the plain ones
            order = np.argsort(np.diag(covariance), kind="stable")
            directions = np.eye(variances.size)[:, order]
        varied = variances > max(1e-13 * variances.max(), 1e-26)
        self._directions, self.deviations = directions[:, varied], np.sqrt(variances[varied])

    def _coordinates(self, members: Members) -> Array:
        return members.coordinates(self._with_shape)

    def places(self, members: Members) -> Array:
        """Where cells lie, with a row for each axis."""
        return ((self._coordinates(members) - self._centre) @ self._directions).T

    def grid(self, counts: list[int]) -> "Grid":
        """The Gauss grid with so many nodes along each axis."""
        pairs = zip(self.places(self._members), counts, strict=True)
        along = [_gauss_nodes(x, self._members.weight, count) for x, count in pairs]
        nodes = self._centre[None]
        for x, direction in zip(along, self._directions.T, strict=True):
            nodes = (nodes[:, None] + x[:, None] * direction).reshape(-1, self._centre.size)
        return Grid(self, along, self._members.at(nodes))


@dataclass(frozen=True)
class Grid:
    """The `nodes`, which are every combination of the places `along` each of the `axes`."""

    axes: Axes
    along: list[Array]
    nodes: Members

    def parts(self, members: Members) -> Array:
        """Each node's weight in the polynomial that interpolates to each member (rows)."""
        parts = np.ones((len(members), 1))
        for x, nodes in zip(self.axes.places(members), self.along, strict=True):
            pieces = np.array_split(x, 1 + x.size * nodes.size**2 // _AT_ONCE)
            weights = np.vstack([lagrange_weights(piece, nodes) for piece in pieces])
            parts = (parts[:, :, None] * weights[:, None]).reshape(len(x), -1)
        return parts
