"""The loop over steps, and its compilation."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import typeof, types

from fpgyro.solvers import compiling
from fpgyro.solvers.particles.kernel.arithmetic import OPTIONS, jitted
from fpgyro.solvers.particles.kernel.blocks import BLOCK, Block
from fpgyro.solvers.particles.kernel.flows import KernelFlow, Stream, carry_round, look_up
from fpgyro.solvers.particles.kernel.general import general_step, look_up_midway
from fpgyro.solvers.particles.kernel.noise import draw_diffusion, kick
from fpgyro.solvers.particles.kernel.swimming import swimming_step
from fpgyro.solvers.particles.kernel.walls import Walls


@jitted
def _move(
    block: Block, flow: KernelFlow, stream: Stream | None, walls: Walls | None, dt: float
) -> None:
    """A step without random turns, in the flow where each cell will be halfway."""
    if walls is None:
        if stream is not None:
            look_up(block, block.cells, flow, dt)
        swimming_step(block, flow, dt)
    else:
        diffusion = draw_diffusion(block, flow.sphere, dt)
        if stream is not None:
            look_up_midway(block, flow, walls, diffusion, dt)
        general_step(block, flow, walls, diffusion, dt)
    if stream is not None:  # noqa: SIM102  Numba prunes only a test that stands alone.
        if stream.circular:
            carry_round(block, dt)


def advance(
    cells: Any,
    generators: Any,
    traits: Any,
    flow: KernelFlow,
    walls: Walls | None,
    dt: float,
    steps: int,
    noisy: bool,
) -> None:
    """Take Strang-split steps in place: half a kick, a step of motion, half a kick.

    The arrays have one row for each `Block`. Half kicks between two steps are merged. `walls` is
    None if the cells only swim, and unless they are `noisy` there are no kicks.
    """
    spare, local_flows = np.empty(6 * BLOCK), np.empty(6 * BLOCK)
    for b in range(len(cells)):
        now, after = cells[b], spare
        for step in range(steps + 1):
            block = Block(now, after, traits[b], generators[b], local_flows)
            if noisy:
                kick(block, flow.sphere, dt * (0.5 if step == 0 or step == steps else 1.0))
            if step < steps:
                _move(block, flow, flow.stream, walls, dt)
                now, after = after, now
        if steps % 2:  # the cells are in the spare array
            for i in range(6 * BLOCK):
                after[i] = now[i]


def compiled(flow: KernelFlow, walls: Walls | None) -> Callable[..., None]:
    """`advance` for flows and walls of this kind."""
    return _compiled(typeof(flow), typeof(walls))


@cache
def _compiled(flow: types.Type, walls: types.Type) -> Callable[..., None]:
    floats, integers = types.float64[:, ::1], types.uint64[:, ::1]
    signature = types.void(
        floats, integers, floats, flow, walls, types.float64, types.int64, types.boolean
    )
    return compiling.compiled(advance, signature, **OPTIONS)
