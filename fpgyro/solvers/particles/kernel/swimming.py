"""A step of cells that only swim. They bounce off the wall like billiard balls."""

import math
from typing import Any

from fpgyro.solvers.particles.kernel.arithmetic import jitted
from fpgyro.solvers.particles.kernel.blocks import BLOCK, Cell, get, put
from fpgyro.solvers.particles.kernel.motion import (
    Field,
    Local,
    Motion,
    carry_round,
    freeze,
    local_flow,
    roundness_of,
    runge_kutta,
)


@jitted
def _bounce(cell: Cell, motion: Motion, field: Field | None, local: Local, dt: float) -> Cell:
    """A step that meets the wall: swim to it, reflect, and swim on."""
    k = roundness_of(field)
    for _ in range(8):
        end = runge_kutta(cell, motion, None, field, local, dt)
        beyond = end[0] ** 2 + k * end[1] ** 2 - 1
        if beyond <= 0:
            return end
        # r² − 1 is close to the parabola with its value and slope now and its value at the end.
        gap = min(cell[0] ** 2 + k * cell[1] ** 2 - 1, 0.0)
        slope = 2 * motion[0] * (cell[0] * cell[3] + k * cell[1] * cell[4]) * dt
        bend = beyond - gap - slope
        root = math.sqrt(max(slope * slope - 4 * bend * gap, 0.0))
        share = -2 * gap / (slope + root) if slope > 0 else (root - slope) / (2 * bend)
        x, y, z, px, py, pz = runge_kutta(cell, motion, None, field, local, share * dt)
        r = math.hypot(x, k * y)
        nx, ny = x / r, k * y / r
        outward = max(nx * px + ny * py, 0.0)
        cell = nx, ny + (1 - k) * y, z, px - 2 * outward * nx, py - 2 * outward * ny, pz
        dt *= 1 - share
    return cell  # it grazes the wall, and waits there for the rest of the step


@jitted
def swim(
    rows: Any,
    traits: Any,
    tilt: float,
    omega: float,
    table: Any,
    field: Field | None,
    dt: float,
    after: Any,
    frozen: Any,
) -> None:
    if field is not None:
        freeze(rows, traits, table, field[1], dt, frozen)
    outside, k = 0, roundness_of(field)
    for i in range(BLOCK):
        motion = traits[i], traits[BLOCK + i], tilt, omega
        end = runge_kutta(get(rows, i), motion, None, field, local_flow(frozen, traits, i), dt)
        put(after, i, end)
        outside += end[0] ** 2 + k * end[1] ** 2 > 1
    if outside:
        for i in range(BLOCK):
            if after[i] ** 2 + k * after[BLOCK + i] ** 2 > 1:
                motion = traits[i], traits[BLOCK + i], tilt, omega
                put(
                    after,
                    i,
                    _bounce(get(rows, i), motion, field, local_flow(frozen, traits, i), dt),
                )
    if field is not None:  # noqa: SIM102  Numba prunes only a test that stands alone.
        if field[2]:
            carry_round(after, frozen, dt)
