"""Spectral elements in x = r/R: polynomials that are joined at the faces, or not.

A function is held by its values at the nodes. Each is scaled by the root of its node's share of
the volume, so that the mass matrix is the identity.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray
from scipy import sparse

from fpgyro.model.domain import Domain
from fpgyro.solvers.initial import Start
from fpgyro.solvers.numerics.interpolation import from_stencils
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.theory.quadrature import gauss, gauss_rule
from fpgyro.units import Array

#: The number of nodes that an element adds.
ORDER = 6


class Lagrange:
    """The polynomials on [0, 1] that are 1 at one of `nodes` and 0 at the others."""

    def __init__(self, nodes: Array) -> None:
        self.series = np.linalg.inv(legendre.legvander(2 * nodes - 1, nodes.size - 1))
        values = np.linalg.inv(polynomial.polyvander(2 * nodes - 1, nodes.size - 1))
        self._powers = values, polynomial.polyder(values, scl=2)

    def __call__(self, points: Array, derivative: int = 0) -> Array:
        """The polynomials' values, or with 1 their slopes, along a new last axis."""
        powers = self._powers[derivative]
        values = np.vander(2 * points.ravel() - 1, len(powers), increasing=True) @ powers
        return values.reshape(*points.shape, -1)


_TOP = legendre.Legendre.basis(ORDER)
_LOBATTO = np.concatenate([[0], (_TOP.deriv().roots().real + 1) / 2, [1]])
_LOBATTO_WEIGHTS = 1 / (ORDER * (ORDER + 1) * _TOP(2 * _LOBATTO - 1) ** 2)


@dataclass(frozen=True)
class Panels:
    """Points for integrals over the elements, with a row for each part of one."""

    x: Array
    volumes: Array
    element: NDArray[np.intp]
    #: x within its element, from 0 to 1.
    local: Array

    def summed(self, parts: Array) -> Array:
        """From a row for each panel to a row for each element."""
        return np.add.reduceat(parts, np.flatnonzero(np.diff(self.element, prepend=-1)))


