"""What a wall does to the cells that reach it. No cell is ever lost."""

from dataclasses import dataclass

from fpgyro.errors import InputError


@dataclass(frozen=True)
class Wall:
    """With J(p) the flux into the wall, and p* the mirror image of p in it.

    A wall that `mirrors` has J(p) = −J(p*). A `periodic` one is no wall: it joins the two ends.
    Any other has J(p) = 0, so cells keep their direction.
    """

    name: str
    mirrors: bool = False
    periodic: bool = False

    @property
    def blocks(self) -> bool:
        """Whether J(p) = 0."""
        return not (self.mirrors or self.periodic)

    def pressing(self, swimming: float, sinking: float) -> float:
        """The highest speed at which a cell that has met the wall still moves into it.

        `sinking` is toward the wall. Their boundary layer is about D_t over this speed thick.
        """
        return max(sinking + (min(swimming, sinking) if self.mirrors else swimming), 0.0)

    def check(self, translational_diffusivity: float) -> None:
        """Refuse cells for which the condition has no solution."""
        if self.blocks and not translational_diffusivity:
            raise InputError(
                f"wall = {self.name!r} needs diffusion, but translational_diffusivity = 0: the "
                "cells would form a sheet on the wall. Give it a value above zero, such as "
                "'500 um^2/s', or use wall='reflecting'."
            )


WALLS = {
    wall.name: wall
    for wall in (Wall("reflecting", mirrors=True), Wall("no-flux"), Wall("periodic", periodic=True))
}

DEFAULT_WALL = "reflecting"
