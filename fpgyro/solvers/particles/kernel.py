"""Compiled steps for a batch of cells.

The inner loops run over cells and hold no branch or library call, so that they compile to SIMD
instructions. That is why the generator, the logarithm and the sine are written out here. Numba's
cache does not see changes in other files, so all compiled code stays in this one.

Lengths are in units of R. A state has the rows x, y, z, p_x, p_y, p_z; the slab keeps y = 0. Each
cell has its own traits, in the rows v_s/R, 1/(2B), d_r and α.

A sheared flow comes as a table and a `Field`. The table has even steps in r, and the columns b_r,
S, u/R along z, and the rate at which the frame turns. For each step it is frozen where the cell
will be halfway, and between plates it is mirrored about x = 0. A rigid flow has None for a field,
and Numba then drops all that code.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

Cell: TypeAlias = tuple[float, float, float, float, float, float]

#: v_s/R, 1/(2B), γR, and Ω, which is 0 in the turning frame.
Motion: TypeAlias = tuple[float, float, float, float]

#: The bias along z, whether r is a radius, and whether the stream is circular.
Field: TypeAlias = tuple[float, float, float]

#: For one cell and one step: e_r in x and y with the table's row, and α.
Local: TypeAlias = tuple[Cell, float]

_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz", "arcp"}, "error_model": "numpy"}
_inlined = njit(forceinline=True, **_OPTIONS)

#: Cells that move together; their rows fit in the first-level cache.
BLOCK = 256


@intrinsic
def _bits(context: Any, value: Any) -> Any:
    """A float's bits as an integer, or the reverse."""
    result = types.int64 if value == types.float64 else types.float64

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), build


@_inlined
def logarithm(value: float) -> float:
    """ln(value) to 1e-11, from the binary exponent and a series for atanh."""
    pattern = _bits(value)
    exponent = (pattern - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa from √½ to √2
    mantissa = _bits(pattern - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = 2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * (2 / 11 + q * 2 / 13)))))
    return exponent * math.log(2) + s * series


@_inlined
def cosine_and_sine(turns: float) -> tuple[float, float]:
    """Of an angle in turns, to 1e-11: Taylor series at a quarter of the angle, doubled twice."""
    a = (turns - np.floor(turns + 0.5)) * (math.pi / 2)
    q = a * a
    c = 1 / 40320 + q * (-1 / 3628800 + q * (1 / 479001600))
    c = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * c)))
    s = 1 / 362880 + q * (-1 / 39916800 + q * (1 / 6227020800))
    s = a * (1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * s))))
    c, s = c * c - s * s, 2 * c * s
    return c * c - s * s, 2 * c * s


@_inlined
def _rotate(word: Any, places: int) -> Any:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@_inlined
def draw(a: Any, b: Any) -> tuple[Any, Any, float, float]:
    """A step of the xoroshiro128++ generator: its next state, and two uniforms in (0, 1)."""
    word = _rotate(a + b, 17) + a
    b ^= a
    high, low = np.int32(word >> np.uint64(32)), np.int32(word)
    offset = 0.5 + 2.0**-33
    return (
        _rotate(a, 49) ^ b ^ (b << np.uint64(21)),
        _rotate(b, 28),
        high * 2.0**-32 + offset,
        low * 2.0**-32 + offset,
    )


@_inlined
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


@_inlined
def _velocity(cell: Cell, motion: Motion, field: Field | None, local: Local) -> Cell:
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


@_inlined
def _add(a: Cell, scale: float, b: Cell) -> Cell:
    return (
        a[0] + scale * b[0],
        a[1] + scale * b[1],
        a[2] + scale * b[2],
        a[3] + scale * b[3],
        a[4] + scale * b[4],
        a[5] + scale * b[5],
    )


