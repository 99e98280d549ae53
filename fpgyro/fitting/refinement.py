"""From a guess to a minimum that finer numerics would not move."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fpgyro.fitting.assumptions import revised
from fpgyro.fitting.estimate import RESTARTS, STEPS, Estimate
from fpgyro.fitting.intervals import Intervals, intervals
from fpgyro.fitting.job import Job
from fpgyro.fitting.noise import SAME_SCATTER
from fpgyro.fitting.parameters import CELL
from fpgyro.fitting.sharing import runs_differ
from fpgyro.fitting.tabulation import retabulated
from fpgyro.fitting.varied import SCATTER, Varied
from fpgyro.units import Array

# The most tables at each level. A culture begins where its B may depart from its law.
_TABLES = {"identical": {0: 8, 1: 6, 2: 4, 3: 2, 4: 2}, "varied": {1: 10, 2: 8, 3: 4, 4: 2}}

# Each level has about a third of the error of the one before. So little is left if the last moved
# the values by no more standard errors than this.
_SHIFT = 0.8


@dataclass(frozen=True)
class Minimum:
    """The best fit. `shift` is how far the last refinement moved it, in standard errors.

    If its runs `differ`, it determines nothing. One that is not `finished` was cut short.
    """

    estimate: Estimate
    errors: Intervals
    shift: float = math.nan
    resolved: bool = False
    differ: bool = False
    finished: bool = True


def _descended(estimate: Estimate, level: int) -> Estimate:
    """Descend, and let the residuals revise what was assumed, until they change nothing."""
    close = 0.02 if level else 0.5  # in χ²
    estimate = estimate.descended(STEPS, close)
    for _ in range(RESTARTS):
        stalled = level > 0 and not (estimate.converged or estimate.is_far)
        if not (new := estimate if stalled else revised(estimate, rough=level == 0)):
            break
        estimate = new.descended(STEPS, close)
    return replace(estimate.reweighed(), converged=False) if estimate.is_far else estimate


def _change(one: Estimate, other: Estimate, beside: list[Array]) -> float:
    """The root mean square of the gap between two fits, over `beside`, in the worst run."""
    triples = zip(one.fitted, other.fitted, beside, strict=True)
    return max(math.sqrt(np.mean(((a - b) / size) ** 2)) for a, b, size in triples)


def _judged(estimate: Estimate, coarser: Minimum | None) -> Minimum:
    errors, method = intervals(estimate), estimate.model.method
    if runs_differ(estimate):
        estimate = replace(estimate, excluded=[each & False for each in estimate.excluded])
        errors = replace(errors, stderr={k: x and math.inf for k, x in errors.stderr.items()})
        return Minimum(estimate, errors, resolved=bool(coarser and coarser.differ), differ=True)
    cells = estimate.model.cells
    belied = isinstance(cells, Varied) and cells.few_slow and cells.has_many_slow(estimate.values)
    if coarser is None or estimate.is_far or belied:
        return Minimum(estimate, errors)
    before, sizes = coarser.errors, [np.sqrt(np.mean(each**2)) for each in estimate.fitted]
    gaps = {k: abs(errors.values[k] - before.values[k]) for k in errors.free if errors.stderr[k]}
    shift = max((gap / errors.stderr[k] for k, gap in gaps.items()), default=0.0)
    # A coarse table's errors can seem to fix what the data hardly feel.
    firm = all(errors.stderr[name] <= SAME_SCATTER * before.stderr[name] for name in CELL)
    small = method is None or _change(estimate, coarser.estimate, sizes) <= method.tolerance
    resolved = firm and (small or shift <= _SHIFT)
    if estimate.pattern[1]:  # the error bars are rough, but the misfit must not be the tables' own
        quiet = _change(estimate, coarser.estimate, estimate.noise) < 0.2
        resolved = small or (quiet and shift <= 3 * _SHIFT)
    tied = errors.is_tied and (before.is_tied or shift <= 2 * _SHIFT)
    return Minimum(estimate, errors, shift, resolved or tied)


def _narrowed(estimate: Estimate) -> Estimate:
    """The estimate without any growth of scatter that only made up for the tables' short reach."""
    values, centre = estimate.values, estimate.model.centre
    if values.get(SCATTER, 0) <= centre.get(SCATTER, 0):
        return estimate
    narrow = replace(estimate, values=values | {SCATTER: centre[SCATTER]})
    return narrow if narrow.is_far else estimate


def follow(estimate: Estimate, level: int, tables: int, job: Job) -> Estimate:
    """Descend on so many new tables at most. If none can be made, the estimate stays as it is."""
    start, last = estimate, np.zeros(1)
    for _ in range(tables):
        if not (fresh := retabulated(start, level, job.table(estimate, level))):
            break
        estimate = _descended(fresh, level)
        move = estimate.model.offsets(estimate.values)
        # A descent that turns back is led by the tables' own errors, and needs finer ones.
        if not estimate.is_far or np.sum(last * move) < 0:
            break
        if level and estimate.pattern[1] and runs_differ(estimate):  # it would wander for long
            break
        start, last = _narrowed(estimate) if level else estimate, move
    return estimate


def refine(estimate: Estimate, job: Job) -> Minimum:
    """Follow the descent to its end, and then again with finer tables."""
    best = None
    for level, tables in _TABLES[estimate.model.cells.name].items():
        estimate = follow(estimate, level, tables, job)
        if best and best.estimate.model is estimate.model:
            break
        if (best := _judged(estimate, best)).resolved:
            break
    assert best
    return best