class Space:
    """`index` and `scale` have a row for each element, and a column for each of its nodes."""

    polynomials: Lagrange
    index: NDArray[np.intp]
    scale: Array
    #: The x of each node, and the root of its volume.
    nodes: Array
    roots: Array

    def __init__(self, faces: Array, domain: Domain) -> None:
        self.faces, self.count = faces, faces.size - 1
        self.dimension, self.periodic = domain.dimension, domain.periodic
        self.widths = np.diff(faces)[:, None]

    @property
    def size(self) -> int:
        return self.nodes.size

    def area(self, x: Array) -> Array:
        """The volume per unit x."""
        return np.ones_like(x) if self.dimension == 2 else 2 * x

    def panels(self, knots: Array, count: int = ORDER + 1) -> Panels:
        """The elements, split at `knots`, with `count` Gauss points in each part."""
        cuts = np.union1d(self.faces, knots[knots < self.faces[-1]])
        x, weights = gauss(cuts, count)
        element = np.searchsorted(self.faces, cuts[:-1], "right") - 1
        # Not from x, which has too few digits for a thin element.
        start, length = cuts[:-1] - self.faces[element], np.diff(cuts)
        local = (start[:, None] + length[:, None] * gauss_rule(count)[0]) / self.widths[element]
        return Panels(x, weights * self.area(x), element, local)

    def _sums(self, element: NDArray[np.intp], local: Array, weights: Array) -> sparse.csr_array:
        """Weighted sums of each basis function over rows of points, each row in one element."""
        entries = (weights[:, None] @ self.polynomials(local))[:, 0] * self.scale[element]
        return from_stencils(self.index[element], entries, self.size)

    def sums(self, x: Array, weights: Array) -> sparse.csr_array:
        """Weighted sums of each basis function over rows of points that are given by x."""
        element = np.clip(np.searchsorted(self.faces, x.mean(axis=1)) - 1, 0, self.count - 1)
        return self._sums(element, (x - self.faces[element, None]) / self.widths[element], weights)

    def enclosing(self, points: Array) -> LinearMap:
        """The map from functions, in columns, to their volume integrals inside each of `points`."""
        ends = np.append(self.faces[1:], np.minimum(points, self.faces[-1]))
        element = np.searchsorted(self.faces[1:], ends)
        # The integrals from each element's inner face: over all of it, and then up to each point.
        starts, (nodes, weights) = self.faces[element, None], gauss_rule(ORDER // 2 + 1)
        lengths = ends[:, None] - starts
        volumes = lengths * weights * self.area(starts + lengths * nodes)
        sums = self._sums(element, lengths / self.widths[element] * nodes, volumes)

        def inside(modes: Array) -> Array:
            whole, last = np.split(sums @ modes, [self.count])
            last += (np.cumsum(whole, axis=0) - whole)[element[self.count :]]
            return last

        return inside

    def at_gauss_nodes(self, modes: Array) -> Array:
        """The values there of functions whose nodes are along the last axis but one."""
        values = self.polynomials(gauss_rule(ORDER)[0]) * self.scale[:, None]
        return (values @ modes[..., self.index, :]).reshape(*modes.shape[:-2], -1, modes.shape[-1])

    def coarse_sums(self) -> Array:
        """Rows that integrate a function over four nested regions; the last is the whole vessel."""
        return self.roots * (4 * np.arange(self.size) < self.size * np.arange(1, 5)[:, None])

    def project(self, profile: Start) -> Array:
        """The profile as a function of this space."""
        _, x, mass = profile.cells(self.faces, ORDER // 2 + 2)
        within = x[:, 0] < self.faces[-1]
        return self.sums(x[within], mass[within]).sum(axis=0)

    def carried(self, old: "Space", modes: Array) -> Array:
        """Functions, in columns, from the same kind of space on another mesh."""
        raise NotImplementedError


class Discontinuous(Space):
    """Of degree `ORDER` − 1, with values at Gauss nodes."""

    polynomials = Lagrange(gauss_rule(ORDER)[0])

    def __init__(self, faces: Array, domain: Domain) -> None:
        super().__init__(faces, domain)
        nodes, weights = gauss(faces, ORDER)
        roots = np.sqrt(weights * self.area(nodes))
        self.nodes, self.roots, self.scale = nodes.ravel(), roots.ravel(), 1 / roots
        self.index = np.arange(nodes.size).reshape(nodes.shape)

    def divergence(self, flux: Array) -> Array:
        """The divergence within each element, of values whose nodes are the last axis but one."""
        slopes = self.polynomials(gauss_rule(ORDER)[0], 1) / self.widths[..., None]
        by_element = flux.reshape(*flux.shape[:-2], self.count, ORDER, -1)
        widening = (self.dimension - 2) / self.nodes[:, None]
        return (slopes @ by_element).reshape(flux.shape) + widening * flux

    def along_line(self, weight: Array) -> Array:
        """The row that takes a function f to ∫ weight · f dx, given the weight at the nodes."""
        return weight * (gauss(self.faces, ORDER)[1] * self.scale).ravel()

    def carried(self, old: Space, modes: Array) -> Array:
        """Functions from another mesh, by projection, which keeps the mass."""
        here, there = self.panels(old.faces, ORDER), old.panels(self.faces, ORDER)
        element, volumes = np.repeat(here.element, ORDER), there.volumes.reshape(-1, 1)
        tests = self._sums(element, here.local.reshape(-1, 1), np.ones_like(volumes))
        values = old._sums(np.repeat(there.element, ORDER), there.local.reshape(-1, 1), volumes)
        return tests.T @ (values @ modes)


class Continuous(Space):
    """Of degree `ORDER`, with values at Lobatto nodes, and periodic or 0 at both ends."""

    polynomials = Lagrange(_LOBATTO)

    def __init__(self, faces: Array, domain: Domain) -> None:
        super().__init__(faces, domain)
        self.index = ORDER * np.arange(self.count)[:, None] + np.arange(ORDER + 1)
        nodes = faces[:-1, None] + self.widths * _LOBATTO
        shares = self.widths * _LOBATTO_WEIGHTS * self.area(nodes)
        self.nodes = np.append(nodes[:, :-1], faces[-1])
        if self.periodic:
            self.index[-1, -1], self.nodes = 0, self.nodes[:-1]
        self.roots = np.sqrt(np.bincount(self.index.ravel(), shares.ravel()))
        self.roots[[0, -1]] *= self.periodic
        self.scale = 1 / np.where(self.roots > 0, self.roots, np.inf)[self.index]

    def carried(self, old: Space, modes: Array) -> Array:
        """Functions from another mesh, by interpolation."""
        return old.sums(self.nodes[:, None], self.roots[:, None]) @ modes
