"""The spaces in which cells swim. In each, only one coordinate matters: x, across the stream."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Geometry:
    """`size` names the parameter at which x ends.

    The fraction of the volume inside x is (x/size)^(`dimension` − 1). Orientations are on the
    circle if `directions` is 2, and on the sphere if it is 3.
    """

    size: str
    dimension: int
    directions: int
    #: What users call x: r from an axis or a mid-plane, z up from a floor, or x from a plate.
    coordinate: str = "r"
    #: What they call the mean of x.
    mean: str = "radius"
    #: Whether the two ends of x are one.
    periodic: bool = False

    @property
    def vertical(self) -> bool:
        return self.coordinate == "z"

    @property
    def has_axis(self) -> bool:
        """Whether x = 0 is an axis or a mid-plane, about which all is symmetric."""
        return self.coordinate == "r"

    @property
    def walls(self) -> list[int]:
        """The ends of x that are walls, as indices."""
        return [] if self.periodic else [-1] if self.has_axis else [0, -1]


GEOMETRIES = {
    "planar": Geometry("radius", dimension=2, directions=2),
    "cylinder": Geometry("radius", dimension=3, directions=3),
    "channel": Geometry("half_width", dimension=2, directions=3),
    "layer": Geometry("depth", dimension=2, directions=3, coordinate="z", mean="height"),
    "gap": Geometry("width", dimension=2, directions=3, coordinate="x", mean="position"),
}

#: The `directions` of a flow that offers a choice.
ORIENTATIONS = {"sphere": 3, "circle": 2}
DEFAULT_ORIENTATIONS = "sphere"

#: Those of the spinning vessel, in which both numbers are the paper's d.
VESSELS = ("planar", "cylinder")
