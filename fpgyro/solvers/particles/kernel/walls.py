"""Where the walls are, and what a reflecting one does to a cell that sinks or diffuses."""

import math
from typing import Any, TypeAlias

from fpgyro.solvers.particles.kernel.arithmetic import inlined, jitted
from fpgyro.solvers.particles.kernel.blocks import Cell
from fpgyro.solvers.particles.kernel.bridge import leave_mirror, share_as_image
from fpgyro.solvers.particles.kernel.motion import Field, Local, Motion, runge_kutta, velocity

#: The x midway between them, whether they are round, and whether they mirror. One is at x = 1.
Walls: TypeAlias = tuple[float, float, float]


@inlined
def nearest(cell: Cell, walls: Walls) -> tuple[float, float, float]:
    """The gap to the nearest wall, and the x and y of the normal into it."""
    middle, roundness, _ = walls
    x, y = cell[0] - middle + 1e-100, roundness * cell[1]
    r = math.sqrt(x * x + y * y)
    return 1 - middle - r, x / r, y / r


@inlined
def displaced(cell: Cell, walls: Walls, outward: float, sideways: float, along: float) -> Cell:
    """These directions turn with the frame, so one seed gives the same paths in both frames."""
    (x, y, z, px, py, pz), (_, nx, ny) = cell, nearest(cell, walls)
    return x + outward * nx - sideways * ny, y + outward * ny + sideways * nx, z + along, px, py, pz


@inlined
def pushed_back(cell: Cell, walls: Walls, distance: float) -> Cell:
    """Rounding must not take it under a floor, where the flow would be mirrored."""
    x, y, z, px, py, pz = displaced(cell, walls, -distance, 0.0, 0.0)
    return min(max(x, 2 * walls[0] - 1), 1.0), y, z, px, py, pz


@inlined
def at_gap(cell: Cell, walls: Walls, gap: float) -> Cell:
    return pushed_back(cell, walls, gap - nearest(cell, walls)[0])


@jitted
def _mirror_image(cell: Cell, walls: Walls) -> Cell:
    """The cell on the wall, with the direction p*."""
    (x, y, z, px, py, pz), (_, nx, ny) = at_gap(cell, walls, 0.0), nearest(cell, walls)
    outward = nx * px + ny * py
    return x, y, z, px - 2 * outward * nx, py - 2 * outward * ny, pz


@jitted
def glide(
    cell: Cell, motion: Motion, sink: float, field: Field | None, local: Local, dt: float
) -> Cell:
    """One compiled copy of the step, for the few cells at a wall."""
    return runge_kutta(cell, motion, sink, field, local, dt)


@jitted
def _approach(
    cell: Cell,
    motion: Motion,
    sink: float,
    field: Field | None,
    local: Local,
    walls: Walls,
    dt: float,
) -> tuple[float, float]:
    """A cell's speed into the wall that it is on, and how much faster its mean over `dt` is."""
    (_, nx, ny), rates = nearest(cell, walls), velocity(cell, motion, sink, field, local)
    speed = nx * rates[0] + ny * rates[1]
    return speed, -nearest(glide(cell, motion, sink, field, local, dt), walls)[0] / dt - speed


@jitted
def reflect(
    cell: Cell,
    motion: Motion,
    sink: float,
    field: Field | None,
    local: Local,
    walls: Walls,
    diffusivity: float,
    dt: float,
    words: Any,
    i: int,
) -> tuple[Cell, float]:
    """Follow cell i for `dt` from its contact with a mirror. Returns it, and the gap it is due.

    It turns as p and as p* for as long as it is each, so a pressed cell feels their mean torque.
    """
    own, own_gain = _approach(cell, motion, sink, field, local, walls, dt)
    image, image_gain = _approach(_mirror_image(cell, walls), motion, sink, field, local, walls, dt)
    share = share_as_image(own, image, diffusivity, dt)
    gain = (1 - share) * own_gain - share * image_gain  # what p gains, p* loses
    gap, as_image, swapped = leave_mirror(own + gain, image - gain, diffusivity, dt, words, i)

    as_own = dt - as_image if swapped else (dt - as_image) / 2  # else half before and half after
    cell = _mirror_image(glide(cell, motion, sink, field, local, as_own), walls)
    cell = glide(cell, motion, sink, field, local, as_image)
    if not swapped:
        cell = glide(_mirror_image(cell, walls), motion, sink, field, local, as_own)
    return cell, gap
