"""The order of a fit: identical cells first, and then a culture if they will not do."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fpgyro.fitting import screening, searching
from fpgyro.fitting.cells import Varied
from fpgyro.fitting.model import Model
from fpgyro.fitting.objective import least_cost
from fpgyro.fitting.refining import Minimum, core_width, refine, table_error
from fpgyro.fitting.settling import Estimate, descended, first_estimate, reweighed
from fpgyro.fitting.table import Lattice
from fpgyro.fitting.uncertainty import uncertainty
from fpgyro.fitting.unknowns import CELL, Values
from fpgyro.fitting.valley import valley_ends
from fpgyro.model.culture import SPREADS
from fpgyro.solvers.culture.members import Members
from fpgyro.units import Array

Begin = Callable[[str], Callable[[float], None]]

_CULTURE = Lattice(0.42, 0.08, 1e-3, points=6)

# The errors of a table blur a sharp front, and would seem to fix what the data hardly feel. One
# cell moves on to a finer table while they are over _BLURRED times the noise, and if a relative
# error bar is over _WEAK.
_ONE_CELL = (Lattice(0.35, 0.04, 5e-4), Lattice(0.13, 0.015, 2e-4), Lattice(0.05, 0.006, 5e-5))
_STEADY = Lattice(0.1, 1.0, 1e-6)
_WEAK, _BLURRED = 0.03, 0.7
_PLAIN_MISFIT = 4  # patterns that widen the errors this much make a finer table pointless
_PLAIN_SPREAD = 0.12

_HAT = 0.22  # the distance between knots, in the logarithm of the speed
_CROWDED = 0.12  # a hat with more than this share is split
_SPLITS = 3

#: The least spread of speeds that can be fixed. Hats do not get narrow enough for less.
NARROWEST = 0.1

# The slowest swimmers drift this far, in radii, during the longest run, unless that puts them
# outside these fractions of the mean speed. Slower cells cannot be told from the background.
_SLOWEST_DRIFT, _SLOWEST = 0.25, (0.1, 0.4)


def rough_cell(model: Model, begin: Begin) -> Estimate:
    """Identical cells, on the coarsest tables."""
    model = model.tabulated(_ONE_CELL[0], replace(_ONE_CELL[0], tolerance=1e-4), searching.CORE)
    suspect = [screening.suspect(run) for run in model.runs]
    trusted = [run.seen & ~each for run, each in zip(model.runs, suspect, strict=True)]
    values = searching.find_cell(model, trusted, begin("Fit: searching"))
    return descended(reweighed(first_estimate(model, values, suspect), screen=False), 4)


def plainly_misfits(start: Estimate) -> bool:
    """Whether a `rough_cell` misses the data by far more than its rough tables can explain."""
    return start.pattern[1] and start.pattern[0] > _PLAIN_MISFIT and table_error(start) < 0.1


def plainly_varied(culture: Minimum) -> bool:
    """Whether a culture is so wide that identical cells need not be tried."""
    values, stderr = culture.errors.values, culture.errors.stderr
    return any(values[name] - 4 * stderr[name] > _PLAIN_SPREAD for name in SPREADS)


def identical(start: Estimate, any_sampling: bool, begin: Begin) -> Minimum:
    """The best identical cells, from a `rough_cell`."""
    estimate, tick = start, begin("Fit: refining")
    timed = any(run.times is not None for run in start.model.runs)
    for i, lattice in enumerate(_ONE_CELL):
        core = core_width(start.model, estimate.values)
        if i > 0 or not timed or core < searching.CORE / 2:
            estimate = replace(estimate, model=start.model.tabulated(lattice, _STEADY, core))
        estimate = descended(reweighed(estimate, screen=False), 12)
        stderr = uncertainty(estimate).stderr
        weak = i == 0 and any(stderr[name] > _WEAK * estimate.values[name] for name in CELL)
        weak = weak and estimate.pattern[0] <= _PLAIN_MISFIT
        if not timed or not (weak or table_error(reweighed(estimate, screen=False)) > _BLURRED):
            break
    return refine(estimate, any_sampling, tick)


def rejects_identical(estimate: Estimate) -> bool:
    """Whether the residuals are no noise, or a small spread of speeds or of B would shrink them.

    The second test is the keener: it sees a spread that leaves no visible pattern, but that would
    still move the parameters by many standard errors.
    """
    model, values = estimate.model, estimate.values
    pairs = np.exp(0.01 * np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]]))
    cell = {name: values[name] * factors for name, factors in zip(CELL, [*pairs, 1], strict=True)}
    rows = np.hstack([-np.ones((3, 1)), np.kron(np.eye(3), [0.5, 0.5])])
    spreads = [
        model.signal(values, i, model.read(Members.of(1.0, **cell), rows, values, i))
        - model.signal(values, i, np.zeros(1))
        for i in range(len(model.runs))
    ]
    before = least_cost(estimate.linear.jacobian, estimate.linear.residuals)
    after = estimate.objective.gained(values, estimate.linear, spreads)
    return estimate.pattern[1] or estimate.is_significant(before, after, len(rows))


def _even_knots(model: Model, cells: Varied, values: Values) -> Array:
    mean = Members.of(1.0, **{name: values[name] for name in CELL})
    drift = max(
        float(mean.pace(run.flow)[0] * times[-1])
        for i, run in enumerate(model.runs)
        if (times := model.times(values, i)) is not None
    )
    low = math.log(np.clip(_SLOWEST_DRIFT / max(drift, 1e-9), *_SLOWEST))
    high = math.log(2 + 5 * cells.quantities(values)["speed_spread"])
    centre = math.log(values["speed"] / cells.scale)
    return centre + np.linspace(low, high, 1 + math.ceil((high - low) / _HAT))


def _split_knots(cells: Varied, values: Values) -> Array:
    crowded = cells.shares(values) > _CROWDED
    middles = (cells.knots[1:] + cells.knots[:-1]) / 2
    return np.union1d(cells.knots, middles[crowded[1:] | crowded[:-1]])


def _culture(estimate: Estimate) -> Varied:
    assert isinstance(estimate.model.cells, Varied)
    return estimate.model.cells


def _on_knots(estimate: Estimate, knots: Array) -> Estimate:
    cells, values = _culture(estimate).on_knots(knots, estimate.values)
    return replace(estimate, model=replace(estimate.model, cells=cells), values=values)


def varied(start: Estimate, known: Values, any_sampling: bool, begin: Begin) -> Minimum:
    """The best culture, from a `rough_cell`. `known` holds the spreads that the user fixed."""
    tick = begin("Fit: the speeds of a culture")
    cells, values = searching.first_culture(start.model, start.values, known)
    centre = Members.of(1.0, **{name: values[name] for name in CELL}).coordinates()[0]
    lattice = replace(_CULTURE, centre=(centre[0], centre[1]))
    model = replace(start.model, cells=cells)
    model = model.tabulated(lattice, lattice, core_width(model, values))
    estimate = descended(replace(start, model=model, values=values), 10, 20.0)
    for _ in range(3):  # the knots are placed about the mean, which may still be on its way
        mean, knots = (
            estimate.values["speed"],
            _even_knots(model, _culture(estimate), estimate.values),
        )
        estimate = descended(_on_knots(reweighed(estimate, screen=True), knots), 12, 0.5)
        if abs(math.log(estimate.values["speed"] / mean)) < _HAT / 2:
            break
    # Narrow humps need narrow hats. Errors always come from one split more than the data ask for.
    for split in range(_SPLITS):
        tick((split + 1) / (_SPLITS + 1))
        coarse = reweighed(estimate, screen=True)
        estimate = descended(_on_knots(coarse, _split_knots(_culture(coarse), coarse.values)), 12)
        if gain(coarse, estimate) < 6:
            break
    final = _culture(estimate)
    model = replace(estimate.model, cells=replace(final, usual=final.shares(estimate.values)))
    estimate = replace(estimate, model=model)
    best = refine(estimate, any_sampling, begin("Fit: refining"))
    ends = valley_ends(best.estimate, best.errors.stderr)
    return replace(best, errors=uncertainty(best.estimate, ends), valley=tuple(ends))


def gain(before: Estimate, after: Estimate) -> float:
    """The fall in χ² from one estimate to a better one, by the weights of the second."""
    old = replace(after.objective, model=before.model, flicker=before.flicker or after.flicker)
    costs = [
        np.sum(each**2)
        for each in (old.residuals(before.values), after.objective.residuals(after.values))
    ]
    return float(costs[0] - costs[1]) / after.pattern[0]
