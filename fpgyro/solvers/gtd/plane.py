"""The reduced equation in two dimensions, ∂_t n = div(D·grad n − V n), on a FiPy mesh."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy  # which loads `interpolate` only if it is used
from scipy import sparse
from scipy.sparse import linalg

from fpgyro.progress import Tick
from fpgyro.solvers.gtd.assembly import PlaneAssembly
from fpgyro.solvers.numerics.interpolation import cubic_interpolation
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.propagation import March, stacked
from fpgyro.solvers.plane.grading import places, settling
from fpgyro.solvers.plane.run import Discretised, Mesh, Product
from fpgyro.solvers.plane.start import Bins
from fpgyro.theory.closures import Closure
from fpgyro.units import NEGLIGIBLE, ROUNDING, Array


class Volumes(Bins):
    """Finite volumes along one coordinate. What lies inside a point is a cubic between faces."""

    def inside(self, x: Array) -> Array:
        between = cubic_interpolation(self.edges**self.power, x**self.power)
        return between @ super().inside(self.edges)


def _water(mesh: Mesh[Volumes], axis: int) -> Array | float:
    """Its velocity across faces, from ψ at their ends, so that it has no divergence on the mesh."""
    model, corners = mesh.model, places(mesh.request, *(each.edges for each in mesh.lines))
    if not model.in_plane:
        return 0.0
    psi = model.flow.velocity(*model.in_metres(corners))
    slope = np.diff(psi, axis=axis) / np.diff(model.flow.size * corners[1 - axis], axis=axis)
    return (-1) ** axis * slope / model.unit_speed


def _on_faces(mesh: Mesh[Volumes], closure: Closure, accuracy: float) -> Iterator[Array]:
    """For the faces across x, and then z: V and the row of D. The closure is solved at corners."""
    lines, nodes = mesh.lines, [each.edges for each in mesh.lines]
    model, at = mesh.model, places(mesh.request, *nodes)
    velocity, tensor = closure.coefficients(model, at, accuracy, components=2)
    velocity -= [model.coefficient(kind, at) for kind in ("across", "along")]
    for axis in (0, 1):
        x, z = (lines[i].edges if i == axis else lines[i].x for i in (0, 1))
        tables = velocity[axis], tensor[axis, axis], tensor[0, 1]
        splines = (scipy.interpolate.RectBivariateSpline(*nodes[::-1], each) for each in tables)
        found = np.array([each(z, x) for each in splines])
        found[0] += settling(model, axis, places(mesh.request, x, z)) + _water(mesh, axis)
        yield found * (x if model.domain.dimension == 3 else 1)  # the area of a face


class ReducedSystem(Discretised):
    """It is a `krylov.Operator` too, whose state is n."""

    def __init__(self, mesh: Mesh[Volumes], closure: Closure, accuracy: float) -> None:
        widths = [mesh.lengths[i] * np.diff(mesh.lines[i].edges) for i in (0, 1)]
        assembly = PlaneAssembly(widths, mesh.request.periodic_axes)
        (u, d_xx, d_xz), (w, d_zz, d_zx) = _on_faces(mesh, closure, accuracy)
        # FiPy leaves the rest of the tensor out of its matrix. It carries grad n as V carries n.
        operator = assembly.divergence((-u, -w), (d_xx, d_zz))
        operator += assembly.divergence((d_xz, 0 * w)) @ assembly.gradient(1)
        operator += assembly.divergence((0 * u, d_zx)) @ assembly.gradient(0)
        if mesh.model.domain.dimension == 3:
            operator = sparse.diags_array(1 / mesh.places.ravel()) @ operator
        self.mesh, self.products = mesh, [Product(sparse.csr_array(operator), np.eye(1))]
        self._operator, self._volumes = self.products[0].spatial, mesh.volumes.ravel()
        self._transient = max(mesh.lengths) ** 2 / 10 / max(d_xx.mean(), d_zz.mean(), ROUNDING**2)

    def rate(self, state: Array) -> Array:
        return self._operator @ state

    def resolvent(self, shift: float) -> LinearMap:
        matrix = sparse.eye_array(self._volumes.size) - shift * self._operator
        return linalg.splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", NEGLIGIBLE).solve

    def strip_mass(self, change: Array) -> Array:
        change -= self._volumes @ change
        return change

    def error_norm(self, states: Array) -> Array:
        """The enclosed fraction at every corner, after the mass in the place of the line moment."""
        masses = states.reshape(-1, *self.mesh.volumes.shape) * self.mesh.volumes
        enclosed = masses.cumsum(1).cumsum(2).reshape(len(states), -1)
        return np.column_stack([enclosed[:, -1], enclosed])

    def history(self, times: Array, tolerance: float, tick: Tick) -> Iterator[Array]:
        march = March(times, tolerance, self._transient)
        march.advance(self, self.mesh.start(), times[-1], lambda states: states, tick)
        self.error += march.error
        return iter(stacked(march.rows))

    @cached_property
    def _long_step(self) -> LinearMap:
        """As long as it can be, before rounding makes the matrix singular."""
        fastest = max(np.abs(self._operator.diagonal()).max(), 1 / self._transient)
        solve = self.resolvent(shift := 1e12 / fastest)
        return lambda rate: self.strip_mass(solve(shift * self.strip_mass(rate)))

    def balancing(self, source: Array, tolerance: float, tick: Tick) -> Array:
        """By backward steps that are far longer than any transient."""
        n = 0 * source[0]
        for _ in range(8):
            n += (step := self._long_step(source[0] + self.rate(n)))
        last, whole = np.abs(self.error_norm(np.stack([step, n]))).max(axis=1)
        self.error += last / max(whole, 1)
        return n[None]
