"""A step of cells that only swim. They bounce off the wall like billiard balls."""

import math

from fpgyro.solvers.particles.kernel.arithmetic import inlined, jitted
from fpgyro.solvers.particles.kernel.blocks import BLOCK, Block, Cell, get, put
from fpgyro.solvers.particles.kernel.flows import KernelFlow
from fpgyro.solvers.particles.kernel.motion import Motion, motion_of, runge_kutta


@inlined
def _is_outside(cell: Cell, roundness: float) -> bool:
    return cell[0] ** 2 + roundness * cell[1] ** 2 > 1


@jitted
def _bounce(cell: Cell, motion: Motion, roundness: float, dt: float) -> Cell:
    """A step that meets the wall: swim to it, reflect, and swim on."""
    k = roundness
    for _ in range(8):
        end = runge_kutta(cell, motion, dt)
        beyond = end[0] ** 2 + k * end[1] ** 2 - 1
        if beyond <= 0:
            return end
        # r² − 1 is close to the parabola with its value and slope now and its value at the end.
        gap = min(cell[0] ** 2 + k * cell[1] ** 2 - 1, 0.0)
        slope = 2 * motion.speed * (cell[0] * cell[3] + k * cell[1] * cell[4]) * dt
        bend = beyond - gap - slope
        root = math.sqrt(max(slope * slope - 4 * bend * gap, 0.0))
        share = -2 * gap / (slope + root) if slope > 0 else (root - slope) / (2 * bend)
        x, y, z, px, py, pz = runge_kutta(cell, motion, share * dt)
        r = math.hypot(x, k * y)
        nx, ny = x / r, k * y / r
        outward = max(nx * px + ny * py, 0.0)
        cell = nx, ny + (1 - k) * y, z, px - 2 * outward * nx, py - 2 * outward * ny, pz
        dt *= 1 - share
    return cell  # it grazes the wall, and waits there for the rest of the step


@jitted
def swimming_step(block: Block, flow: KernelFlow, dt: float) -> None:
    outside = 0
    for i in range(BLOCK):
        end = runge_kutta(get(block.cells, i), motion_of(block, flow, i, None), dt)
        put(block.after, i, end)
        outside += _is_outside(end, flow.roundness)
    if outside and not flow.periodic:
        for i in range(BLOCK):
            if _is_outside(get(block.after, i), flow.roundness):
                motion = motion_of(block, flow, i, None)
                put(block.after, i, _bounce(get(block.cells, i), motion, flow.roundness, dt))
