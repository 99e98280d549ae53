"""FiPy's operator round a period, whose two ends are one face.

The unknown is still the fraction F between 0 and each face. The cells that pass x = 0 add the
same amount to every F, and M − shift·L leaves such a constant as it is. So each solve is the one
between walls, with a constant taken from its load: that which satisfies the row of the joined face.
"""

from collections.abc import Callable

import numpy as np

from fpgyro.solvers.gtd.assembly import FiniteVolumes
from fpgyro.solvers.gtd.system import GTDSystem
from fpgyro.solvers.numerics import modes, steady
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.request import Phase
from fpgyro.units import Array


class PeriodicSystem(GTDSystem):
    of_flow = (*GTDSystem.of_flow, "_from_first", "_from_last")

    @staticmethod
    def to_assemble(faces: Array) -> Array:
        """The faces with the first cell again after the last, so that FiPy joins the two."""
        return np.append(faces, 1 + faces[1])

    def __init__(self, cells: FiniteVolumes, points: Array, phase: Phase, stream: Array) -> None:
        own = cells.faces[:-1], cells.volumes[:-1], cells.outward[:-1], cells.inward[:-1]
        super().__init__(FiniteVolumes(*own), points, phase, stream[:, :-1])
        self.size = cells.faces.size - 1
        self._from_last = cells.outward[-1] / cells.volumes[-2]
        self._from_first = cells.inward[-1] / cells.volumes[0]
        self._unaveraged = self._solver(0.0)

    def _solver(self, shift: float) -> Callable[[Array, float], Array]:
        """From loads on the inner faces and on the joined one to (M − shift·L)⁻¹ of them."""
        between_walls = self._factorise(shift)
        row = 1 / 6 - shift * np.array([self._from_first, self._from_last])
        constant = between_walls(np.ones(self.size - 2))

        def solve(inner: Array, joined: float) -> Array:
            result = between_walls(inner)
            passed = (joined - row @ result[[1, -2]]) / (1 - row @ constant[[1, -2]])
            return result - passed * constant

        return solve

    def rate(self, state: Array) -> Array:
        mass = np.diff(state)
        joined = self._from_first * mass[0] - self._from_last * mass[-1]
        return self._unaveraged(self._inflow(state), joined)

    def _change_from(self, flux: Array) -> Array:
        return self._unaveraged(-flux[1:-1], -flux[0])

    def resolvent(self, shift: float) -> LinearMap:
        solve = self._solver(shift)
        return lambda v: solve(self._averaged(v), (v[1] + v[-2]) / 6)

    def random_state(self, rng: np.random.Generator) -> Array:
        return np.pad(rng.standard_normal(self.size - 2), 1)

    def envelope(self, state: Array) -> Array:
        return np.ones(self.size)

    def cut_off(self, state: Array) -> float:
        return 0.0

    def steady(self, tolerance: float, transient: float) -> tuple[Array, float]:
        return steady.steady(self, steady.nearly_inverse(self, transient), tolerance)

    def slowest_mode(self, tolerance: float, transient: float) -> tuple[Array, float]:
        return modes.slowest_mode(self, tolerance, transient)
