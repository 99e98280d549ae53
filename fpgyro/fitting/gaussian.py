"""The paper's steady Gaussian, in the place of a table of solves."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fpgyro.model import SolidBodyRotation
from fpgyro.solvers.culture.mixtures import Members
from fpgyro.theory.gaussian import axial_width
from fpgyro.theory.real_vessel import Apparatus
from fpgyro.units import Array


@dataclass(frozen=True)
class Gaussian:
    flow: SolidBodyRotation
    edges: Array

    def share_beyond(self, members: Members) -> float:
        return 0.0

    def enclosed(self, members: Members, rows: Array, times: Array | None, _: Apparatus) -> Array:
        """As `Mixtures.enclosed`. Cells that sink too fast to have a core stay uniform."""
        widths = np.array([[axial_width(members.cell(i), self.flow)] for i in range(len(members))])
        x = np.maximum(self.flow.radius / (math.sqrt(2) * widths), 1e-6) * np.append(self.edges, 1)
        inside = -np.expm1(-(x**2)) if self.flow.geometry == "cylinder" else special.erf(x)
        return (rows @ (inside[:, :-1] / inside[:, -1:]))[:, None]
