"""Compiled steps in two dimensions, cell by cell. Lengths are in units of R, and times in s.

    dx/dt = u + v_s p − w b        dp/dt = (1 − pp)·[b/(2B) + (W + αE)·p]

The vessel's cells move in three dimensions, in the frame that turns with it.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from fpgyro.solvers.compiling import compiled
from fpgyro.solvers.particles.kernel.arithmetic import OPTIONS, inlined, jitted
from fpgyro.solvers.particles.kernel.blocks import BLOCK, Block, Cell, Traits, get, put, traits_of
from fpgyro.solvers.particles.kernel.motion import add, runge_kutta_for
from fpgyro.solvers.particles.kernel.noise import draw_diffusion, kick


class Water(NamedTuple):
    """`table` is by z and x, on an even grid. It holds u, w, b_x, b_z, G_xx, G_xz and G_zx."""

    table: Any
    depth: float
    periodic_x: bool
    periodic_z: bool
    sphere: bool
    #: Whether x and y are within a cylinder, whose spin adds −`gamma_radius` (x, y) to the bias.
    cylinder: bool
    gamma_radius: float
    #: False while cells only turn in place.
    carries: bool = True


@inlined
def _between(x: float, nodes: int, periodic: bool) -> tuple[int, float]:
    x = (x - math.floor(x) if periodic else x) * (nodes - 1)
    node = min(max(int(x), 0), nodes - 2)
    return node, x - node


@inlined
def _bilinear(table: Any, i: int, j: int, up: float, across: float, k: int) -> float:
    below = table[i, j, k] + across * (table[i, j + 1, k] - table[i, j, k])
    above = table[i + 1, j, k] + across * (table[i + 1, j + 1, k] - table[i + 1, j, k])
    return below + up * (above - below)


@inlined
def _rates(cell: Cell, motion: tuple[Traits, Water]) -> Cell:
    traits, water = motion
    (x, y, z, px, py, pz), (speed, alignment, _, shape, sinking, _) = cell, traits
    j, across = _between(x, water.table.shape[1], water.periodic_x)
    i, up = _between(z / water.depth, water.table.shape[0], water.periodic_z)
    at = water.table, i, j, up, across
    u, w, bx, bz = _bilinear(*at, 0), _bilinear(*at, 1), _bilinear(*at, 2), _bilinear(*at, 3)
    stretch, u_z, w_x = _bilinear(*at, 4), _bilinear(*at, 5), _bilinear(*at, 6)
    bx, by = bx - water.gamma_radius * x, -water.gamma_radius * y * water.cylinder
    spin, strain = (u_z - w_x) / 2, shape * (u_z + w_x) / 2
    tx = alignment * bx + shape * stretch * px + (strain + spin) * pz
    tz = alignment * bz - shape * stretch * pz + (strain - spin) * px
    along = tx * px + alignment * by * py + tz * pz
    return (
        water.carries * u + speed * px - sinking * bx,
        speed * py - sinking * by,
        water.carries * w + speed * pz - sinking * bz,
        tx - along * px,
        alignment * by - along * py,
        tz - along * pz,
    )


_stepped = jitted(runge_kutta_for(_rates))


@inlined
def _nearest_wall(cell: Cell, water: Water) -> tuple[float, Any]:
    """How far a cell is beyond it, and its outward normal."""
    x, y, z = cell[0], cell[1] * water.cylinder, cell[2]
    r = math.sqrt(x * x + y * y) + 1e-100
    side = (r - 1, (x / r, y / r, 0.0)) if water.cylinder or x > 0.5 else (-x, (-1.0, 0.0, 0.0))
    end = (z - water.depth, (0.0, 0.0, 1.0)) if z > water.depth / 2 else (-z, (0.0, 0.0, -1.0))
    beside, above = -1.0 if water.periodic_x else side[0], -1.0 if water.periodic_z else end[0]
    return (beside, side[1]) if beside > above else (above, end[1])


@inlined
def _along(vector: Any, normal: Any) -> float:
    return vector[0] * normal[0] + vector[1] * normal[1] + vector[2] * normal[2]


@inlined
def _moved(cell: Cell, traits: Traits, water: Water, jump: Cell, dt: float) -> Cell:
    """A step with a `jump` of diffusion. It is split where the cell meets a wall, and is mirrored.

    A cell that sinks faster than it then swims away stays on the wall. It has each of its two
    directions for a time that goes inversely as that one's speed into the wall.
    """
    motion = traits, water
    for _ in range(3):  # in a corner it meets two
        after = add(_stepped(cell, motion, dt), 1.0, jump)
        beyond, normal = _nearest_wall(after, water)
        if beyond <= 0:
            return after
        part = 1 - beyond / max(_along(add(after, -1.0, cell), normal), beyond)
        cell = add(_stepped(cell, motion, part * dt), part, jump)
        own, turn = _along(_rates(cell, motion), normal), _along(cell[3:], normal)
        mirrored = add(cell, -2 * turn, (0.0, 0.0, 0.0, *normal))
        image, rest = own - 2 * traits.speed * turn, (1 - part) * dt
        if min(own, image) > 0 and not traits.diffusivity:
            cell = _stepped(cell, motion, rest * image / (own + image))
            cell = add(cell, -2 * _along(cell[3:], normal), (0.0, 0.0, 0.0, *normal))
            dt = rest * own / (own + image)
            break
        jump = add(jump, -2 * _along(jump, normal), (*normal, 0.0, 0.0, 0.0))
        cell, jump, dt = mirrored, add(jump, -part, jump), rest
    cell = add(_stepped(cell, motion, dt), 1.0, jump)
    for _ in range(2):
        beyond, normal = _nearest_wall(cell, water)
        cell = add(cell, -max(beyond, 0), (*normal, 0.0, 0.0, 0.0))
    return cell


def _advance(cells: Any, generators: Any, traits: Any, water: Water, dt: float, steps: int) -> None:
    """Strang-split steps in place, as in `kernel.march`. The arrays have a row for each `Block`."""
    spare = np.empty(6 * BLOCK)
    for b in range(len(cells)):
        block = Block(cells[b], spare, traits[b], generators[b], spare)
        for step in range(steps):
            kick(block, water.sphere, dt if step else dt / 2)
            diffusion = draw_diffusion(block, water.sphere, dt)
            for i in range(BLOCK):
                x, y, z, more_x, more_y, more_z = get(diffusion.first_half, i)  # and the second
                jump = x + more_x, y + more_y, z + more_z, 0.0, 0.0, 0.0
                put(cells[b], i, _moved(get(cells[b], i), traits_of(block, i), water, jump, dt))
        kick(block, water.sphere, dt / 2)


@cache
def advance() -> Callable[..., None]:
    """`_advance`, compiled."""
    rows, water = np.zeros((2, 2)), Water(np.zeros((2, 2, 7)), 1.0, True, True, True, True, 0.0)
    example = rows, rows.astype(np.uint64), rows, water, 1.0, 1
    return compiled(_advance, tuple(map(typeof, example)), **OPTIONS)
