"""Exact laws of Brownian motion with drift beside a flat wall, at any length of step.

A gap is a distance from the wall, and is negative beyond it. `spread` is D_t times the duration.
Once both ends of a free path are known, its drift no longer matters: it is a Brownian bridge.
"""

import math

from fpgyro.solvers.particles.kernel.arithmetic import inlined


@inlined
def overshoot(start: float, end: float, spread: float, excursion: float) -> float:
    """How far beyond the wall a free path between two gaps gets, or 0. `excursion` is Exp(1).

    A wall that only blocks the cell leaves it that much further in than the free path ends.
    """
    total, reach = start + end, spread * excursion
    root = math.sqrt((start - end) ** 2 + 4 * reach)
    # Two forms of one root, of which each is free of cancellation on its side.
    depth = 2 * (reach - start * end) / (root + total) if total > 0 else (root - total) / 2
    return max(depth, 0.0)


@inlined
def first_passage(
    start: float, end: float, spread: float, gaussian: float, uniform: float
) -> float:
    """When a path that meets the wall first does so, as a share of its duration.

    The time before over the time after is inverse Gaussian: one of two roots of a quadratic.
    """
    product, noise = abs(start * end), gaussian * gaussian * spread
    root = product + noise + math.sqrt(noise * (noise + 2 * product)) + 1e-300
    if uniform * (root + product) <= root:
        return start * start / (start * start + root)
    return root / (root + end * end)
