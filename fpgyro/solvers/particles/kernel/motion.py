"""How a cell swims, sinks and turns, away from walls and without noise.

dx/dt = u + v_s p − w b        dp/dt = (1 − pp)·[b/(2B) + (W + αE)·p]

W and E are the rotation and the strain of the flow.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from fpgyro.solvers.particles.kernel.arithmetic import inlined
from fpgyro.solvers.particles.kernel.blocks import Block, Cell, traits_of
from fpgyro.solvers.particles.kernel.flows import KernelFlow, LocalFlow, Stream, local_flow


class Motion(NamedTuple):
    """All that moves one cell during one step. `sinking` is None if the cells only swim."""

    speed: float
    alignment: float
    elongation: float
    sinking: float | None
    gamma_radius: float
    omega: float
    stream: Stream | None
    local: LocalFlow


@inlined
def motion_of(block: Block, flow: KernelFlow, i: int, sinking: float | None) -> Motion:
    (speed, alignment, _, elongation, _, _), local = traits_of(block, i), local_flow(block, i)
    return Motion(
        speed, alignment, elongation, sinking, flow.gamma_radius, flow.omega, flow.stream, local
    )


@inlined
def _in_rotation(cell: Cell, motion: Motion) -> Cell:
    """Eqs. 4 to 7."""
    x, y, _, px, py, pz = cell
    speed, alignment, gamma, omega = (
        motion.speed,
        motion.alignment,
        motion.gamma_radius,
        motion.omega,
    )
    along = pz - gamma * (x * px + y * py)
    return (
        speed * px - omega * y,
        speed * py + omega * x,
        speed * pz,
        -alignment * (gamma * x + along * px) - omega * py,
        -alignment * (gamma * y + along * py) + omega * px,
        alignment * (1 - along * pz),
    )


@inlined
def _in_shear(cell: Cell, motion: Motion, stream: Stream) -> Cell:
    """Jeffery's equation with a bias, for the gradient S e ⊗ e_r."""
    (_, _, _, px, py, pz), (nx, ny, radial_bias, shear, velocity, _) = cell, motion.local
    speed, alignment, elongation = motion.speed, motion.alignment, motion.elongation
    ex, ey, ez = -stream.circular * ny, stream.circular * nx, 1 - stream.circular
    downstream = shear * (1 + elongation) / 2 * (nx * px + ny * py)
    outward = alignment * radial_bias - shear * (1 - elongation) / 2 * (ex * px + ey * py + ez * pz)
    wx, wy = outward * nx + downstream * ex, outward * ny + downstream * ey
    wz = alignment * stream.axial_bias + downstream * ez
    along = wx * px + wy * py + wz * pz
    return (
        speed * px,
        speed * py,
        speed * pz + velocity,
        wx - along * px,
        wy - along * py,
        wz - along * pz,
    )


@inlined
def _rates(cell: Cell, motion: Motion, stream: Stream | None, sinking: float | None) -> Cell:
    if stream is not None:
        x, y, z, px, py, pz = _in_shear(cell, motion, stream)
        nx, ny, radial_bias = motion.local[:3]
        bx, by, bz = radial_bias * nx, radial_bias * ny, stream.axial_bias
    else:
        x, y, z, px, py, pz = _in_rotation(cell, motion)
        bx, by, bz = -motion.gamma_radius * cell[0], -motion.gamma_radius * cell[1], 1.0
    if sinking is not None:
        x, y, z = x - sinking * bx, y - sinking * by, z - sinking * bz
    return x, y, z, px, py, pz


@inlined
def rates(cell: Cell, motion: Motion) -> Cell:
    """dx/dt and dp/dt."""
    return _rates(cell, motion, motion.stream, motion.sinking)


@inlined
def add(a: Cell, scale: float, b: Cell) -> Cell:
    return (
        a[0] + scale * b[0],
        a[1] + scale * b[1],
        a[2] + scale * b[2],
        a[3] + scale * b[3],
        a[4] + scale * b[4],
        a[5] + scale * b[5],
    )


def runge_kutta_for(rates: Callable[[Cell, Any], Cell]) -> Callable[[Cell, Any, float], Cell]:
    """A step of these compiled `rates`, which is yet to be compiled itself."""

    def step(cell: Cell, motion: Any, dt: float) -> Cell:
        k1 = rates(cell, motion)
        k2 = rates(add(cell, dt / 2, k1), motion)
        k3 = rates(add(cell, dt / 2, k2), motion)
        k4 = rates(add(cell, dt, k3), motion)
        x, y, z, px, py, pz = add(cell, dt / 6, add(add(k1, 1.0, k4), 2.0, add(k2, 1.0, k3)))
        shrink = 1 / math.sqrt(px * px + py * py + pz * pz)
        return x, y, z, px * shrink, py * shrink, pz * shrink

    return step


runge_kutta = inlined(runge_kutta_for(rates))
