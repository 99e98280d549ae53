"""The spinning vessel: b = e_z − γr e_r, and no shear."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.domain import Domain, domain_of
from fpgyro.model.flows.base import Flow
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.pickling import public
from fpgyro.units import Array, Measure


class Dimensionless(NamedTuple):
    """λ, ε and γR. Pickles name this module."""

    stability: float
    epsilon: float
    gamma_radius: float


@public
@dataclass(frozen=True, repr=False)
class SolidBodyRotation(Flow):
    """A vessel that spins about its vertical axis, with the water turning as one body.

    Parameters
    ----------
    frequency
        Turns per second. ``7``, ``"420 rpm"`` and ``"43.98 rad/s"`` are one speed.
    radius
        Inner radius R, in m, up to 10.
    geometry
        ``"cylinder"``, the experiment, or ``"planar"``, the paper's slab with d = 2.
    gravity
        g, in m/s².
    wall
        ``"reflecting"``, which mirrors a cell's direction, or ``"no-flux"``, which leaves it as it
        is. That needs a `Swimmer` with a `translational_diffusivity`.
    depth
        From the floor to the lid, in m. Results are then along ``z`` as well, and every wall is
        reflecting. By default the vessel is endless.

    Examples
    --------
    >>> round(fg.SolidBodyRotation("420 rpm", "18 mm").gamma_radius, 2)
    3.55
    """

    name = "solid-body"
    stream = "circular"
    driver = "frequency"

    frequency: Measure
    radius: Measure
    geometry: str = "cylinder"
    gravity: Measure = 9.8
    depth: Measure = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.depth and self.wall != DEFAULT_WALL:
            raise InputError(
                f"wall = {self.wall!r} is not offered in two dimensions. Leave out wall or depth."
            )

    @property
    def domain(self) -> Domain:
        column = self.depth and domain_of("layer", self.depth, self.wall, self.orientations)
        return domain_of(self.geometry, self.radius, self.wall, self.orientations, column)

    @classmethod
    def paper(
        cls, frequency: Measure = 7, geometry: str = "cylinder", *, wall: str = DEFAULT_WALL
    ) -> "SolidBodyRotation":
        """The paper's vessel, 18 mm in radius."""
        return cls(frequency, 0.018, geometry, wall=wall)

    @property
    def angular_velocity(self) -> float:
        """Ω, in rad/s."""
        return 2 * math.pi * self.frequency

    @property
    def gamma(self) -> float:
        """γ = Ω²/g, in 1/m. At r = 1/γ the centripetal acceleration equals gravity."""
        return self.angular_velocity**2 / self.gravity

    @property
    def gamma_radius(self) -> float:
        """γR: the centripetal acceleration at the wall, in units of g."""
        return self.gamma * self.radius

    def fluid_velocity(self, r: Array) -> Array:
        return self.angular_velocity * r

    def shear(self, r: Array) -> Array:
        return 0 * r

    @property
    def knots(self) -> Array:
        return np.array([0, self.radius])

    def radial_bias(self, r: Array) -> Array:
        return -self.gamma * r

    def __repr__(self) -> str:
        wall = "" if self.wall == DEFAULT_WALL else f", wall={self.wall!r}"
        depth = f", depth={self.depth:.12g}" if self.depth else ""
        return (
            f"SolidBodyRotation(frequency={self.frequency:.12g}, radius={self.radius:.12g}, "
            f"geometry={self.geometry!r}, gravity={self.gravity:.12g}{wall}{depth})"
            f"  # gamma R = {self.gamma_radius:.3g}"
        )
