"""Derivatives along one coordinate, as matrices between its nodes. All of them conserve mass."""

import math

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg, special

from fpgyro.solvers.numerics.interpolation import lagrange_weights
from fpgyro.theory.quadrature import gauss, gauss_rule
from fpgyro.units import Array

#: Nodes in an element, and on either side of the middle of a stencil.
NODES = 4


class Derivatives:
    """The flux across a face is Lax and Friedrichs's: central, plus a `smoothing`."""

    x: Array
    weights: Array
    #: The divergence of a flux, of which none passes a wall.
    divergence: Array
    #: For each end that is a wall: the divergence of its own flux, as if that went out through it.
    walls: list[Array]
    #: At the nodes of an element that lies on a wall, its width, with the sign of the way there.
    to_wall: Array

    def inside(self, x: Array) -> Array:
        raise NotImplementedError

    def smoothing(self, speeds: Array) -> Array:
        """What damps the shortest waves, for the highest speed at each node."""
        raise NotImplementedError

    def gradient(self, divergence: Array) -> Array:
        """Minus the adjoint, so that diffusion cannot make anything grow."""
        return -divergence.T * self.weights / self.weights[:, None]


class Periodic(Derivatives):
    """Differences of order 2 `NODES` on an even grid. Between the nodes is a Fourier series."""

    def __init__(self, count: int) -> None:
        self.x, self.weights = (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
        k = np.arange(-NODES, NODES + 1)
        binomial = (-1.0) ** k * special.comb(2 * NODES, NODES + k) / math.comb(2 * NODES, NODES)
        stencils = np.zeros((2, count))
        stencils[:, k] = binomial / np.where(k, k, np.inf), binomial / NODES
        self.divergence, self._smoothing = (count * linalg.circulant(each) for each in stencils)
        self.walls, self.to_wall = [], 0 * self.x

    def smoothing(self, speeds: Array) -> Array:
        return speeds.max() * self._smoothing

    def inside(self, x: Array) -> Array:
        k = np.fft.rfftfreq(count := self.x.size, 1 / count)
        waves = np.sinc(k * x[:, None]) * np.exp(1j * np.pi * k * (1 / count - x[:, None]))
        return x[:, None] * np.fft.irfft(waves, count)


class Elements(Derivatives):
    """Discontinuous Galerkin elements on Gauss nodes. The volume inside x goes as x^`power`."""

    def __init__(self, faces: Array, power: int) -> None:
        self._faces, self._power, each = faces, power, np.eye(faces.size - 1)
        self.x, lengths = map(np.ravel, gauss(faces, NODES))
        self.weights, areas = lengths * self._area(self.x), self._area(faces)
        shapes = np.linalg.inv(polynomial.polyvander(nodes := gauss_rule(NODES)[0], NODES - 1))
        slopes = polynomial.polyval(nodes, polynomial.polyder(shapes))  # by function and node
        left, right = (np.kron(each, polynomial.polyval(end, shapes)) for end in (0, 1))
        jump, mean = right[:-1] - left[1:], (right[:-1] + left[1:]) / 2
        lifted, weights = jump.T * areas[1:-1], self.weights[:, None]
        self.divergence = (
            lifted @ mean - np.kron(each / np.diff(faces), slopes) * weights.T
        ) / weights
        self.to_wall = np.repeat((each[-1] - each[0]) * np.diff(faces), NODES)
        self._jump, self._lifted = jump, lifted / weights
        self.walls = [
            areas[i] * np.outer(x[i], x[i]) / weights for i, x in ((0, left), (-1, right))
        ]

    def smoothing(self, speeds: Array) -> Array:
        """Each face has its own speed, for the narrowest elements are where the water is slow."""
        on_faces = np.maximum(speeds[NODES::NODES], speeds[NODES - 1 : -1 : NODES])
        return self._lifted * on_faces @ self._jump / 2

    def _area(self, x: Array) -> Array:
        return self._power * x ** (self._power - 1)

    def inside(self, x: Array) -> Array:
        (nodes, weights), first, widths = gauss_rule(NODES), self._faces[:-1], np.diff(self._faces)
        owner = np.minimum(self._faces.searchsorted(x, "right") - 1, first.size - 1)
        part = (x - first[owner])[:, None]
        values = lagrange_weights((part / widths[owner, None] * nodes).ravel(), nodes)
        values = values.reshape(-1, NODES, NODES)  # by x, by point of the part, and by node
        volumes = part * weights * self._area(first[owner, None] + part * nodes)
        whole = np.arange(first.size) < owner[:, None]
        found = whole[..., None] * self.weights.reshape(-1, NODES)
        found[np.arange(x.size), owner] = (volumes[..., None] * values).sum(axis=1)
        return found.reshape(x.size, -1)
