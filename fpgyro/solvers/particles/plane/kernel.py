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
from fpgyro.solvers.particles.kernel.arithmetic import OPTIONS, inlined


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
def _add(a: Any, c: float, b: Any) -> Any:
    return (
        a[0] + c * b[0],
        a[1] + c * b[1],
        a[2] + c * b[2],
        a[3] + c * b[3],
        a[4] + c * b[4],
        a[5] + c * b[5],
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
def _mirrored(cell: Any, before: Any, normal: Any, beyond: float, sunk: float) -> Any:
    """A cell that has gone `beyond` a wall, of which step it has `sunk` toward it. That goes on."""
    (x, y, z, px, py, pz), (nx, ny, nz) = cell, normal
    step = (x - before[0]) * nx + (y - before[1]) * ny + (z - before[2]) * nz
    back = beyond * (1 + max(1 - 2 * sunk / max(step, beyond), 0))
    turn = 2 * (px * nx + py * ny + pz * nz)
    return (
        x - back * nx,
        y - back * ny,
        z - back * nz,
        px - turn * nx,
        py - turn * ny,
        pz - turn * nz,
    )


@inlined
def _within_walls(cell: Any, before: Any, water: Water, sunk: float) -> Any:
    if not water.periodic_z and not 0 <= cell[2] <= water.depth:
        side = math.copysign(1, cell[2])
        cell = _mirrored(
            cell, before, (0.0, 0.0, side), max(-cell[2], cell[2] - water.depth), -side * sunk
        )
    x, y = cell[0], cell[1] * water.cylinder
    if not water.periodic_x and x * x + y * y > 1:
        r = math.sqrt(x * x + y * y)
        cell = _mirrored(cell, before, (x / r, y / r, 0.0), r - 1, water.gamma_radius * sunk)
    elif not (water.periodic_x or water.cylinder) and x < 0:
        cell = _mirrored(cell, before, (-1.0, 0.0, 0.0), -x, 0.0)
    return cell


def _advance(
    cells: Any, every: Any, water: Water, rng: Any, moves: float, dt: float, steps: int
) -> None:
    """Strang-split steps in place: half a kick, a step of Runge–Kutta, and half a kick."""
    for step in range(steps + 1):
        for i in range(len(cells)):
            a, b = cells[i], every[i]
            cell, traits = (
                (a[0], a[1], a[2], a[3], a[4], a[5]),
                (b[0], b[1], b[2], b[3], b[4], b[5]),
            )
            tau = min(traits[2] * dt * (0.5 if step == 0 or step == steps else 1.0), 1.5)
            cell = before = _kicked(cell, tau, water.sphere, rng)
            if step < steps:
                k1 = _rates(cell, traits, water, moves)
                k2 = _rates(_add(cell, dt / 2, k1), traits, water, moves)
                k3 = _rates(_add(cell, dt / 2, k2), traits, water, moves)
                k4 = _rates(_add(cell, dt, k3), traits, water, moves)
                cell = _add(cell, dt / 6, _add(_add(k1, 1.0, k4), 2.0, _add(k2, 1.0, k3)))
                if traits[5]:
                    jump = (
                        rng.standard_normal(),
                        water.sphere * rng.standard_normal(),
                        rng.standard_normal(),
                    )
                    cell = _add(cell, moves * math.sqrt(2 * traits[5] * dt), (*jump, 0.0, 0.0, 0.0))
                cell = _within_walls(cell, before, water, traits[4] * dt)
            a[0], a[1], a[2], a[3], a[4], a[5] = cell


@cache
def advance() -> Callable[..., None]:
    """`_advance`, compiled. The cells and their traits have a row each. If `moves` is 0, they turn."""
    rows, water = np.zeros((2, 6)), Water(np.zeros((2, 2, 7)), 1.0, True, True, True, True, 0.0)
    example = rows, rows, water, np.random.default_rng(0), 1.0, 1.0, 1
    return compiled(_advance, tuple(map(typeof, example)), **OPTIONS)
