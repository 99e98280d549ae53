"""Exact laws of Brownian motion with drift beside a flat wall, at any length of step.

A gap is a distance from the wall, and is negative beyond it. `spread` is D_t times the duration.
Once both ends of a free path are known, its drift no longer matters: it is a Brownian bridge.
"""

import math
from typing import Any

from fpgyro.solvers.particles.kernel.arithmetic import inlined, jitted, logarithm
from fpgyro.solvers.particles.kernel.blocks import draw_normals, draw_uniforms

# No diffusion is the limit of a little. This is far below rounding, in units of R²/s.
_LEAST_DIFFUSIVITY = 1e-40

# Above this c²t/D_t, a cell that moves into the wall at c forgets at once where it was in its skin.
_FIRMLY = 100.0


@inlined
def overshoot(start: float, end: float, spread: float, chance: float) -> float:
    """How far beyond the wall a free path between two gaps gets, or 0. `chance` is Exp(1).

    A wall that only blocks the cell leaves it that much further in than the free path ends.
    """
    total, reach = start + end, spread * chance
    root = math.sqrt((start - end) ** 2 + 4 * reach)
    # Two forms of one root, of which each is free of cancellation on its side.
    depth = 2 * (reach - start * end) / (root + total) if total > 0 else (root - total) / 2
    return max(depth, 0.0)


@inlined
def share_before_contact(
    start: float, end: float, spread: float, normal: float, uniform: float
) -> float:
    """When a path that meets the wall first does so, as a share of its duration.

    The time before over the time after is inverse Gaussian: one of two roots of a quadratic.
    """
    product, noise = abs(start * end), normal * normal * spread
    root = product + noise + math.sqrt(noise * (noise + 2 * product)) + 1e-300
    if uniform * (root + product) <= root:
        return start * start / (start * start + root)
    return root / (root + end * end)


@inlined
def _pushes(own: float, image: float, diffusivity: float, time: float) -> tuple[float, float]:
    """About how far the wall pushes back, in this time, a cell that moves into it at each speed."""
    spread = max(diffusivity, _LEAST_DIFFUSIVITY) * time
    return overshoot(0.0, -own * time, spread, 1.0), overshoot(0.0, -image * time, spread, 1.0)


@inlined
def share_as_image(own: float, image: float, diffusivity: float, time: float) -> float:
    """About what share of its time a cell on a mirror spends as p*. It is exact if pressed."""
    as_own, as_image = _pushes(own, image, diffusivity, time)
    return as_own / (as_own + as_image)


@jitted
def leave_mirror(
    own: float, image: float, diffusivity: float, time: float, words: Any, i: int
) -> tuple[float, float, bool]:
    """Follow cell i from a reflecting wall, which it moves into at `own` as p and `image` as p*.

    Returns its gap after this time, how long it was p*, and whether it is p* now.

    The two take equal fluxes into the wall. So they swap each time that the wall has pushed the
    cell back by a small `quota`. From a random phase, the error is of second order in the quota.
    """
    first, second = draw_uniforms(words, i)
    slower = min(own, image)
    if slower > 0 and slower * slower * time > _FIRMLY * diffusivity:
        share = own / (own + image)
        swapped = first < share
        return -logarithm(second) * diffusivity / (image if swapped else own), share * time, swapped

    as_own, as_image = _pushes(own, image, diffusivity, time)
    quota = (1 + second) / 6 / (1 / as_own + 1 / as_image)  # about eight swaps
    swapped, time_as_image = first < 0.5, 0.0
    left = quota * (2 * first % 1)
    while True:
        spread = max(diffusivity, _LEAST_DIFFUSIVITY) * time
        (shift, normal), (first, second) = draw_normals(words, i), draw_uniforms(words, i)
        end = math.sqrt(2 * spread) * shift - (image if swapped else own) * time
        push = overshoot(0.0, end, spread, -logarithm(first))
        if not push > left:
            return end + push, time_as_image + swapped * time, swapped
        spent = time * share_before_contact(left, left + end, spread, normal, second)
        time, time_as_image = time - spent, time_as_image + swapped * spent
        swapped, left = not swapped, quota
