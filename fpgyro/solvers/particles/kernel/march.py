"""The loop over steps, and its compilation."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from fpgyro.solvers.particles.kernel.arithmetic import OPTIONS
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.solvers.particles.kernel.motion import Field
from fpgyro.solvers.particles.kernel.noise import kick
from fpgyro.solvers.particles.kernel.swimming import swim


def advance(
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
                kick(rows, words[block], traits[block], length, sphere, other)
            if step < steps:
                swim(rows, traits[block], tilt, omega, table, field, dt, other, frozen)
                rows, other = other, rows
        if steps % 2:
            for i in range(6 * BLOCK):
                other[i] = rows[i]


# Numba's cache sees changes only in this file, but it keeps a function under its name.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
advance.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:16]


@cache
def compiled(sheared: bool = False) -> Callable[..., None]:
    """`advance`, compiled, and kept in Numba's cache if there is anywhere to write one."""
    field = "UniTuple(f8, 3)" if sheared else "none"
    signature = f"void(f8[:, ::1], u8[:, ::1], f8[:, ::1], f8, f8, b1, f8[:, ::1], {field}, f8, i8)"
    try:
        return njit(signature, cache=True, nogil=True, **OPTIONS)(advance)
    except (RuntimeError, OSError):  # no folder will do, or the disk is full
        return njit(signature, nogil=True, **OPTIONS)(advance)
