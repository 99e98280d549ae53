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
from fpgyro.solvers.particles.kernel.drifting import drift
from fpgyro.solvers.particles.kernel.motion import Field
from fpgyro.solvers.particles.kernel.noise import draw_jolts, kick
from fpgyro.solvers.particles.kernel.swimming import swim
from fpgyro.solvers.particles.kernel.walls import Walls


def advance(
    blocks: Any,
    words: Any,
    traits: Any,
    tilt: float,
    omega: float,
    sphere: bool,
    table: Any,
    field: Field | None,
    walls: Walls | None,
    dt: float,
    steps: int,
) -> None:
    """Take Strang-split steps in place: half a kick, a Runge–Kutta step, half a kick.

    Each block is six rows of state, flattened, with two rows of generator `words` and six of
    `traits`. Half kicks between two steps are merged. `walls` is None if the cells only swim.
    """
    spare, frozen = np.empty(6 * BLOCK), np.empty(6 * BLOCK)
    if walls is not None:
        jolts, pushes = np.zeros(8 * BLOCK), np.empty(BLOCK)
    for block in range(len(blocks)):
        rows, other = blocks[block], spare
        noisy = traits[block, 2 * BLOCK : 3 * BLOCK].max() > 0
        if walls is not None:
            diffusing = traits[block, 5 * BLOCK :].max() > 0
            jolts.fill(0.0)
        for step in range(steps + 1):
            if noisy:
                length = dt * (0.5 if step == 0 or step == steps else 1.0)
                kick(rows, words[block], traits[block], length, sphere, other)
            if step < steps:
                if walls is None:
                    swim(rows, traits[block], tilt, omega, table, field, dt, other, frozen)
                else:
                    if diffusing:
                        draw_jolts(words[block], traits[block], dt, sphere, jolts)
                    drift(
                        rows,
                        words[block],
                        traits[block],
                        tilt,
                        omega,
                        table,
                        field,
                        walls,
                        dt,
                        jolts,
                        other,
                        frozen,
                        pushes,
                    )
                rows, other = other, rows
        if steps % 2:
            for i in range(6 * BLOCK):
                other[i] = rows[i]


# Numba's cache sees changes only in this file, but it keeps a function under its name.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
advance.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:16]


@cache
def compiled(sheared: bool = False, drifting: bool = False) -> Callable[..., None]:
    """`advance`, compiled, and kept in Numba's cache if there is anywhere to write one."""
    field, walls = ("UniTuple(f8, 3)" if given else "none" for given in (sheared, drifting))
    rows = "f8[:, ::1]"
    signature = f"void({rows}, u8[:, ::1], {rows}, f8, f8, b1, {rows}, {field}, {walls}, f8, i8)"
    try:
        return njit(signature, cache=True, nogil=True, **OPTIONS)(advance)
    except (RuntimeError, OSError):  # no folder will do, or the disk is full
        return njit(signature, nogil=True, **OPTIONS)(advance)
