"""The order of a fit: identical cells first, and then a culture if they will not do."""

from dataclasses import replace
from functools import cache

import numpy as np

from fpgyro.errors import InputError, ToleranceError
from fpgyro.fitting import focusing, initial_guess
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.intervals import intervals
from fpgyro.fitting.job import Job, misfit
from fpgyro.fitting.model import Model
from fpgyro.fitting.noise import by_chance
from fpgyro.fitting.parameters import CELL, Values
from fpgyro.fitting.refinement import Minimum, follow, refine
from fpgyro.fitting.runs import FEWEST_TIMES
from fpgyro.fitting.varied import NARROWEST
from fpgyro.model.culture import SPREADS
from fpgyro.progress import OutOfTime
from fpgyro.units import SLIGHT, Array

# If patterns raise the variance of the first, rough fit so many times, a culture is tried before
# identical cells are refined.
_PLAIN_PATTERN = 4

_REJECTED = "The residuals reject identical cells, so this is the fit of a culture."
_NO_CULTURE = (
    "cannot fix a culture: slow, strongly bottom-heavy cells give the same steady profile as "
    f"fast, weakly bottom-heavy ones. It takes {FEWEST_TIMES} or more profiles while cells focus"
)


def _plainly_misfits(rough: Estimate) -> bool:
    pairs = zip(rough.gaps, rough.fitted, strict=True)
    gap = max(np.sqrt(np.nanmean(gap**2) / np.mean(fitted**2)) for gap, fitted in pairs)
    return rough.pattern[1] and rough.pattern[0] > _PLAIN_PATTERN and gap > SLIGHT


def _plainly_varied(culture: Minimum) -> bool:
    """Whether a culture is so wide that identical cells need not be tried."""
    values, stderr = culture.errors.values, culture.errors.stderr
    return any(values[name] - 4 * stderr[name] > NARROWEST for name in SPREADS)


def _rejects_identical(estimate: Estimate) -> bool:
    """Whether the residuals are no noise, or a small spread of speeds or of B would shrink them.

    The second test is the keener: it sees a spread that leaves no visible pattern, but that would
    still move the parameters by many standard errors.
    """
    model, values = estimate.model, estimate.values

    def spread(i: int, speed: int, time: int) -> Array:
        """What a spread of 3% in the speed, in B or in both does to the signal."""
        sides = (
            values | {CELL[0]: values[CELL[0]] * by**speed, CELL[1]: values[CELL[1]] * by**time}
            for by in (1.03, 1 / 1.03)
        )
        return np.mean([model.signal(side, i) for side in sides], axis=0) - model.signal(values, i)

    ways = [(1, 0), (0, 1), (1, 1)]
    spreads = [np.array([spread(i, *way) for way in ways]) for i in range(len(model.runs))]
    return estimate.pattern[1] or estimate.shows(spreads)


def _gain(before: Estimate, after: Estimate) -> float:
    """The fall in χ² from one estimate to a better one, by the weights of the second.

    Each gain of a frame that only the first has lowers its χ² by 1 through the noise alone.
    """
    old = replace(after.objective, model=before.model, flicker=before.flicker or after.flicker)
    fall = old.linearise(before.values, []).cost - after.linear.cost
    return fall / after.pattern[0] + old.frames * (before.flicker and not after.flicker)


def _chosen(model: Model, cells: str, known: Values, job: Job) -> tuple[Minimum, list[str]]:
    timed = any(run.is_series for run in model.runs)
    if cells == "varied" and not timed:
        raise InputError(f"cells = 'varied', but these data {_NO_CULTURE}. Use cells='identical'.")
    if cells == "auto" and not model.is_exact:
        cells = "identical"
    for run in model.runs:
        focusing.check_direction(run)
    first = initial_guess.first_cell(model, job.search()).reweighed()
    start = follow(first, 0, 3, job)
    focusing.check_fit(start)

    @cache
    def varied() -> Minimum | None:
        try:
            # With B held to its law, a longer descent would slide far to make up for the misfit.
            starts = initial_guess.first_cultures(model, first, known)
            plain = [follow(each, 0, 2, job) for each in starts]
            return refine(min(plain, key=lambda each: (each.is_far, misfit(each))), job)
        except ToleranceError:
            if cells == "varied":
                raise
            return None

    if cells == "varied" and (culture := varied()):
        return culture, []
    # Identical cells would wander far in their search for a minimum that does not fit.
    plain = cells == "auto" and timed and _plainly_misfits(start)
    if plain and (culture := varied()) and _plainly_varied(culture):
        return culture, [_REJECTED]
    alike = refine(start, job)
    if cells == "identical" or not _rejects_identical(alike.estimate):
        return alike, []
    if not timed:
        return alike, [f"The cells may differ, but these data {_NO_CULTURE}."]
    if not (culture := varied()):
        return alike, ["The cells may differ, but no culture near them can be solved."]
    if _gain(alike.estimate, culture.estimate) < by_chance(len(SPREADS)):
        return alike, ["A culture of cells that differ was tried too, and fits no better."]
    return culture, [_REJECTED]


def best_fit(model: Model, cells: str, known: Values, job: Job) -> tuple[Minimum, list[str]]:
    """The fit of the kind of `cells` that was asked for, and what the summary should say of that.

    `known` holds the spreads that the user fixed. At the time limit or an interrupt, it is the best
    so far, if there is one.
    """
    try:
        return _chosen(model, cells, known, job)
    except (OutOfTime, KeyboardInterrupt):
        if not (estimate := job.best):
            raise
    reached = f"It had got as far as {estimate.model.cells.name} cells."
    return Minimum(estimate, intervals(estimate), finished=False), [reached]
