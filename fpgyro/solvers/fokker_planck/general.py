"""The general path: discontinuous elements for every mode, which take any term and any wall.

Each face has values λ of its own. The flux out of an element through a face with normal n is

    n (a M λ − D ∂_x f) + τ (f − λ)

where τ is the speed of each wave, plus a penalty for diffusion. λ is such that the fluxes from
the two sides cancel, or so that none passes a wall. At a mirror, its odd modes are 0 instead.
Periodic ends are the two sides of one face.
"""

import operator

import numpy as np
from numpy.typing import NDArray

from fpgyro.solvers.fokker_planck.condensation import Condensed
from fpgyro.solvers.fokker_planck.equation import Equation, Product
from fpgyro.solvers.fokker_planck.spaces import ORDER, Discontinuous
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.request import Phase
from fpgyro.theory.quadrature import gauss_rule
from fpgyro.units import Array

# In units of D/width. Diffusion is stable above ORDER (ORDER − 1).
_PENALTY = 2.0 * ORDER**2

# An element holds a boundary layer stably if it is no wider than this many thicknesses of it.
_LAYERS = 8.0

# A wave that stands still would leave its λ undetermined. This is a share of the fastest's speed.
_SLOWEST = 1e-3

# A diagonal entry that outweighs the rest of its row, and so sets its unknown to 0.
_HELD = 1e40

_NORMALS = np.array([-1.0, 1.0])
_MASS = np.diag(np.pad(np.ones(ORDER), 1))


def _integral(weights: Array, tests: Array, trials: Array) -> Array:
    """Σ weight · test · trial over the points of each row, for every pair of functions."""
    return (weights[..., None] * tests).swapaxes(1, 2) @ trials


