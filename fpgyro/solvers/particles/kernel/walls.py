"""Where the walls are, for cells that sink or diffuse."""

import math
from typing import NamedTuple

from fpgyro.solvers.particles.kernel.arithmetic import inlined
from fpgyro.solvers.particles.kernel.blocks import Cell


class Walls(NamedTuple):
    """Walls at `reach` from the `middle`, which is the axis or halfway between two plates."""

    middle: float
    reach: float
    roundness: float
    mirrors: bool


@inlined
def _nearest(cell: Cell, walls: Walls) -> tuple[float, float, float]:
    x, y = cell[0] - walls.middle + 1e-100, walls.roundness * cell[1]
    r = math.sqrt(x * x + y * y)
    return walls.reach - r, x / r, y / r


@inlined
def gap(cell: Cell, walls: Walls) -> float:
    """The distance to the nearest wall, which is negative beyond it."""
    return _nearest(cell, walls)[0]


@inlined
def normal(cell: Cell, walls: Walls) -> tuple[float, float]:
    """The x and y of the direction into the nearest wall."""
    return _nearest(cell, walls)[1:]


@inlined
def displaced(cell: Cell, walls: Walls, outward: float, sideways: float, along: float) -> Cell:
    """These directions turn with the frame, so one seed gives the same paths in both frames."""
    (x, y, z, px, py, pz), (nx, ny) = cell, normal(cell, walls)
    return x + outward * nx - sideways * ny, y + outward * ny + sideways * nx, z + along, px, py, pz


@inlined
def pushed_back(cell: Cell, walls: Walls, distance: float) -> Cell:
    """Rounding must not take it under a floor, where the flow would be mirrored."""
    x, y, z, px, py, pz = displaced(cell, walls, -distance, 0.0, 0.0)
    return min(max(x, walls.middle - walls.reach), walls.middle + walls.reach), y, z, px, py, pz


@inlined
def at_gap(cell: Cell, walls: Walls, wanted: float) -> Cell:
    return pushed_back(cell, walls, wanted - gap(cell, walls))
