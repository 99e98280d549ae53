"""Cells that move together: the rows of a block lie end to end in one flat array."""

import math
from typing import Any, TypeAlias

from fpgyro.solvers.particles.kernel.arithmetic import cosine_and_sine, draw, inlined, logarithm

Cell: TypeAlias = tuple[float, float, float, float, float, float]

#: Cells in a block; their rows fit in the first-level cache.
BLOCK = 256


@inlined
def get(rows: Any, i: int) -> Cell:
    n = BLOCK
    return rows[i], rows[n + i], rows[2 * n + i], rows[3 * n + i], rows[4 * n + i], rows[5 * n + i]


@inlined
def put(rows: Any, i: int, cell: Cell) -> None:
    n = BLOCK
    rows[i], rows[n + i], rows[2 * n + i], rows[3 * n + i], rows[4 * n + i], rows[5 * n + i] = cell


@inlined
def draw_uniforms(words: Any, i: int) -> tuple[float, float]:
    """From cell i's own generator, whose state is in two rows of `words`."""
    words[i], words[BLOCK + i], first, second = draw(words[i], words[BLOCK + i])
    return first, second


@inlined
def draw_normals(words: Any, i: int) -> tuple[float, float]:
    """By Box and Muller's method."""
    size, heading = draw_uniforms(words, i)
    length, (c, s) = math.sqrt(-2 * logarithm(size)), cosine_and_sine(heading)
    return length * c, length * s