@_inlined
def _runge_kutta(cell: Cell, motion: Motion, field: Field | None, local: Local, dt: float) -> Cell:
    k1 = _velocity(cell, motion, field, local)
    k2 = _velocity(_add(cell, dt / 2, k1), motion, field, local)
    k3 = _velocity(_add(cell, dt / 2, k2), motion, field, local)
    k4 = _velocity(_add(cell, dt, k3), motion, field, local)
    x, y, z, px, py, pz = _add(cell, dt / 6, _add(_add(k1, 1.0, k4), 2.0, _add(k2, 1.0, k3)))
    shrink = 1 / math.sqrt(px * px + py * py + pz * pz)
    return x, y, z, px * shrink, py * shrink, pz * shrink


@_inlined
def _roundness(field: Field | None) -> float:
    """r² is x² + this times y²."""
    if field is not None:
        return field[1]
    return 1.0


@njit(**_OPTIONS)
def _bounce(cell: Cell, motion: Motion, field: Field | None, local: Local, dt: float) -> Cell:
    """A step that meets the wall: swim to it, reflect, and swim on."""
    k = _roundness(field)
    for _ in range(8):
        end = _runge_kutta(cell, motion, field, local, dt)
        beyond = end[0] ** 2 + k * end[1] ** 2 - 1
        if beyond <= 0:
            return end
        # r² − 1 is close to the parabola with its value and slope now and its value at the end.
        gap = min(cell[0] ** 2 + k * cell[1] ** 2 - 1, 0.0)
        slope = 2 * motion[0] * (cell[0] * cell[3] + k * cell[1] * cell[4]) * dt
        bend = beyond - gap - slope
        root = math.sqrt(max(slope * slope - 4 * bend * gap, 0.0))
        share = -2 * gap / (slope + root) if slope > 0 else (root - slope) / (2 * bend)
        x, y, z, px, py, pz = _runge_kutta(cell, motion, field, local, share * dt)
        r = math.hypot(x, k * y)
        nx, ny = x / r, k * y / r
        outward = max(nx * px + ny * py, 0.0)
        cell = nx, ny + (1 - k) * y, z, px - 2 * outward * nx, py - 2 * outward * ny, pz
        dt *= 1 - share
    return cell  # it grazes the wall, and waits there for the rest of the step


@_inlined
def _get(rows: Any, i: int) -> Cell:
    n = BLOCK
    return rows[i], rows[n + i], rows[2 * n + i], rows[3 * n + i], rows[4 * n + i], rows[5 * n + i]


@_inlined
def _put(rows: Any, i: int, cell: Cell) -> None:
    n = BLOCK
    rows[i], rows[n + i], rows[2 * n + i], rows[3 * n + i], rows[4 * n + i], rows[5 * n + i] = cell


@njit(**_OPTIONS)
def _freeze(rows: Any, traits: Any, table: Any, roundness: float, dt: float, frozen: Any) -> None:
    last = len(table) - 1
    for i in range(BLOCK):
        x, y, _, px, py, _ = _get(rows, i)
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


@_inlined
def _local(frozen: Any, traits: Any, i: int) -> Local:
    return _get(frozen, i), traits[3 * BLOCK + i]


@njit(**_OPTIONS)
def _carry_round(rows: Any, frozen: Any, dt: float) -> None:
    """Turn each cell about the axis with the water where it is."""
    for i in range(BLOCK):
        x, y, z, px, py, pz = _get(rows, i)
        c, s = cosine_and_sine(frozen[5 * BLOCK + i] * dt / (2 * math.pi))
        _put(rows, i, (c * x - s * y, s * x + c * y, z, c * px - s * py, s * px + c * py, pz))


