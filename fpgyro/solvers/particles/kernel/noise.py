"""Random turns and random displacements."""

import math
from typing import Any, NamedTuple

import numpy as np

from fpgyro.solvers.particles.kernel.arithmetic import cosine_and_sine, jitted, logarithm
from fpgyro.solvers.particles.kernel.blocks import (
    BLOCK,
    Block,
    draw_normals,
    draw_uniforms,
    traits_of,
)


class Diffusion(NamedTuple):
    """Translational diffusion for one step, in rows.

    Each half of the step has a displacement outward, sideways and along z. The last two are Exp(1),
    and decide how far the path strays towards a wall by midway and by the end.
    """

    first_half: Any
    second_half: Any
    midway: Any
    excursion: Any


@jitted
def kick(block: Block, sphere: bool, dt: float) -> None:
    """Rotational diffusion for τ = d_r dt: a Gaussian step along a great circle.

    It is exact on the circle. On the sphere the factor 1 − τ/3 makes it weakly second order.
    """
    n, rows, scratch = BLOCK, block.cells, block.after
    curving = 1 / 3 if sphere else 0.0
    for i in range(n):
        tau = min(traits_of(block, i).rotational_diffusivity * dt, 1.5)  # leaves no memory anyway
        variance = 2 * tau * (1 - curving * tau)
        size, heading = draw_uniforms(block.generators, i)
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


@jitted
def draw_diffusion(block: Block, sphere: bool, dt: float) -> Diffusion:
    n, rows, diffuses = BLOCK, np.zeros(8 * BLOCK), False
    diffusion = Diffusion(rows, rows[3 * n :], rows[6 * n :], rows[7 * n :])
    for i in range(n):
        diffuses |= traits_of(block, i).diffusivity > 0
    if not diffuses:
        return diffusion
    for row in range(0, 3, 1 if sphere else 2):  # the circle has no sideways
        halves = rows[row * n :]
        for i in range(n):
            deviation = math.sqrt(traits_of(block, i).diffusivity * dt)
            first, second = draw_normals(block.generators, i)
            halves[i], halves[3 * n + i] = deviation * first, deviation * second
    for i in range(n):
        first, second = draw_uniforms(block.generators, i)
        rows[6 * n + i], rows[7 * n + i] = -logarithm(first), -logarithm(second)
    return diffusion
