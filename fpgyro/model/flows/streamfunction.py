"""A flow in a plane as a stream function ψ, with u = ∂_z ψ and w = −∂_x ψ.

ψ is a quintic spline, so the velocity has no divergence, and its gradient is smooth.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from fpgyro.model.domain import Domain
from fpgyro.model.fields import where_most
from fpgyro.units import Array

#: From the x and the z of a grid, to a velocity on it, by component, z and x.
OnGrid = Callable[[Array, Array], Array]

DEGREE = 5


def _every_spline(size: float, intervals: int) -> Any:
    from scipy.interpolate import BSpline  # which the command line's help must not load

    knots = size * np.arange(-DEGREE, intervals + DEGREE + 1) / intervals
    return BSpline(knots, np.eye(intervals + DEGREE), DEGREE)


@lru_cache(64)
def _basis(size: float, intervals: int, order: int, places: tuple[float, ...]) -> Any:
    """A derivative of each spline (columns) at each place."""
    from scipy.sparse import csr_array

    return csr_array(_every_spline(size, intervals)(places, order))


@dataclass(frozen=True, eq=False)
class StreamFunction:
    """The `coefficients` are those of B-splines on even knots, by z and x, in m²/s."""

    coefficients: Array
    width: float
    depth: float
    #: The root mean square of what was taken out of the user's velocity, over that of the whole.
    removed: float = 0.0

    @property
    def intervals(self) -> tuple[int, int]:
        """The numbers of polynomial pieces along x and z."""
        return self.coefficients.shape[1] - DEGREE, self.coefficients.shape[0] - DEGREE

    def __call__(self, x: Array, z: Array, by_x: int = 0, by_z: int = 0) -> Array:
        """ψ on the grid of these x and z, by z and x, or its derivative of these orders."""
        across = _basis(self.width, self.intervals[0], by_x, tuple(np.ravel(x).tolist()))
        up = _basis(self.depth, self.intervals[1], by_z, tuple(np.ravel(z).tolist()))
        return (up @ (across @ self.coefficients.T).T).reshape(np.shape(z)[:1] + np.shape(x))

    def on_grid(self, x: Array, z: Array) -> Array:
        return np.array([self(x, z, 0, 1), -self(x, z, 1, 0)])

    def __mul__(self, factor: float) -> "StreamFunction":
        return replace(self, coefficients=factor * self.coefficients)

    def __hash__(self) -> int:
        return hash((self.coefficients.tobytes(), self.width, self.depth))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StreamFunction) and hash(self) == hash(other)

    def __repr__(self) -> str:
        return "<stream function on {} x {} pieces>".format(*self.intervals)


class _Splines:
    """Those along one axis that repeat, or else vanish on the walls, at Gauss points.

    They are orthonormal and so are their slopes, whose mean squares are the `eigenvalues`.
    """

    def __init__(self, domain: Domain, intervals: int) -> None:
        from scipy import linalg

        every, step = _every_spline(domain.size, intervals), domain.size / intervals
        nodes, weights = np.polynomial.legendre.leggauss(4)
        self.points = step * (np.arange(intervals)[:, None] + (1 + nodes) / 2).ravel()
        self.weights = np.tile(weights / (2 * intervals), intervals)
        #: The coefficients of the function x.
        self.linear = every.t[3:-3]
        ends = [every([0, domain.size], order) * step**order for order in range(DEGREE)]
        allowed = linalg.null_space([a - b for a, b in ends] if domain.periodic else ends[0])
        values, slopes = (every(self.points, order) @ allowed for order in (0, 1))
        self.eigenvalues, vectors = linalg.eigh(
            *(each.T * self.weights @ each for each in (slopes, values))
        )
        self.coefficients = allowed @ vectors
        self.values, self.slopes = values @ vectors, slopes @ vectors


def projected(
    velocity: OnGrid, domains: Sequence[Domain], intervals: Sequence[int]
) -> tuple[StreamFunction, str]:
    """The flow that is nearest to `velocity` in the mean square, and where they differ most.

    It has no divergence, passes through no wall, and repeats where the domain does.
    """
    x, z = map(_Splines, domains, intervals)
    given, area = velocity(x.points, z.points), np.outer(z.weights, x.weights)
    u, w = area * given
    mean_u, mean_w = (each.sum() * d.periodic for each, d in zip((u, w), domains, strict=True))
    stiffness = z.eigenvalues[:, None] + x.eigenvalues
    stiffness[stiffness < 1e-3 / max(each.size for each in domains) ** 2] = np.inf  # a constant
    parts = (z.slopes.T @ u @ x.values - z.values.T @ w @ x.slopes) / stiffness
    kept = [mean_u + z.slopes @ parts @ x.values.T, mean_w - z.values @ parts @ x.slopes.T]
    missed, whole = ((given - kept) ** 2).sum(axis=0), (area * given**2).sum()
    psi = z.coefficients @ parts @ x.coefficients.T + mean_u * z.linear[:, None] - mean_w * x.linear
    removed = float(np.sqrt((area * missed).sum() / whole)) if whole else 0.0
    found = StreamFunction(psi, domains[0].size, domains[1].size, round(removed, 9))
    return found, where_most(domains, (x.points, z.points), missed)
