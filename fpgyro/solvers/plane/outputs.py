"""What is read off a state in two dimensions, as rows that `numerics.outputs.distance` takes.

A density gives the line moment of n along x, the mean of z, and then the enclosed fraction at a
grid of `Corners`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from fpgyro.model import domains
from fpgyro.solvers.numerics.outputs import mean_from, moment_weight
from fpgyro.solvers.request import Request
from fpgyro.theory.quadrature import gauss
from fpgyro.units import Array


class Line(Protocol):
    """The functions of one coordinate of which a density is made, one for each of the nodes `x`."""

    @property
    def x(self) -> Array: ...

    @property
    def weights(self) -> Array:
        """The volume that each node stands for, as a fraction of the whole."""

    def inside(self, x: Array) -> Array:
        """The integral of each function (columns) over the volume inside each x."""


class Corners(NamedTuple):
    """The user's edges, and others at which two runs are set side by side."""

    x: Array
    z: Array

    @classmethod
    def of(cls, request: Request) -> "Corners":
        return cls(*(np.union1d(own, np.arange(21) / 20) for own in request.scaled_grid))

    @property
    def size(self) -> int:
        return self.x.size * self.z.size

    def enclosed(self, outputs: Array) -> Array:
        """The enclosed fraction among the outputs, by time, z and x."""
        return outputs[:, 2:].reshape(-1, self.z.size, self.x.size)


def reader(lines: Sequence[Line], request: Request, points: Corners) -> Callable[[Array], Array]:
    """From n at the nodes, by z and x, to its outputs. Both means are integrals by parts."""
    (across, up), domain = lines, request.domain
    x, dx = map(np.ravel, gauss(np.sin(np.linspace(0, np.pi / 2, 201)) ** 2, 3))
    if domain.dimension == 3:
        moment = (across.weights + dx / x**2 @ across.inside(x)) / 2
    else:
        moment = moment_weight(1.0, domain) * across.weights - dx @ across.inside(x)
    height = up.weights - dx @ up.inside(x)
    left, below = across.inside(points.x), up.inside(points.z)

    def read(n: Array) -> Array:
        return np.append([up.weights @ n @ moment, height @ n @ across.weights], below @ n @ left.T)

    return read


def variables(outputs: Array, request: Request, points: Corners) -> dict[str, Array]:
    """The enclosed fraction at the user's edges, and the mean place in m."""
    x, z = map(np.searchsorted, points, request.scaled_grid)
    return {
        "enclosed_fraction": points.enclosed(outputs)[:, z[:, None], x],
        "mean_radius": mean_from(outputs[:, 0], request.domain),
        "mean_height": domains(request.flow)[1].size * outputs[:, 1],
    }
