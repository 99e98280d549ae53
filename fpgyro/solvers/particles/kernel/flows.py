"""The flow that a cell feels.

Solid-body rotation is a formula. A sheared flow is a table, from which each cell takes one
`LocalFlow` for a whole step. Between plates the table is mirrored about x = 0, unless it repeats.
"""

import math
from typing import Any, NamedTuple

from fpgyro.solvers.particles.kernel.arithmetic import cosine_and_sine, inlined, jitted
from fpgyro.solvers.particles.kernel.blocks import BLOCK, Block, get, put, traits_of


class Stream(NamedTuple):
    """The stream of a sheared flow. `circular` is 1 about the axis, and 0 along z."""

    axial_bias: float
    circular: float


class KernelFlow(NamedTuple):
    """γR and Ω for the formula, where `stream` is None, or else a `table`."""

    gamma_radius: float
    #: 0 in the turning frame.
    omega: float
    #: Even steps in r, by the last four fields of `LocalFlow`.
    table: Any
    stream: Stream | None
    #: r² is x² plus this times y²: 0 between plates, and 1 in a cylinder.
    roundness: float
    #: Whether p is on the sphere, and not on the circle.
    sphere: bool
    #: Whether the table repeats, and cells go on from one period to the next.
    periodic: bool


class LocalFlow(NamedTuple):
    """e_r in x and y, b_r, S, u/R along z, and the rate at which the water circles the axis."""

    nx: float
    ny: float
    radial_bias: float
    shear: float
    velocity: float
    omega: float


@inlined
def local_flow(block: Block, i: int) -> LocalFlow:
    return LocalFlow(*get(block.local_flows, i))


@jitted
def look_up(block: Block, cells: Any, flow: KernelFlow, dt: float) -> None:
    """Set the block's local flows to those where `cells` will have swum in half of `dt`."""
    table, rows, last = flow.table, block.local_flows, len(flow.table) - 1
    for i in range(BLOCK):
        (x, y, _, px, py, _), speed = get(cells, i), traits_of(block, i).speed
        x, y = x + speed * px * dt / 2 + 1e-100, flow.roundness * (y + speed * py * dt / 2)
        if flow.periodic:
            x += 1e-100 - math.floor(x)
        r = math.sqrt(x * x + y * y)
        place = max(min(r, 2 - r), 0.0) * last  # beyond the wall, the cell will have come back
        j = min(int(place), last - 1)
        above, below = place - j, j + 1 - place
        rows[i], rows[BLOCK + i] = x / r, y / r
        for column in range(4):
            rows[(2 + column) * BLOCK + i] = below * table[j, column] + above * table[j + 1, column]


@jitted
def carry_round(block: Block, dt: float) -> None:
    """After a step, turn each cell about the axis with the water where it is."""
    for i in range(BLOCK):
        x, y, z, px, py, pz = get(block.after, i)
        c, s = cosine_and_sine(local_flow(block, i).omega * dt / (2 * math.pi))
        put(block.after, i, (c * x - s * y, s * x + c * y, z, c * px - s * py, s * px + c * py, pz))