@njit(**_OPTIONS)
def _swim(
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
        _freeze(rows, traits, table, field[1], dt, frozen)
    outside, k = 0, _roundness(field)
    for i in range(BLOCK):
        motion = traits[i], traits[BLOCK + i], tilt, omega
        end = _runge_kutta(_get(rows, i), motion, field, _local(frozen, traits, i), dt)
        _put(after, i, end)
        outside += end[0] ** 2 + k * end[1] ** 2 > 1
    if outside:
        for i in range(BLOCK):
            if after[i] ** 2 + k * after[BLOCK + i] ** 2 > 1:
                motion = traits[i], traits[BLOCK + i], tilt, omega
                _put(after, i, _bounce(_get(rows, i), motion, field, _local(frozen, traits, i), dt))
    if field is not None:  # noqa: SIM102  Numba prunes only a test that stands alone.
        if field[2]:
            _carry_round(after, frozen, dt)


@njit(**_OPTIONS)
def _kick(rows: Any, words: Any, traits: Any, dt: float, sphere: bool, scratch: Any) -> None:
    """Rotational diffusion for τ = d_r dt: a Gaussian step along a great circle.

    It is exact on the circle. On the sphere the factor 1 − τ/3 makes it weakly second order.
    """
    n = BLOCK
    curving = 1 / 3 if sphere else 0.0
    for i in range(n):
        tau = min(traits[2 * n + i] * dt, 1.5)  # so long a kick leaves no memory anyway
        variance = 2 * tau * (1 - curving * tau)
        words[i], words[n + i], size, heading = draw(words[i], words[n + i])
        scratch[i] = math.sqrt(-2 * variance * logarithm(size)) / (2 * math.pi)
        scratch[n + i], scratch[2 * n + i] = cosine_and_sine(heading)
    if not sphere:
        for i in range(n):
            c, s = cosine_and_sine(scratch[i] * scratch[n + i])
            px, pz = rows[3 * n + i], rows[5 * n + i]
            rows[3 * n + i], rows[5 * n + i] = c * px + s * pz, c * pz - s * px
        return
    for i in range(n):
        # Headings are measured from the meridian, which turns with the frame, so one seed gives
        # the same paths in both frames. The offset picks a meridian at the poles.
        c, s = cosine_and_sine(scratch[i])
        south, east = s * scratch[n + i], s * scratch[2 * n + i]
        px, py, pz = rows[3 * n + i] + 1e-100, rows[4 * n + i], rows[5 * n + i]
        level = math.sqrt(px * px + py * py)
        stretch, swirl = c + south * pz / level, east / level
        rows[3 * n + i] = stretch * px - swirl * py
        rows[4 * n + i] = stretch * py + swirl * px
        rows[5 * n + i] = c * pz - south * level


def _advance(
    blocks: Any,
    words: Any,
    traits: Any,
    tilt: float,
    omega: float,
    sphere: bool,
    table: Any,
    field: Field | None,
    dt: float,
    steps: int,
) -> None:
    """Take Strang-split steps in place: half a kick, a Runge–Kutta step, half a kick.

    Each block is six rows of state, flattened, with two rows of generator `words` and four of
    `traits`. Half kicks between two steps are merged.
    """
    spare, frozen = np.empty(6 * BLOCK), np.empty(6 * BLOCK)
    for block in range(len(blocks)):
        rows, other = blocks[block], spare
        noisy = traits[block, 2 * BLOCK : 3 * BLOCK].max() > 0
        for step in range(steps + 1):
            if noisy:
                length = dt * (0.5 if step == 0 or step == steps else 1.0)
                _kick(rows, words[block], traits[block], length, sphere, other)
            if step < steps:
                _swim(rows, traits[block], tilt, omega, table, field, dt, other, frozen)
                rows, other = other, rows
        if steps % 2:
            for i in range(6 * BLOCK):
                other[i] = rows[i]


@cache
def compiled(sheared: bool = False) -> Callable[..., None]:
    """`_advance`, compiled, and kept in Numba's cache if there is anywhere to write one."""
    field = "UniTuple(f8, 3)" if sheared else "none"
    signature = f"void(f8[:, ::1], u8[:, ::1], f8[:, ::1], f8, f8, b1, f8[:, ::1], {field}, f8, i8)"
    try:
        return njit(signature, cache=True, nogil=True, **_OPTIONS)(_advance)
    except (RuntimeError, OSError):  # no folder will do, or the disk is full
        return njit(signature, nogil=True, **_OPTIONS)(_advance)
