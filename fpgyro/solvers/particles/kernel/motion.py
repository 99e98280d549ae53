"""How a cell swims, sinks and turns, away from walls and without noise.

A sheared flow comes as a table and a `Field`. The table has even steps in r, and the columns b_r,
S, u/R along z, and the rate at which the frame turns. For each step it is frozen where the cell
will be halfway, and between plates it is mirrored about x = 0. A rigid flow has None for a field.
"""

import math
from typing import Any, TypeAlias

from fpgyro.solvers.particles.kernel.arithmetic import cosine_and_sine, inlined, jitted
from fpgyro.solvers.particles.kernel.blocks import BLOCK, Cell, get, put

#: v_s/R, 1/(2B), γR, and Ω, which is 0 in the turning frame.
Motion: TypeAlias = tuple[float, float, float, float]

#: The bias along z, whether r is a radius, and whether the stream is circular.
Field: TypeAlias = tuple[float, float, float]

#: For one cell and one step: e_r in x and y with the table's row, and α.
Local: TypeAlias = tuple[Cell, float]


@inlined
def _sheared_velocity(cell: Cell, motion: Motion, field: Field, local: Local) -> Cell:
    """Jeffery's equation with a bias, for G = S e ⊗ e_r."""
    (_, _, _, px, py, pz), (swim, turn, _, _) = cell, motion
    ((nx, ny, b_r, shear, stream, _), shape), (b_z, _, circular) = local, field
    ex, ey, ez = -circular * ny, circular * nx, 1 - circular
    downstream = shear * (1 + shape) / 2 * (nx * px + ny * py)
    outward = turn * b_r - shear * (1 - shape) / 2 * (ex * px + ey * py + ez * pz)
    wx, wy = outward * nx + downstream * ex, outward * ny + downstream * ey
    wz = turn * b_z + downstream * ez
    along = wx * px + wy * py + wz * pz
    return (
        swim * px,
        swim * py,
        swim * pz + stream,
        wx - along * px,
        wy - along * py,
        wz - along * pz,
    )


@inlined
def _weightless(cell: Cell, motion: Motion, field: Field | None, local: Local) -> Cell:
    """Eqs. 4 to 7, unless there is shear."""
    if field is not None:
        return _sheared_velocity(cell, motion, field, local)
    x, y, _, px, py, pz = cell
    swim, turn, tilt, omega = motion
    along = pz - tilt * (x * px + y * py)
    return (
        swim * px - omega * y,
        swim * py + omega * x,
        swim * pz,
        -turn * (tilt * x + along * px) - omega * py,
        -turn * (tilt * y + along * py) + omega * px,
        turn * (1 - along * pz),
    )


@inlined
def _bias(
    cell: Cell, motion: Motion, field: Field | None, local: Local
) -> tuple[float, float, float]:
    if field is not None:
        nx, ny, b_r, _, _, _ = local[0]
        return b_r * nx, b_r * ny, field[0]
    return -motion[2] * cell[0], -motion[2] * cell[1], 1.0


@inlined
def velocity(
    cell: Cell, motion: Motion, sink: float | None, field: Field | None, local: Local
) -> Cell:
    """A cell moves at u + v_s p − w b, where `sink` is w/R."""
    rates = _weightless(cell, motion, field, local)
    if sink is not None:
        (x, y, z, px, py, pz), (bx, by, bz) = rates, _bias(cell, motion, field, local)
        return x - sink * bx, y - sink * by, z - sink * bz, px, py, pz
    return rates


@inlined
def _add(a: Cell, scale: float, b: Cell) -> Cell:
    return (
        a[0] + scale * b[0],
        a[1] + scale * b[1],
        a[2] + scale * b[2],
        a[3] + scale * b[3],
        a[4] + scale * b[4],
        a[5] + scale * b[5],
    )


@inlined
def runge_kutta(
    cell: Cell, motion: Motion, sink: float | None, field: Field | None, local: Local, dt: float
) -> Cell:
    k1 = velocity(cell, motion, sink, field, local)
    k2 = velocity(_add(cell, dt / 2, k1), motion, sink, field, local)
    k3 = velocity(_add(cell, dt / 2, k2), motion, sink, field, local)
    k4 = velocity(_add(cell, dt, k3), motion, sink, field, local)
    x, y, z, px, py, pz = _add(cell, dt / 6, _add(_add(k1, 1.0, k4), 2.0, _add(k2, 1.0, k3)))
    shrink = 1 / math.sqrt(px * px + py * py + pz * pz)
    return x, y, z, px * shrink, py * shrink, pz * shrink


@inlined
def roundness_of(field: Field | None) -> float:
    """r² is x² + this times y²."""
    if field is not None:
        return field[1]
    return 1.0


@jitted
def freeze(rows: Any, traits: Any, table: Any, roundness: float, dt: float, frozen: Any) -> None:
    last = len(table) - 1
    for i in range(BLOCK):
        x, y, _, px, py, _ = get(rows, i)
        x, y = x + traits[i] * px * dt / 2 + 1e-100, roundness * (y + traits[i] * py * dt / 2)
        r = math.sqrt(x * x + y * y)
        place = max(min(r, 2 - r), 0.0) * last  # beyond the wall, the cell will have come back
        j = min(int(place), last - 1)
        above, below = place - j, j + 1 - place
        frozen[i], frozen[BLOCK + i] = x / r, y / r
        for column in range(4):
            frozen[(2 + column) * BLOCK + i] = (
                below * table[j, column] + above * table[j + 1, column]
            )


@inlined
def local_flow(frozen: Any, traits: Any, i: int) -> Local:
    return get(frozen, i), traits[3 * BLOCK + i]


@jitted
def carry_round(rows: Any, frozen: Any, dt: float) -> None:
    """Turn each cell about the axis with the water where it is."""
    for i in range(BLOCK):
        x, y, z, px, py, pz = get(rows, i)
        c, s = cosine_and_sine(frozen[5 * BLOCK + i] * dt / (2 * math.pi))
        put(rows, i, (c * x - s * y, s * x + c * y, z, c * px - s * py, s * px + c * py, pz))
