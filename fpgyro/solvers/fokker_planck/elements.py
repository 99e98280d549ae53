"""Mixed spectral elements in x = r/R.

Odd modes are continuous, with values at Lobatto nodes, and vanish at both ends. Even modes are
discontinuous and one degree lower, with values at Gauss nodes. Every value is scaled by the root
of its node's share of the volume, so both mass matrices are the identity.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from fpgyro.solvers.initial import Profile
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.readings import moment_weight
from fpgyro.theory.quadrature import gauss, gauss_rule
from fpgyro.units import Array

#: The polynomial degree of the odd modes, and the number of nodes that an element adds.
ORDER = 6


class _Lagrange:
    """The polynomials on [0, 1] that are 1 at one of `nodes` and 0 at the others."""

    def __init__(self, nodes: Array) -> None:
        self.series = np.linalg.inv(legendre.legvander(2 * nodes - 1, nodes.size - 1))

    def __call__(self, points: Array, derivative: int = 0) -> Array:
        series = legendre.legder(self.series, derivative, scl=2)
        return np.asarray(legendre.legvander(2 * points - 1, len(series) - 1) @ series)


_TOP = legendre.Legendre.basis(ORDER)
_LOBATTO = np.concatenate([[0], (_TOP.deriv().roots().real + 1) / 2, [1]])
_LOBATTO_WEIGHTS = 1 / (ORDER * (ORDER + 1) * _TOP(2 * _LOBATTO - 1) ** 2)
_EVEN, _ODD = _Lagrange(gauss_rule(ORDER)[0]), _Lagrange(_LOBATTO)


class Elements:
    """A mesh, and the radial factors of the equation's terms."""

    def __init__(self, faces: Array, dimension: int) -> None:
        self.faces, self.dimension, self.count = faces, dimension, faces.size - 1
        self._widths = np.diff(faces)[:, None]
        first = ORDER * np.arange(self.count)[:, None]
        self._even_index, self._odd_index = first + np.arange(ORDER), first + np.arange(ORDER + 1)
        self.even_size, self.odd_size = ORDER * self.count, ORDER * self.count + 1

        self._even_nodes, weights = gauss(faces, ORDER)
        self._even_scale = 1 / np.sqrt(weights * self._area(self._even_nodes))
        lobatto = faces[:-1, None] + self._widths * _LOBATTO
        shares = self._widths * _LOBATTO_WEIGHTS * self._area(lobatto)
        volume = np.bincount(self._odd_index.ravel(), shares.ravel())
        self._odd_roots = np.sqrt(volume)
        volume[[0, -1]] = np.inf  # the wall reflects and the axis is regular
        self._odd_scale = 1 / np.sqrt(volume[self._odd_index])

    def _area(self, x: Array) -> Array:
        """The volume per unit x."""
        return np.ones_like(x) if self.dimension == 2 else 2 * x

    def couplings(self, coefficients: list[Callable[[Array], Array] | None], knots: Array) -> Array:
        """Multiplication by each function of x, or for None the divergence, from odd to even modes.

        Indexed by element, even node, odd node and term. Integrals are split at the flow's
        `knots`, so that a coarse mesh cannot miss a thin feature.
        """
        cuts = np.union1d(self.faces, knots[knots < self.faces[-1]])
        x, weights = gauss(cuts, ORDER + 1)
        element = np.searchsorted(self.faces, cuts[:-1], "right") - 1
        local = (x - self.faces[element, None]) / self._widths[element]
        tests = (_EVEN(local) * (weights * self._area(x))[:, :, None]).swapaxes(1, 2)
        values, x = _ODD(local), x[:, :, None]
        divergence = (
            _ODD(local, 1) / self._widths[element, None] + (self.dimension - 2) * values / x
        )
        terms = [divergence if each is None else each(x) * values for each in coefficients]
        panels = np.stack([tests @ term for term in terms], axis=-1)
        blocks = np.add.reduceat(panels, np.searchsorted(cuts, self.faces[:-1]))
        return blocks * self._even_scale[:, :, None, None] * self._odd_scale[:, None, :, None]

    def top_coefficients(self) -> Array:
        """An odd mode's highest Legendre coefficient in each element, times the root of the area.

        Indexed like `couplings`, with one row and one term.
        """
        middle = (self.faces[1:, None] + self.faces[:-1, None]) / 2
        return (np.sqrt(self._area(middle)) * _ODD.series[-1] * self._odd_scale)[:, None, :, None]

    def assemble(self, blocks: Array) -> sparse.csr_array:
        """Blocks like `couplings` as one matrix, with a column for each odd node and term."""
        terms = blocks.shape[-1]
        columns = self._odd_index[:, None, :, None] * terms + np.arange(terms)
        rows = np.arange(0, blocks.size + 1, (ORDER + 1) * terms)
        return sparse.csr_array(
            (blocks.ravel(), np.broadcast_to(columns, blocks.shape).ravel(), rows),
            (rows.size - 1, self.odd_size * terms),
        )

    def _panel_sums(self, x: Array, weights: Array, odd: bool) -> sparse.csr_array:
        """Weighted sums of each basis function over the rows of `x`, each within one element."""
        polynomials, scale, index, size = (
            (_ODD, self._odd_scale, self._odd_index, self.odd_size)
            if odd
            else (_EVEN, self._even_scale, self._even_index, self.even_size)
        )
        element = np.clip(np.searchsorted(self.faces, x.mean(axis=1)) - 1, 0, self.count - 1)
        values = polynomials((x - self.faces[element, None]) / self._widths[element])
        entries = (weights[:, None] @ values)[:, 0] * scale[element]
        rows = np.arange(0, entries.size + 1, entries.shape[1])
        return sparse.csr_array((entries.ravel(), index[element].ravel(), rows), (len(x), size))

    def enclosing(self, points: Array, *, odd: bool = False) -> LinearMap:
        """The map from modes, in columns, to their volume integrals inside each of `points`."""
        points = np.minimum(points, self.faces[-1])
        panels = np.append(0, np.union1d(self.faces, points))  # the first is empty
        x, weights = gauss(panels, ORDER // 2 + 1)
        pieces = self._panel_sums(x, weights * self._area(x), odd)
        ends = np.searchsorted(panels[1:], points)
        return lambda modes: np.cumsum(pieces @ modes, axis=0)[ends]

    def coarse_sums(self, *, odd: bool = False) -> Array:
        """Rows that integrate a mode over four nested regions; the last is the whole vessel."""
        roots = self._odd_roots if odd else 1 / self._even_scale.ravel()
        return roots * (4 * np.arange(roots.size) < roots.size * np.arange(1, 5)[:, None])

    def line_moment(self) -> Array:
        """The row that takes the density to its line moment."""
        x, weights = gauss(self.faces, ORDER)
        return (moment_weight(x, self.dimension) * weights * self._even_scale).ravel()

    def project(self, profile: Profile, *, odd: bool = False) -> Array:
        """The profile's coefficients in the even or the odd space."""
        _, x, mass = profile.cells(self.faces, ORDER // 2 + 2)
        within = x[:, 0] < self.faces[-1]
        return self._panel_sums(x[within], mass[within], odd).sum(axis=0)

    def carried(self, old: "Elements", even: Array, odd: Array) -> tuple[Array, Array]:
        """Modes, in columns, from another mesh.

        Even ones are projected, which keeps the mass, and odd ones are interpolated.
        """
        x, weights = gauss(np.union1d(self.faces, old.faces), ORDER)
        x, volumes = x.reshape(-1, 1), (weights * self._area(x)).reshape(-1, 1)
        values = old._panel_sums(x, volumes, False) @ even
        nodes, roots = self.nodes(odd=True)[:, None], self._odd_roots[:, None].copy()
        roots[[0, -1]] = 0
        return (
            self._panel_sums(x, np.ones_like(x), False).T @ values,
            old._panel_sums(nodes, roots, True) @ odd,
        )

    def nodes(self, *, odd: bool = False) -> Array:
        """The x of each node."""
        if not odd:
            return self._even_nodes.ravel()
        return np.append(self.faces[:-1, None] + self._widths * _LOBATTO[:-1], self.faces[-1])
