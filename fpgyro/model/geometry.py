"""The spaces in which cells swim. In each, only one coordinate matters: x, across the stream."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Geometry:
    """`size` names the parameter at which x ends.

    The fraction of the volume inside x is (x/size)^(`dimension` − 1). Orientations are on the
    circle if `directions` is 2, and on the sphere if it is 3. x is level, unless it is `vertical`.
    """

    size: str
    dimension: int
    directions: int
    vertical: bool = False

    @property
    def coordinate(self) -> str:
        """What users call x."""
        return "z" if self.vertical else "r"

    @property
    def walls(self) -> list[int]:
        """The ends of x that are walls, as indices. Any other is an axis or a mid-plane."""
        return [0, -1] if self.vertical else [-1]


GEOMETRIES = {
    "planar": Geometry("radius", dimension=2, directions=2),
    "cylinder": Geometry("radius", dimension=3, directions=3),
    "channel": Geometry("half_width", dimension=2, directions=3),
    "layer": Geometry("depth", dimension=2, directions=3, vertical=True),
}

#: The `directions` of a flow that offers a choice.
ORIENTATIONS = {"sphere": 3, "circle": 2}
DEFAULT_ORIENTATIONS = "sphere"

#: Those of the spinning vessel, in which both numbers are the paper's d.
VESSELS = ("planar", "cylinder")
