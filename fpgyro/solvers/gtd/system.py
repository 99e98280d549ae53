"""FiPy's operator, acting on the fraction of cells inside each face.

That unknown is 0 on the axis and 1 at the wall, so rounding cannot leak mass, and its error is
the very one that the tolerance bounds.
"""

from typing import Any, ClassVar

import numpy as np
from scipy import linalg, sparse

from fpgyro.solvers.gtd.assembly import FiniteVolumes
from fpgyro.solvers.numerics.interpolation import cubic_interpolation
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.outputs import moment_weight, rate_outputs
from fpgyro.solvers.request import Phase
from fpgyro.theory.quadrature import gauss
from fpgyro.units import Array


class GTDSystem:
    """M dF/dt = L F, where L F is minus FiPy's flux through each face.

    M averages the flux density over three faces with weights 1/6, 2/3, 1/6. That cancels the
    phase error of a central flux, which would otherwise smear a front into ripples. The scheme
    stays second order, and its steady state is FiPy's.
    """

    #: The arrays through which the flow enters.
    of_flow: ClassVar[tuple[str, ...]] = ("_from_inside", "_from_outside", "_stream")

    @staticmethod
    def to_assemble(faces: Array) -> Array:
        """The faces from which FiPy makes the operator of this mesh."""
        return faces

    def __init__(self, cells: FiniteVolumes, points: Array, phase: Phase, stream: Array) -> None:
        """`stream` has the rows V_z, D_rz and D_zz at the faces, if the moments need them."""
        self._cells, self._start, faces = cells, phase.start, cells.faces
        self.model, self._stream = phase.model, stream
        self._from_inside = cells.outward / cells.volumes[:-1]
        self._from_outside = cells.inward / cells.volumes[1:]
        areas = faces[1:-1] ** (phase.start.dimension - 2)
        self._lower, self._upper = areas[1:] / areas[:-1] / 6, areas[:-1] / areas[1:] / 6
        self._before, self._after = np.append(0, self._lower), np.append(self._upper, 0)
        self._unaveraged: Any = self._factorise(0.0)  # M⁻¹, which the flow does not enter
        self._to_points = self._interpolation(points)
        line = moment_weight((faces[1:] + faces[:-1]) / 2, phase.model.domain) * np.diff(faces)
        self._moment = -np.diff(line / cells.volumes, prepend=0, append=0)

    def _interpolation(self, points: Array) -> sparse.csr_array:
        """F is smooth in the enclosed volume, and linear in it for a uniform suspension."""
        faces, power = self._cells.faces, self._start.dimension - 1
        return cubic_interpolation(faces**power, np.minimum(points, faces[-1]) ** power)

    def start(self) -> Array:
        """The state at t = 0, with the cells' centre of mass where it is in each finite volume.

        Without that, a start that is narrower than a volume would move to its middle, and might
        do so alike on two meshes.
        """
        start, faces, power = self._start, self._cells.faces, self._start.dimension - 1
        state = start.enclosed(faces)
        if not np.ptp(start.n):
            return state
        # ∫ F dV over each volume, of the start itself and of the curve through its faces.
        panels, x, mass = start.cells(faces, 3)
        moments = np.append(0, np.cumsum((x**power * mass).sum(axis=1)))
        exact = np.diff(state * faces**power - moments[np.searchsorted(panels, faces)])
        nodes, weights = gauss(faces**power, 2)
        held = (self._interpolation(nodes.ravel() ** (1 / power)) @ state).reshape(nodes.shape)
        missed, volumes = exact - (held * weights).sum(axis=1), self._cells.volumes
        missed[[0, -1]] *= 2  # their outer faces are fixed
        return state + np.pad((missed[1:] + missed[:-1]) / (volumes[1:] + volumes[:-1]), 1)

    def adopt(self, old: "GTDSystem", state: Array) -> Array:
        return old._interpolation(self._cells.faces) @ state

    def _factorise(self, shift: float) -> LinearMap:
        """v ↦ (M − shift·L)⁻¹ v, from the inner faces to all."""
        below, above = shift * self._from_inside, shift * self._from_outside
        *factors, _ = linalg.lapack.dgttrf(
            self._lower - below[1:], 2 / 3 + below + above, self._upper - above[:-1]
        )

        def solve(load: Array) -> Array:
            result = np.zeros(load.size + 2)
            result[1:-1], _ = linalg.lapack.dgttrs(*factors, load, overwrite_b=True)
            return result

        return solve

    def _inflow(self, state: Array) -> Array:
        """L F at the inner faces."""
        mass = np.diff(state)
        return self._from_outside * mass[1:] - self._from_inside * mass[:-1]

    def _averaged(self, change: Array) -> Array:
        """M times a vector without mass, at the inner faces."""
        return self._before * change[:-2] + 2 / 3 * change[1:-1] + self._after * change[2:]

    def rate(self, state: Array) -> Array:
        return self._unaveraged(self._inflow(state))

    def _change_from(self, flux: Array) -> Array:
        """The rate of F that comes from a flux at every face. None passes a wall."""
        return self._unaveraged(-flux[1:-1])

    def mass(self, state: Array) -> Any:
        return state[..., -1]

    def _summed(self, values: Array) -> Array:
        """The F of a density that has these values in the finite volumes."""
        sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
        np.cumsum(values * self._cells.volumes, axis=-1, out=sums[..., 1:])
        return sums

    def along(self, state: Array) -> Array:
        """V_z n − D_rz ∂_x n − div(D_rz n)."""
        if state.ndim > 1:
            return np.array([self.along(each) for each in state])
        faces, dimension = self._cells.faces, self._start.dimension
        n, middles = np.diff(state) / self._cells.volumes, (faces[1:] + faces[:-1]) / 2
        velocity, mixed, _ = (self._stream[:, 1:] + self._stream[:, :-1]) / 2
        on_faces, slopes = np.interp(faces, middles, n), np.diff(n) / np.diff(middles)
        on_faces[[0, -1]] = (n[0] + n[-1]) / 2  # which matters only if they are joined
        flux = (dimension - 1) * faces ** (dimension - 2) * self._stream[1] * on_faces
        carried = velocity * n - mixed * np.interp(middles, faces[1:-1], slopes)
        return self._summed(carried) + self._change_from(flux)

    def lengthwise(self, state: Array) -> Array:
        """D_zz n."""
        spreading = (self._stream[2, 1:] + self._stream[2, :-1]) / 2
        return self._summed(spreading * np.diff(state) / self._cells.volumes)

    def resolvent(self, shift: float) -> LinearMap:
        solve = self._factorise(shift)
        return lambda change: solve(self._averaged(change))

    def read(self, states: Array) -> Array:
        return np.column_stack([states @ self._moment, (self._to_points @ states.T).T])

    def error_norm(self, states: Array) -> Array:
        return np.column_stack([states @ self._moment, states[:, :: 1 + states.shape[1] // 300]])

    def strip_mass(self, change: Array) -> Array:
        return change  # its last entry is exactly 0

    def steady(self, tolerance: float, transient: float) -> tuple[Array, float]:
        """The steady state and its error. Between walls no face has a flux, so this is exact.

        A mesh that ends short of the wall has the error of the cells that it would hold at its last
        density.
        """
        cells = self._cells
        if not cells.inward.any():  # dead cells
            density = np.ones_like(cells.volumes)
        else:
            # In logarithms, for it may rise by more than a float can hold.
            ratios = cells.outward / cells.inward
            rise = np.append(0, np.cumsum(np.log(np.abs(ratios))))
            density = np.append(1, np.cumprod(np.sign(ratios))) * np.exp(rise - rise.max())
        mass = np.append(0, np.cumsum(density * cells.volumes))
        cut_off = abs(density[-1]) * cells.volumes.sum() / mass[-1] if cells.faces[-1] < 1 else 0.0
        return mass / mass[-1], cut_off

    def slowest_mode(self, tolerance: float, transient: float) -> tuple[Array, float]:
        """The `rate_outputs` and error, from a symmetric matrix that is similar to the operator."""
        product = self._from_inside[1:] * self._from_outside[:-1]
        if product.min() <= 0:  # the mesh is too coarse for the drift
            return rate_outputs(np.nan), 0.0
        (rate,) = linalg.eigvalsh_tridiagonal(
            self._from_inside + self._from_outside,
            -np.sqrt(product),
            select="i",
            select_range=(0, 0),
            tol=1e-300,
        )
        return rate_outputs(rate), 0.0
