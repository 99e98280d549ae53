"""Find the least-squares minimum without a starting guess."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import optimize

from fpgyro.fitting.model import Model
from fpgyro.units import Array

# Where the search looks first: a decade either side of Chlamydomonas. The descent may leave it.
_LIKELY = np.array([[1e-5, 0.7, 0.007], [1e-3, 70.0, 0.7]])
_TRIALS = 20  # for each free parameter of the cell
_DESCENTS = 3

#: Takes residuals, along the last axis, to the terms whose squares are summed.
Weighing: TypeAlias = Callable[[Array], Array]


def descend(
    model: Model, values: Array, weigh: Weighing, steps: int, precision: float
) -> tuple[Array, float, bool]:
    """The nearest minimum, its sum of squares, and whether it was reached."""
    unknowns = model.unknowns

    def residuals(coded: Array) -> Array:
        gap = weigh(model.predict(unknowns.decode(coded)) - model.data)
        return np.nan_to_num(gap, nan=1e8, posinf=1e8, neginf=-1e8)

    # Steps are measured from the start, so that the first is of order one.
    origin = unknowns.encode(np.clip(values, unknowns.low, unknowns.high)) - 0.1
    found = optimize.least_squares(
        lambda step: residuals(origin + step),
        np.full(origin.size, 0.1).clip(
            low := unknowns.encode(unknowns.low) - origin,
            high := unknowns.encode(unknowns.high) - origin,
        ),
        lambda step: weigh(model.jacobian(unknowns.decode(origin + step)).T).T,
        bounds=(low, high),
        ftol=precision,
        xtol=1e-6,
        max_nfev=steps,
    )
    return unknowns.decode(origin + found.x), 2 * found.cost, found.status > 0


def _with_levels(model: Model, values: Array) -> Array:
    """`values` with the background and the scales that suit its cell, by linear least squares."""
    unknowns, values = model.unknowns, values.copy()
    shapes = [model.parts(values, i)[0][run.seen] for i, run in enumerate(model.runs)]
    if not all(np.isfinite(n).all() for n in shapes):
        return values
    pairs = list(zip(shapes, (run.values for run in model.runs), strict=True))
    levels = [optimize.nnls(np.column_stack([n, np.ones_like(n)]), data)[0] for n, data in pairs]
    ratio = np.median([flat / max(swimming, 0.01 * flat, 1e-300) for swimming, flat in levels])
    values[3] = beta = np.clip(ratio, unknowns.low[3], unknowns.high[3])
    for i, (n, data) in enumerate(pairs):
        shape = (n + beta) / (1 + beta)
        values[unknowns.index("intensity_scale", i)] = shape @ data / max(shape @ shape, 1e-300)
    return np.clip(values, unknowns.low, unknowns.high)


def _running_sums(model: Model) -> Weighing:
    """Sum residuals outward along each profile.

    A front in the wrong place then costs more the further off it is, which leaves the search
    with fewer false minima, and the ripples of a coarse mesh cancel.
    """
    counts = np.concatenate([run.seen.sum(axis=1) for run in model.runs])
    first = np.repeat(np.cumsum(counts) - counts, counts)
    size = model.flatten(
        [np.full_like(run.density, run.values.mean() * run.r.size) for run in model.runs]
    )

    def weigh(gaps: Array) -> Array:
        sums = np.cumsum(gaps / size, axis=-1)
        return sums - (sums - gaps / size)[..., first]

    return weigh


def search(model: Model, tick: Callable[[float], None]) -> Array:
    """Try cells spread over the likely range, and descend from the best few."""
    from scipy.stats import qmc

    unknowns = model.unknowns
    low, high = np.log(np.clip(_LIKELY, unknowns.low[:3], unknowns.high[:3]))
    points = qmc.Halton(3, scramble=False).random(1 + _TRIALS * int(np.sum(low < high)))
    trials, weigh = [], _running_sums(model)
    for point in points:
        values = np.clip(np.zeros_like(unknowns.low), unknowns.low, unknowns.high)
        values[:3] = np.exp(low + (high - low) * ((point + 0.5) % 1))
        values = _with_levels(model, values)
        cost = np.sum(weigh(model.predict(values) - model.data) ** 2)
        trials.append((np.nan_to_num(cost, nan=np.inf), values))
        tick(0.5 * len(trials) / len(points))
    ends = []
    for _, values in sorted(trials, key=lambda trial: trial[0])[:_DESCENTS]:
        ends.append(descend(model, values, weigh, steps=16, precision=1e-3))
        tick(0.5 + 0.5 * len(ends) / _DESCENTS)
    return min(ends, key=lambda end: end[1])[0]