class GeneralSystem(FokkerPlanckSystem):
    """The functions of an element are λ on its inner face, its polynomials, and the outer λ."""

    _odd_space = Discontinuous
    of_flow = (
        *FokkerPlanckSystem.of_flow,
        "_radial",
        "_angular",
        "_on_faces",
        "_diffusivity",
        "_across",
    )

    def __init__(self, phase: Phase, equation: Equation, faces: Array, points: Array) -> None:
        super().__init__(phase, equation, faces, points)
        self._panels = panels = self.even.panels(self._knots)
        self._values, self._slopes = self._functions(panels.local, panels.element)
        self._ends = np.column_stack([faces[:-1], faces[1:]])
        self._areas = self.even.area(self._ends)
        ends, self._end_slopes = self._functions(np.array([0.0, 1.0]), np.arange(faces.size - 1))
        self._traces = np.broadcast_to(np.eye(ORDER + 2)[[0, -1]], ends.shape)
        self._jumps = ends - self._traces
        self._diffusivity = self._widened()

        scalar, upwinding = self._upwinding()
        scalar += self._diffusion()
        scalar[0, 0, 0] -= _HELD * (self._areas[0, 0] == 0)  # nothing passes the axis
        terms = [  # the first is that of the identity
            (scalar, np.eye(sum(equation.modes))),
            (-_integral(self._areas, self._jumps, self._jumps), upwinding),
            (self._mirrors(), np.diag(np.repeat([0.0, 1.0], equation.modes))),
            *((self._source(each), equation.matrix(each)) for each in equation.of("source")),
            *((self._flux(each), equation.matrix(each)) for each in equation.of("across")),
        ]
        radial, angular = zip(*terms, strict=True)
        self._radial, self._angular = np.stack(radial, axis=-1), np.stack(angular)
        self._on_faces = self._by_face(self._radial[:, 0, 0], self._radial[:, -1, -1])
        self._across = self.model.coefficient("across", self.even.nodes)
        self._inverted: tuple[Array, ...] = ()
        self._balance()

    def _balance(self) -> Array:
        """From the excess flux at each face to λ. A copy for another flow may need its own."""
        own = self._on_faces, self._angular
        if not self._inverted or any(map(operator.is_not, own, self._inverted)):
            self._inverted = *own, np.linalg.inv(np.tensordot(*own, 1))
        return self._inverted[-1]

    @staticmethod
    def unknowns(modes: tuple[int, int]) -> tuple[int, int]:
        return ORDER + 1, sum(modes)

    def _functions(self, local: Array, element: NDArray[np.intp]) -> tuple[Array, Array]:
        """The values and the slopes of an element's functions, by row, point and function."""
        space, around = self.even, ((0, 0), (0, 0), (1, 1))
        scale, width = space.scale[element, None], space.widths[element, None]
        values, slopes = space.polynomials(local) * scale, space.polynomials(local, 1) * scale
        return np.pad(values, around), np.pad(slopes / width, around)

    def _widened(self) -> Array:
        """D in each element. It is raised at a wall whose layer would be too thin for the mesh.

        That takes in the cells which are pressed on the wall without any diffusion. One element
        would not do: cells that barely press on the wall lie in a far thicker layer.
        """
        faces, middle, widths = self.even.faces, self._ends.mean(axis=1), self.even.widths[:, 0]
        spreading = self.model.coefficient("diffusion", middle)
        for wall in self.model.domain.walls:
            least = self.model.pressing(wall) * widths[wall] / _LAYERS
            zone = max(self._phase.last_bin(wall) / 2, widths[wall])
            spreading = np.maximum(spreading, least * (np.abs(middle - faces[wall]) < zone))
        return spreading[:, None]

    def _source(self, product: Product) -> Array:
        weights = self._panels.volumes * product.coefficient(self._panels.x)
        return self._panels.summed(_integral(weights, self._values, self._values))

    def _flux(self, product: Product) -> Array:
        weights = self._panels.volumes * product.coefficient(self._panels.x)
        inside = self._panels.summed(_integral(weights, self._slopes, self._values))
        outward = _NORMALS * self._areas * product.coefficient(self._ends)
        return inside - _integral(outward, self._jumps, self._traces)

    def _upwinding(self) -> tuple[Array, Array]:
        """τ is |a M| at the last wall, plus a bound on how much that differs at each face.

        A larger τ would carry ripples upstream from a boundary layer, and they would grow.
        """
        equation, excess = self.equation, np.zeros_like(self._ends)
        at_wall = np.zeros((sum(equation.modes),) * 2)
        for product in equation.of("across"):
            speeds, matrix = product.coefficient(self._ends), equation.matrix(product)
            at_wall += speeds[-1, -1] * matrix
            if (change := np.abs(speeds - speeds[-1, -1])).any():
                excess += change * np.linalg.norm(matrix, 2)
        speeds, waves = np.linalg.eigh(at_wall)
        speeds = np.maximum(np.abs(speeds), _SLOWEST * np.abs(speeds).max())
        return -_integral(self._areas * excess, self._jumps, self._jumps), waves * speeds @ waves.T

    def _diffusion(self) -> Array:
        panels, areas, jumps = self._panels, self._areas, self._jumps
        inside = panels.summed(_integral(panels.volumes, self._slopes, self._slopes))
        through = _integral(_NORMALS * areas, jumps, self._end_slopes)
        penalty = _integral(_PENALTY * areas / self.even.widths, jumps, jumps)
        return self._diffusivity[..., None] * (through + through.swapaxes(1, 2) - inside - penalty)

    def _mirrors(self) -> Array:
        """What holds the odd modes at 0 on a mirror. An axis or a mid-plane is always one."""
        domain, block = self.model.domain, np.zeros((self.even.count, ORDER + 2, ORDER + 2))
        block[0, 0, 0] = -_HELD * (domain.wall.mirrors or domain.has_axis)
        block[-1, -1, -1] = -_HELD * domain.wall.mirrors
        return block

    def _by_face(self, inner: Array, outer: Array) -> Array:
        """The sum at each face of what the elements have at their two ends."""
        sums = np.pad(inner, ((0, 1), (0, 0))) + np.pad(outer, ((1, 0), (0, 0)))
        if self.even.periodic:
            sums[[0, -1]] = sums[0] + sums[-1]
        return sums

    def _by_element(self, state: Array) -> Array:
        """By element, function and mode, with λ = 0."""
        (even, odd), count = self.parts(state), self.even.count
        values = np.zeros((count, ORDER + 2, sum(self.equation.modes)))
        values[:, 1:-1] = np.concatenate([even, odd], axis=1).reshape(count, ORDER, -1)
        return values

    def _as_state(self, values: Array) -> Array:
        evens = self.equation.modes[0]
        return np.concatenate([values[:, 1:-1, :evens], values[:, 1:-1, evens:]], axis=None)

    def _apply(self, values: Array) -> Array:
        count, nodes, modes = values.shape
        turned = values @ self._angular.reshape(-1, modes).T
        return self._radial.reshape(count, nodes, -1) @ turned.reshape(count, -1, modes)

    def rate(self, state: Array) -> Array:
        values = self._by_element(state)
        excess = self._apply(values)
        traces = -(self._balance() @ self._by_face(excess[:, 0], excess[:, -1])[..., None])[..., 0]
        values[:, 0], values[:, -1] = traces[:-1], traces[1:]
        return self._as_state(self._apply(values))

    def resolvent(self, shift: float) -> LinearMap:
        radial = -shift * self._radial
        radial[..., 0] += _MASS
        whole = Condensed(radial, self._angular, self.even.periodic)
        return lambda vector: self._as_state(whole.solve(self._by_element(vector)))

    def _passive_flux(self, density: Array) -> Array:
        space = self.even
        flux = self._across[:, None] * density
        _, slopes = self._functions(gauss_rule(ORDER)[0], np.arange(space.count))
        fick = (self._diffusivity / space.scale)[..., None] * slopes[..., 1:-1]
        return flux - (fick @ density.reshape(space.count, ORDER, -1)).reshape(flux.shape)
