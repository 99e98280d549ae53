"""Cells that move together: the rows of a block lie end to end in one flat array."""

import math
from typing import Any, NamedTuple, TypeAlias

from fpgyro.solvers.particles.kernel.arithmetic import cosine_and_sine, draw, inlined, logarithm

#: x, y, z, p_x, p_y, p_z. The slab keeps y = 0.
Cell: TypeAlias = tuple[float, float, float, float, float, float]

#: Cells in a block; their rows fit in the first-level cache.
BLOCK = 256


class Traits(NamedTuple):
    """The rows of a block's traits: v_s/R, 1/(2B), d_r, α, w/R and D_t/R²."""

    speed: float
    alignment: float
    rotational_diffusivity: float
    elongation: float
    sinking: float
    diffusivity: float


class Block(NamedTuple):
    """A step reads `cells`, and writes them to `after`."""

    cells: Any
    after: Any
    traits: Any
    #: Two rows: the state of each cell's own random generator.
    generators: Any
    #: The `LocalFlow` that each cell feels during this step.
    local_flows: Any


@inlined
def get(rows: Any, i: int) -> Cell:
    n = BLOCK
    return rows[i], rows[n + i], rows[2 * n + i], rows[3 * n + i], rows[4 * n + i], rows[5 * n + i]


@inlined
def traits_of(block: Block, i: int) -> Traits:
    return Traits(*get(block.traits, i))


@inlined
def put(rows: Any, i: int, cell: Cell) -> None:
    n = BLOCK
    rows[i], rows[n + i], rows[2 * n + i], rows[3 * n + i], rows[4 * n + i], rows[5 * n + i] = cell


@inlined
def draw_uniforms(generators: Any, i: int) -> tuple[float, float]:
    generators[i], generators[BLOCK + i], first, second = draw(generators[i], generators[BLOCK + i])
    return first, second


@inlined
def draw_normals(generators: Any, i: int) -> tuple[float, float]:
    """Two normal deviates, by Box and Muller's method."""
    size, heading = draw_uniforms(generators, i)
    length, (c, s) = math.sqrt(-2 * logarithm(size)), cosine_and_sine(heading)
    return length * c, length * s
