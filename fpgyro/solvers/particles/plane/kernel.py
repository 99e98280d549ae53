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
from fpgyro.solvers.particles.kernel.motion import add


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
def _rates(cell: Any, traits: Any, water: Water, moves: float) -> Any:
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
        moves * (u + speed * px - sinking * bx),
        moves * (speed * py - sinking * by),
        moves * (w + speed * pz - sinking * bz),
        tx - along * px,
        alignment * by - along * py,
        tz - along * pz,
    )


@inlined
def _kicked(cell: Any, tau: float, sphere: bool, rng: Any) -> Any:
    """Rotational diffusion for τ = d_r dt: a Gaussian step along a great circle, as in `noise`."""
    x, y, z, px, py, pz = cell
    spread = math.sqrt(2 * tau * (1 - sphere * tau / 3))
    nx, nz = spread * rng.standard_normal(), spread * rng.standard_normal()
    ny = spread * rng.standard_normal() if sphere else 0.0
    shrink = 1 / math.sqrt(px * px + py * py + pz * pz)
    px, py, pz = shrink * px, shrink * py, shrink * pz
    along = nx * px + ny * py + nz * pz
    nx, ny, nz = nx - along * px, ny - along * py, nz - along * pz
    angle = math.sqrt(nx * nx + ny * ny + nz * nz) + 1e-100
    c, s = math.cos(angle), math.sin(angle) / angle
    return x, y, z, c * px + s * nx, c * py + s * ny, c * pz + s * nz


@inlined
def _jump(spread: float, sphere: bool, rng: Any) -> Any:
    """Translational diffusion for one step."""
    if not spread:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    x, y, z = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return spread * x, spread * y * sphere, spread * z, 0.0, 0.0, 0.0


@jitted
def _stepped(cell: Any, traits: Any, water: Water, moves: float, dt: float) -> Any:
    """A step of Runge–Kutta."""
    k1 = _rates(cell, traits, water, moves)
    k2 = _rates(add(cell, dt / 2, k1), traits, water, moves)
    k3 = _rates(add(cell, dt / 2, k2), traits, water, moves)
    k4 = _rates(add(cell, dt, k3), traits, water, moves)
    return add(cell, dt / 6, add(add(k1, 1.0, k4), 2.0, add(k2, 1.0, k3)))


@inlined
def _nearest_wall(cell: Any, water: Water) -> tuple[float, Any]:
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
def _moved(cell: Any, traits: Any, water: Water, jump: Any, moves: float, dt: float) -> Any:
    """A step with a `jump` of diffusion. It is split where the cell meets a wall, and is mirrored.

    A cell that sinks faster than it then swims away stays on the wall. It has each of its two
    directions for a time that goes inversely as that one's speed into the wall.
    """
    for _ in range(3):  # in a corner it meets two
        after = add(_stepped(cell, traits, water, moves, dt), 1.0, jump)
        beyond, normal = _nearest_wall(after, water)
        if beyond <= 0:
            return after
        part = 1 - beyond / max(_along(add(after, -1.0, cell), normal), beyond)
        cell = add(_stepped(cell, traits, water, moves, part * dt), part, jump)
        own, turn = _along(_rates(cell, traits, water, moves), normal), _along(cell[3:], normal)
        mirrored = add(cell, -2 * turn, (0.0, 0.0, 0.0, *normal))
        image, rest = own - 2 * traits[0] * turn, (1 - part) * dt
        if min(own, image) > 0 and not traits[5]:
            cell = _stepped(cell, traits, water, moves, rest * image / (own + image))
            cell = add(cell, -2 * _along(cell[3:], normal), (0.0, 0.0, 0.0, *normal))
            dt = rest * own / (own + image)
            break
        jump = add(jump, -2 * _along(jump, normal), (*normal, 0.0, 0.0, 0.0))
        cell, jump, dt = mirrored, add(jump, -part, jump), rest
    cell = add(_stepped(cell, traits, water, moves, dt), 1.0, jump)
    for _ in range(2):
        beyond, normal = _nearest_wall(cell, water)
        cell = add(cell, -max(beyond, 0), (*normal, 0.0, 0.0, 0.0))
    return cell


def _advance(
    cells: Any, every: Any, water: Water, rng: Any, moves: float, dt: float, steps: int
) -> None:
    """Strang-split steps in place: half a kick, a step of motion, and half a kick."""
    for step in range(steps + 1):
        for i in range(len(cells)):
            a, b = cells[i], every[i]
            cell = a[0], a[1], a[2], a[3], a[4], a[5]
            traits = b[0], b[1], b[2], b[3], b[4], b[5]
            tau = min(traits[2] * dt * (0.5 if step == 0 or step == steps else 1.0), 1.5)
            cell = _kicked(cell, tau, water.sphere, rng)
            if step < steps:
                jump = _jump(moves * math.sqrt(2 * traits[5] * dt), water.sphere, rng)
                cell = _moved(cell, traits, water, jump, moves, dt)
            a[0], a[1], a[2], a[3], a[4], a[5] = cell


@cache
def advance() -> Callable[..., None]:
    """`_advance`, compiled. A cell has a row, as do its traits. If `moves` is 0, it only turns."""
    rows, water = np.zeros((2, 6)), Water(np.zeros((2, 2, 7)), 1.0, True, True, True, True, 0.0)
    example = rows, rows, water, np.random.default_rng(0), 1.0, 1.0, 1
    return compiled(_advance, tuple(map(typeof, example)), **OPTIONS)
