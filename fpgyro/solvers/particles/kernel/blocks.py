"""Cells that move together: the rows of a block lie end to end in one flat array."""

from typing import Any, TypeAlias

from fpgyro.solvers.particles.kernel.arithmetic import inlined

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
