"""A step of cells that also sink or diffuse: half a displacement, Runge–Kutta, and the other half.

Every cell first takes it as if there were no wall, and is pushed back by as much as its path went
beyond one. That is all that a no-flux wall does. At a mirror, those cells take the step again.
"""

from typing import Any

import numpy as np

from fpgyro.solvers.particles.kernel.arithmetic import inlined, jitted
from fpgyro.solvers.particles.kernel.blocks import (
    BLOCK,
    Block,
    Cell,
    draw_normals,
    draw_uniforms,
    get,
    put,
    traits_of,
)
from fpgyro.solvers.particles.kernel.bridge import first_passage, overshoot
from fpgyro.solvers.particles.kernel.flows import KernelFlow, look_up
from fpgyro.solvers.particles.kernel.mirror import moved, reflect
from fpgyro.solvers.particles.kernel.motion import Motion, motion_of, rates, runge_kutta
from fpgyro.solvers.particles.kernel.noise import Diffusion
from fpgyro.solvers.particles.kernel.walls import Walls, at_gap, displaced, gap, pushed_back


@inlined
def _motion(block: Block, flow: KernelFlow, i: int) -> Motion:
    return motion_of(block, flow, i, traits_of(block, i).sinking)


@inlined
def _diffused(cell: Cell, walls: Walls, half: Any, i: int) -> Cell:
    return displaced(cell, walls, half[i], half[BLOCK + i], half[2 * BLOCK + i])


@inlined
def _push(start: Cell, free: Cell, walls: Walls, spread: float, excursion: float) -> float:
    return overshoot(max(gap(start, walls), 0.0), gap(free, walls), spread, excursion)


@jitted
def look_up_midway(
    block: Block, flow: KernelFlow, walls: Walls, diffusion: Diffusion, dt: float
) -> None:
    """Set the local flows to those after half a step of Euler's method."""
    look_up(block, block.cells, flow, 0.0)  # for the bias, along which a cell sinks
    for i in range(BLOCK):
        start, spread = get(block.cells, i), traits_of(block, i).diffusivity * dt / 2
        velocity = rates(start, _motion(block, flow, i))
        x, y, z, px, py, pz = _diffused(start, walls, diffusion.first_half, i)
        free = x + velocity[0] * dt / 2, y + velocity[1] * dt / 2, z, px, py, pz
        push = _push(start, free, walls, spread, diffusion.midway[i])
        put(block.after, i, pushed_back(free, walls, push))
    look_up(block, block.after, flow, 0.0)


@jitted
def general_step(
    block: Block, flow: KernelFlow, walls: Walls, diffusion: Diffusion, dt: float
) -> None:
    cells, after, _, generators, _ = block
    pushes = np.empty(BLOCK)
    # As one loop, these three would not vectorise.
    for i in range(BLOCK):
        put(after, i, _diffused(get(cells, i), walls, diffusion.first_half, i))
    for i in range(BLOCK):
        put(after, i, runge_kutta(get(after, i), _motion(block, flow, i), dt))
    for i in range(BLOCK):
        free = _diffused(get(after, i), walls, diffusion.second_half, i)
        spread = traits_of(block, i).diffusivity * dt
        pushes[i] = _push(get(cells, i), free, walls, spread, diffusion.excursion[i])
        put(after, i, pushed_back(free, walls, pushes[i]))
    if not walls.mirrors:
        return

    for i in range(BLOCK):
        if (
            pushes[i] > 0 and traits_of(block, i).speed > 0
        ):  # a dead cell goes the same way as p and as p*
            cell, motion, diffusivity = (
                get(cells, i),
                _motion(block, flow, i),
                traits_of(block, i).diffusivity,
            )
            start, end = max(gap(cell, walls), 0.0), gap(get(after, i), walls) - pushes[i]
            gaussian, uniform = draw_normals(generators, i)[0], draw_uniforms(generators, i)[0]
            contact = dt * min(
                first_passage(start, end, diffusivity * dt, gaussian, uniform), 1 - 1e-6
            )
            cell = moved(_diffused(cell, walls, diffusion.first_half, i), motion, contact)
            cell = at_gap(cell, walls, 0.0)
            cell, due = reflect(cell, motion, walls, diffusivity, dt - contact, generators, i)
            put(after, i, at_gap(_diffused(cell, walls, diffusion.second_half, i), walls, due))
