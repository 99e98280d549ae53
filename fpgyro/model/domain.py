"""Where the cells swim: a geometry, its size and its walls.

A domain is that of one distance r, across the stream. The solvers use x = r/size. A flow in two
dimensions has a second domain within it, a layer, for the height.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.walls import DEFAULT_WALL, WALLS, Wall
from fpgyro.units import Array, Measure


@dataclass(frozen=True)
class Domain:
    """The fraction of the volume inside x is x^(`dimension` − 1)."""

    geometry: str
    #: What users call the `size`.
    size_name: str
    dimension: int
    #: 2 for orientations on the circle, and 3 for the sphere.
    directions: int = 3
    #: What users call r: r from an axis or a mid-plane, z up from a floor, or x from a plate.
    coordinate: str = "r"
    #: What they call the mean of r.
    mean: str = "radius"
    #: Where r ends, in m.
    size: float = 1.0
    wall: Wall = WALLS[DEFAULT_WALL]
    #: In two dimensions, the domain of the height z.
    column: "Domain | None" = None

    @property
    def vertical(self) -> bool:
        """Whether r is the height. Then z, which is otherwise upward, is along the stream."""
        return self.coordinate == "z"

    @property
    def has_axis(self) -> bool:
        """Whether r = 0 is an axis or a mid-plane, about which all is symmetric."""
        return self.coordinate == "r"

    @property
    def periodic(self) -> bool:
        return self.wall.periodic

    @property
    def walls(self) -> list[int]:
        """The ends of r that are walls, as indices."""
        return [] if self.periodic else [-1] if self.has_axis else [0, -1]

    def volumes(self, edges: Array) -> Array:
        """The fraction of the volume in each bin, whose `edges` are in m."""
        return np.diff((edges / self.size) ** (self.dimension - 1))

    def within(self, r: Measure, name: str = "r") -> Array:
        """A user's distances, checked to lie in the domain."""
        distances = units.array(r, name, "length")
        if distances.max(initial=0) > self.size * (1 + units.ROUNDING):
            raise InputError(
                f"{name} reaches {distances.max():g} m, outside the vessel of {self.size_name} "
                f"{self.size:g} m. Bare numbers are in metres; write '12 mm' for millimetres."
            )
        return np.minimum(distances, self.size)


GEOMETRIES = {
    each.geometry: each
    for each in (
        Domain("planar", "radius", dimension=2, directions=2),
        Domain("cylinder", "radius", dimension=3),
        Domain("channel", "half_width", dimension=2),
        Domain("layer", "depth", dimension=2, coordinate="z", mean="height"),
        Domain("gap", "width", dimension=2, coordinate="x", mean="position"),
        Domain("plane", "width", dimension=2, coordinate="x", mean="position"),
    )
}

#: The geometries of the spinning vessel, whose `dimension` and `directions` are the paper's d.
VESSELS = ("planar", "cylinder")

DEFAULT_ORIENTATIONS = "sphere"

#: The arguments of a flow that are words, and the words that each may be.
CHOICES = {"geometry": VESSELS, "wall": tuple(WALLS), "orientations": ("sphere", "circle")}


@lru_cache
def domain_of(
    geometry: str, size: float, wall: str, orientations: str, column: Domain | None = None
) -> Domain:
    """The domain that a flow's arguments name."""
    plain = GEOMETRIES[geometry]
    directions = 2 if orientations == "circle" else plain.directions
    return replace(plain, directions=directions, size=size, wall=WALLS[wall], column=column)
