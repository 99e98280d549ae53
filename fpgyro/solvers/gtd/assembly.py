"""FiPy assembles the finite-volume operator.

It takes far longer to build a mesh and its terms than to assemble them with new coefficients. So
we keep a grid of unit cells, and pose the equation there in each face's own units: its diffusive
conductance is 1, and its velocity is the cell Péclet number.
"""

import os
import sys
import threading
import warnings
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from fpgyro.units import Array

# A grid has a power of 2 cells, up to this. A longer mesh is assembled in pieces.
_LARGEST = 2**14

_IN_USE = threading.Lock()


@dataclass(frozen=True)
class FiniteVolumes:
    """Face k + 1 carries `outward[k] n[k] − inward[k] n[k + 1]`, per volume of the vessel."""

    faces: Array
    volumes: Array
    outward: Array
    inward: Array

    def by_mesh(self) -> Iterator["FiniteVolumes"]:
        """The parts of several meshes that lie end to end. Each starts at x = 0."""
        for first, end in pairwise([*np.flatnonzero(self.faces == 0), self.faces.size]):
            faces, cells, inner = (slice(first, end - fewer) for fewer in range(3))
            yield FiniteVolumes(
                self.faces[faces], self.volumes[cells], self.outward[inner], self.inward[inner]
            )


@contextmanager
def _replaced(table: MutableMapping[str, Any], key: str, value: Any) -> Iterator[None]:
    before = {key: table[key]} if key in table else {}
    table[key] = value
    try:
        yield
    finally:
        del table[key]
        table.update(before)


@cache
def _fipy() -> Any:
    """Import FiPy, which takes its solver suite from the command line and the environment.

    It refuses SciPy's in an MPI job, although each rank has a problem of its own here.
    """
    with (
        warnings.catch_warnings(action="ignore"),
        _replaced(vars(sys), "argv", ["fpgyro"]),
        _replaced(os.environ, "FIPY_SOLVERS", "scipy"),
        _replaced(sys.modules, "mpi4py", None),
    ):
        import fipy
        import fipy.solvers.scipy
    return fipy


class _UnitCells:
    """FiPy's terms on unit cells."""

    def __init__(self, cells: int) -> None:
        fipy = _fipy()
        # If the user has imported FiPy in an MPI job, it would share a mesh among the ranks.
        mesh, self._cells = fipy.Grid1D(nx=cells, communicator=fipy.tools.serialComm), cells
        self._density = fipy.CellVariable(mesh=mesh)
        self._inflow = fipy.FaceVariable(mesh=mesh, rank=1)
        convection = fipy.CentralDifferenceConvectionTerm(self._inflow)
        self._equation = fipy.DiffusionTerm(1.0) + convection
        self._equation.cacheMatrix()
        self._solver = fipy.solvers.scipy.LinearLUSolver()

    def diagonals(self, peclet: Array) -> Array:
        """The two beside the main one, as rows, for these numbers at the first inner faces."""
        self._inflow.setValue(np.pad(-peclet, (1, self._cells - peclet.size))[None])
        self._equation.justResidualVector(var=self._density, solver=self._solver)
        matrix = self._equation.matrix.matrix
        return np.array([matrix.diagonal(-1), matrix.diagonal(1)])[:, : peclet.size]


_unit_cells = cache(_UnitCells)


def assemble(faces: Array, velocity: Array, spreading: Array, dimension: int) -> FiniteVolumes:
    """The operator of ∂_t n = div(D ∂_x n − V n) with closed ends. V and D are at the faces.

    The flux is central: it stays second order at a sharp front, where a fitted one does not.
    """
    centres = (faces[1:] + faces[:-1]) / 2
    areas, middles = ((dimension - 1) * x ** (dimension - 2) for x in (faces[1:-1], centres))
    conductance = areas * spreading[1:-1] / ((faces[2:] - faces[:-2]) / 2)
    flow = areas * velocity[1:-1]
    # Without conductance there is no flow either: the cells are dead, or two meshes meet there.
    peclet = np.divide(flow, conductance, out=np.zeros_like(flow), where=conductance != 0)
    cells = min(2 ** flow.size.bit_length(), _LARGEST)
    pieces = np.split(peclet, range(cells - 1, flow.size, cells - 1))
    with _IN_USE, np.errstate(all="ignore"):
        diagonals = np.hstack([_unit_cells(cells).diagonals(piece) for piece in pieces])
    return FiniteVolumes(faces, middles * np.diff(faces), *(conductance * diagonals))


class PlaneAssembly:
    """FiPy's terms on a grid of these `widths` along x and z, of which some axes are `periodic`.

    A coefficient is a pair of arrays by z and x: on the faces across x, and on those across z.
    """

    def __init__(self, widths: list[Array], periodic: list[int]) -> None:
        self._fipy = fipy = _fipy()
        kind = {(): fipy.Grid2D, (0, 1): fipy.PeriodicGrid2D}
        kind |= {(0,): fipy.PeriodicGrid2DLeftRight, (1,): fipy.PeriodicGrid2DTopBottom}
        self._mesh = kind[tuple(periodic)](*widths, communicator=fipy.tools.serialComm)
        x, z = (each.size for each in widths)
        self._ones = np.ones((z, x + 1)), np.ones((z + 1, x))

    def divergence(self, carried: tuple[Array, ...], spread: tuple[Array, ...] = ()) -> Any:
        """The matrix of div(`carried` n + `spread` grad n), with no flux through the walls."""
        fipy, mesh = self._fipy, self._mesh

        def on_faces(across_x: Array, across_z: Array) -> Array:
            return np.append(across_z, across_x)

        vector = [on_faces(carried[0], 0 * carried[1]), on_faces(0 * carried[0], carried[1])]
        term = fipy.CentralDifferenceConvectionTerm(fipy.FaceVariable(mesh, value=vector, rank=1))
        # Its Péclet number, which a central flux does not use, needs some diffusion beside it.
        term += fipy.DiffusionTerm(
            fipy.FaceVariable(mesh, value=on_faces(*spread) if spread else 0.0)
        )
        term.cacheMatrix()
        with _IN_USE:
            term.justResidualVector(fipy.CellVariable(mesh), fipy.solvers.scipy.LinearLUSolver())
        return sparse.diags_array(1 / np.asarray(mesh.cellVolumes)) @ term.matrix.matrix

    def gradient(self, axis: int) -> Any:
        """The matrix of ∂n along an axis, at the centres. A wall has the n beside it."""
        matrix = self.divergence(tuple((i == axis) * x for i, x in enumerate(self._ones)))
        return matrix - sparse.diags_array(np.ravel(matrix.sum(axis=1)))
