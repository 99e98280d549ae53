"""FiPy builds the mesh and the finite-volume operator."""

import os
import sys
import threading
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fpgyro.units import Array

_IMPORTING = threading.Lock()


@dataclass(frozen=True)
class FiniteVolumes:
    """Face k + 1 carries `outward[k] n[k] − inward[k] n[k + 1]`, per volume of the vessel."""

    faces: Array
    volumes: Array
    outward: Array
    inward: Array

    def coarsened(self, cells: int) -> "FiniteVolumes":
        """The same scheme on a subset of the faces, which costs far less than assembling it."""
        kept = np.linspace(0, self.volumes.size, cells + 1).round().astype(int)
        faces, inner = self.faces[kept], kept[1:-1] - 1
        shortening = (self.faces[2:] - self.faces[:-2])[inner] / (faces[2:] - faces[:-2])
        conductance = (self.outward + self.inward)[inner] / 2 * shortening
        flow = (self.outward - self.inward)[inner] / 2
        volumes = np.add.reduceat(self.volumes, kept[:-1])
        return FiniteVolumes(faces, volumes, conductance + flow, conductance - flow)


@cache
def _fipy() -> Any:
    """Import FiPy, which takes its solver suite from the command line and the environment."""
    with _IMPORTING, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        argv, suite = sys.argv, os.environ.get("FIPY_SOLVERS")
        sys.argv, os.environ["FIPY_SOLVERS"] = ["fpgyro"], "scipy"
        try:
            import fipy
            import fipy.solvers.scipy
        finally:
            sys.argv = argv
            if suite is None:
                del os.environ["FIPY_SOLVERS"]
            else:
                os.environ["FIPY_SOLVERS"] = suite
    return fipy


def assemble(faces: Array, velocity: Array, spreading: Array, dimension: int) -> FiniteVolumes:
    """The operator of ∂_t n = div(D ∂_x n − V n) with closed ends. V and D are at the faces.

    The flux is central: it stays second order at a sharp front, where a fitted one does not.
    """
    fipy = _fipy()
    grid = fipy.Grid1D if dimension == 2 else fipy.CylindricalGrid1D
    with np.errstate(all="ignore"):  # the face on the axis has no area
        mesh = grid(dx=np.diff(faces))
        diffusion = fipy.DiffusionTerm(fipy.FaceVariable(mesh=mesh, value=spreading))
        inflow = fipy.CentralDifferenceConvectionTerm(
            fipy.FaceVariable(mesh=mesh, rank=1, value=-velocity[None])
        )
        density = fipy.CellVariable(mesh=mesh)
        equation = diffusion + inflow
        equation.cacheMatrix()
        equation.justResidualVector(var=density, solver=fipy.solvers.scipy.LinearLUSolver())
    # Volumes of the cylinder are per radian, and add up to 1/2.
    matrix, scale = equation.matrix.matrix, dimension - 1
    volumes = scale * np.asarray(mesh.cellVolumes)
    return FiniteVolumes(faces, volumes, scale * matrix.diagonal(-1), scale * matrix.diagonal(1))
