"""A step of cells that also sink or diffuse: half a displacement, Runge–Kutta, and the other half.

Every cell first takes it as if there were no wall, and is pushed back by as much as its path went
beyond one. That is all that a no-flux wall does. At a mirror, those cells take the step again.
"""

from typing import Any

from fpgyro.solvers.particles.kernel.arithmetic import inlined, jitted
from fpgyro.solvers.particles.kernel.blocks import (
    BLOCK,
    Cell,
    draw_normals,
    draw_uniforms,
    get,
    put,
)
from fpgyro.solvers.particles.kernel.bridge import overshoot, share_before_contact
from fpgyro.solvers.particles.kernel.motion import (
    Field,
    carry_round,
    freeze,
    local_flow,
    runge_kutta,
    velocity,
)
from fpgyro.solvers.particles.kernel.walls import (
    Walls,
    at_gap,
    displaced,
    glide,
    nearest,
    pushed_back,
    reflect,
)

_SINKING, _DIFFUSIVITY = 4 * BLOCK, 5 * BLOCK  # in the traits
_MIDWAY_CHANCE, _CHANCE = 6 * BLOCK, 7 * BLOCK  # in the jolts


@inlined
def _jolted(cell: Cell, walls: Walls, jolts: Any, half: int, i: int) -> Cell:
    first = 3 * half * BLOCK + i
    return displaced(cell, walls, jolts[first], jolts[first + BLOCK], jolts[first + 2 * BLOCK])


@inlined
def _gap(cell: Cell, walls: Walls) -> float:
    return max(nearest(cell, walls)[0], 0.0)


@jitted
def _freeze_midway(
    rows: Any,
    traits: Any,
    table: Any,
    field: Field,
    walls: Walls,
    dt: float,
    jolts: Any,
    midway: Any,
    frozen: Any,
) -> None:
    freeze(rows, traits, table, field[1], 0.0, frozen)  # the bias, along which a cell sinks
    for i in range(BLOCK):
        cell, motion = get(rows, i), (traits[i], 0.0, 0.0, 0.0)
        rates = velocity(cell, motion, traits[_SINKING + i], field, local_flow(frozen, traits, i))
        x, y, z, px, py, pz = _jolted(cell, walls, jolts, 0, i)
        free = x + rates[0] * dt / 2, y + rates[1] * dt / 2, z, px, py, pz
        spread, chance = traits[_DIFFUSIVITY + i] * dt / 2, jolts[_MIDWAY_CHANCE + i]
        push = overshoot(_gap(cell, walls), nearest(free, walls)[0], spread, chance)
        put(midway, i, pushed_back(free, walls, push))
    freeze(midway, traits, table, field[1], 0.0, frozen)


@jitted
def drift(
    rows: Any,
    words: Any,
    traits: Any,
    tilt: float,
    omega: float,
    table: Any,
    field: Field | None,
    walls: Walls,
    dt: float,
    jolts: Any,
    after: Any,
    frozen: Any,
    pushes: Any,
) -> None:
    if field is not None:
        _freeze_midway(rows, traits, table, field, walls, dt, jolts, after, frozen)
    for i in range(BLOCK):
        put(after, i, _jolted(get(rows, i), walls, jolts, 0, i))
    for i in range(BLOCK):
        motion, sink = (traits[i], traits[BLOCK + i], tilt, omega), traits[_SINKING + i]
        put(
            after,
            i,
            runge_kutta(get(after, i), motion, sink, field, local_flow(frozen, traits, i), dt),
        )
    for i in range(BLOCK):
        free = _jolted(get(after, i), walls, jolts, 1, i)
        spread, chance = traits[_DIFFUSIVITY + i] * dt, jolts[_CHANCE + i]
        pushes[i] = overshoot(_gap(get(rows, i), walls), nearest(free, walls)[0], spread, chance)
        put(after, i, pushed_back(free, walls, pushes[i]))

    for i in range(BLOCK if walls[2] else 0):
        if pushes[i] > 0 and traits[i] > 0:  # a dead cell goes the same way as p and as p*
            motion, sink = (traits[i], traits[BLOCK + i], tilt, omega), traits[_SINKING + i]
            cell, local, diffusivity = (
                get(rows, i),
                local_flow(frozen, traits, i),
                traits[_DIFFUSIVITY + i],
            )
            start, end = _gap(cell, walls), _gap(get(after, i), walls) - pushes[i]
            normal, uniform = draw_normals(words, i)[0], draw_uniforms(words, i)[0]
            before = dt * min(
                share_before_contact(start, end, diffusivity * dt, normal, uniform), 1 - 1e-6
            )
            cell = glide(_jolted(cell, walls, jolts, 0, i), motion, sink, field, local, before)
            cell, gap = reflect(
                at_gap(cell, walls, 0.0),
                motion,
                sink,
                field,
                local,
                walls,
                diffusivity,
                dt - before,
                words,
                i,
            )
            put(after, i, at_gap(_jolted(cell, walls, jolts, 1, i), walls, gap))
    if field is not None:  # noqa: SIM102  Numba prunes only a test that stands alone.
        if field[2]:
            carry_round(after, frozen, dt)
