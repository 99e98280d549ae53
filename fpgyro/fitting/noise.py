"""What the residuals say: how large the noise is, and whether they are noise at all."""

import numpy as np
from scipy import optimize, special

from fpgyro.units import Array

#: No value is trusted to better than this fraction, which the model's numerics can bear.
FLOOR = 2e-4

#: How often each of the fit's statistical tests may take mere noise for a real effect.
FALSE_ALARMS = 3e-4

#: Two measures of scatter count as the same unless one is this many times the other.
SAME_SCATTER = 1.3


def by_chance(freed: int) -> float:
    """The most that χ² falls, but for false alarms, if so many parameters are fitted to noise."""
    return float(special.chdtri(freed, FALSE_ALARMS))


def least_noise(fitted: Array) -> Array:
    return FLOOR * np.maximum(np.abs(fitted), np.abs(fitted).mean())


def noise_level(residual: Array, fitted: Array) -> Array:
    """The standard deviation of each value, with variance a + b·fitted + c·fitted².

    The terms are read noise, counting noise and gain noise. They are fitted to differences along r
    and in time, in which a smooth misfit hardly shows. The noise is taken to be even unless the
    data show otherwise.
    """
    floor = least_noise(fitted) ** 2
    powers = (np.maximum(fitted, 0) / np.abs(fitted).mean())[..., None] ** np.arange(3)
    design = (powers[:, :-2] + 4 * powers[:, 1:-1] + powers[:, 2:]) / 6
    rough = np.diff(residual, 2, axis=1) / np.sqrt(6)
    if np.isfinite(later := np.diff(rough, axis=0) / np.sqrt(2)).sum() > 100:
        rough, design = later, (design[1:] + design[:-1]) / 2
    squares = rough**2
    seen = np.isfinite(squares)
    if seen.sum() < 3:
        return np.sqrt(np.nanmean(residual**2) + floor)
    design, squares = design[seen], squares[seen] + floor.min()
    terms = even = np.array([squares.mean(), 0, 0])
    for _ in range(8):
        weight = 1 / np.maximum(design @ terms, 0.01 * np.median(squares))
        terms, _ = optimize.nnls(design * weight[:, None], squares * weight)
    terms[0] = max(terms[0], 0.01 * np.median(squares))

    def deviance(terms: Array) -> float:
        return float(np.sum(np.log(design @ terms) + squares / (design @ terms)))

    # Neighbouring differences overlap, which raises the threshold of the likelihood ratio.
    return np.sqrt(powers @ (terms if deviance(even) - deviance(terms) > 20 else even) + floor)


def _excess(scores: Array) -> float:
    """How many times more the residuals vary in blocks than independent noise would; 1 if not.

    `scores` are residuals over their noise. Blocks are patches, whole profiles and whole radii.
    """
    seen = np.isfinite(scores)
    rows, columns = np.nonzero(seen)
    values, ratio = scores[seen], 1.0
    height, width = scores.shape
    patch = (max(1, height // 10), max(4, width // 12))
    for tall, wide in (patch, (1, width), (height, 1), (1, 4)):
        _, block = np.unique(rows // tall * width + columns // wide, return_inverse=True)
        counts = np.bincount(block)
        spare = values.size - counts.size
        if counts.size < 3 or spare < 3:
            continue
        means = np.bincount(block, values) / counts
        between = np.mean(counts * means**2)
        within = max(np.sum((values - means[block]) ** 2) / spare, 1e-300)
        if special.fdtrc(counts.size, spare, between / within) < FALSE_ALARMS:
            ratio = max(ratio, float(between / np.mean(values**2)))
            if between / within > SAME_SCATTER:
                ratio = max(ratio, SAME_SCATTER)
    return float(ratio) if ratio >= SAME_SCATTER else 1.0


def pattern(scores: Array) -> tuple[float, bool]:
    """The factor by which patterns raise the variance, and whether they point to a misfit.

    A dark or flat frame leaves the same noise at all times. That is no misfit, for unlike one it
    is independent from one radius to the next.
    """
    ratio = _excess(scores)
    if ratio == 1 or len(scores) < 3:
        return ratio, ratio > 1
    scores = scores[:, np.isfinite(scores).any(axis=0)]
    lasting = np.nanmean(scores, axis=0, keepdims=True)
    spike = np.abs(lasting).max() > 9 * np.median(np.abs(lasting))
    return ratio, bool(spike or _excess(lasting) > 1 or _excess(scores - lasting) > 1)
