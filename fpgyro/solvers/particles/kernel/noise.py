"""Random turns and random displacements."""

import math
from typing import Any

from fpgyro.solvers.particles.kernel.arithmetic import cosine_and_sine, draw, jitted, logarithm
from fpgyro.solvers.particles.kernel.blocks import BLOCK, draw_normals, draw_uniforms


@jitted
def kick(rows: Any, words: Any, traits: Any, dt: float, sphere: bool, scratch: Any) -> None:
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


@jitted
def draw_jolts(words: Any, traits: Any, dt: float, sphere: bool, jolts: Any) -> None:
    """Translational diffusion, in eight rows.

    Three are the displacement in each half of the step: outward, sideways and along z. The last
    two are Exp(1), and decide how far the path strays by midway and by the end.
    """
    n = BLOCK
    for row in range(3):
        halves = jolts[row * n :]
        width = 1.0 if sphere or row != 1 else 0.0  # the slab keeps y = 0
        for i in range(n):
            deviation = width * math.sqrt(traits[5 * n + i] * dt)
            first, second = draw_normals(words, i)
            halves[i], halves[3 * n + i] = deviation * first, deviation * second
    for i in range(n):
        first, second = draw_uniforms(words, i)
        jolts[6 * n + i], jolts[7 * n + i] = -logarithm(first), -logarithm(second)
