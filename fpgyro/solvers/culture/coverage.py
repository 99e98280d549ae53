"""What the fit asks of a table of solves."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fpgyro.model import SolidBodyRotation
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.pde import PDEMethod
from fpgyro.units import Array

#: The ranges of v_s/(d_r R), and from the least λ to the most λ|b| at the wall. A cell beyond them
#: is read as one on the limit. A steady core is far from the wall, and may be far stiffer.
FREE_PATHS, BIASES = (2e-4, 30.0), (0.01, 300.0)


@dataclass(frozen=True)
class Coverage:
    """What is wanted: the enclosed fraction at `edges`, in units of R, from a uniform start.

    `times` is None for the steady state. The cells will move by about `margin` in the logarithms of
    their parameters. Each `level` from −1 up is finer.
    """

    method: PDEMethod
    flow: SolidBodyRotation
    times: Array | None
    edges: Array
    margin: float
    level: int
    spin_up_time: float = 0.0
    #: Whether the solves follow the cells' rise. If not, it is taken to be as in still water.
    rising: bool = False
    #: Over which the slopes in w and in the spin-up time are taken. If one is 0, a change in that
    #: parameter changes only the clock.
    sinking_step: float = 0.0
    spin_up_step: float = 0.0

    @property
    def uniform(self) -> Array:
        """The enclosed fraction at the start."""
        return self.edges ** (self.flow.domain.dimension - 1)

    def limited(self, members: Members) -> Members:
        """Weightless cells like these, within the limits."""
        paths = np.multiply(FREE_PATHS, self.flow.radius)
        at_wall = 1e-3 if self.times is None else math.hypot(1, self.flow.gamma_radius)
        noise = members.rotational_diffusivity
        shortest, longest = 0.5 * at_wall / (BIASES[1] * noise), 0.5 / (BIASES[0] * noise)
        return replace(
            members,
            speed=noise * np.clip(members.speed / noise, *paths),
            reorientation_time=np.clip(members.reorientation_time, shortest, longest),
            sinking_speed=0 * noise,
        )

    def around(self, members: Members) -> Members:
        """Each member, with eight neighbours at the margin."""
        factors, parts = np.exp(self.margin * np.arange(-1, 2)), np.array([1, 4, 1]) / 6
        cell = {name: values[:, None, None] for name, values in vars(members).items()}
        cell["speed"] = cell["speed"] * factors[:, None]
        cell["reorientation_time"] = cell["reorientation_time"] * factors
        return Members.of(cell.pop("weight") * np.outer(parts, parts), **cell)
