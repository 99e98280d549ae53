"""From a settled estimate to one that finer numerics would not move."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fpgyro.fitting.model import Anchor, Model, edges_for
from fpgyro.fitting.settling import Estimate, settled, unsolvable
from fpgyro.fitting.uncertainty import Uncertainty, reported, uncertainty
from fpgyro.fitting.unknowns import CELL, Values
from fpgyro.model import Swimmer
from fpgyro.results import bins
from fpgyro.solvers.culture.grids import Grids
from fpgyro.solvers.culture.summing import Sum
from fpgyro.solvers.initial import starting_profile
from fpgyro.solvers.numerics.refinement import Blocked
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

_NEGLIGIBLE = 0.25  # standard errors by which finer numerics may move the parameters
_LEVELS = (0, 0, 1, 2, 3)
_TOLERANCE = 1e-4  # for which the lowest level is made


@dataclass(frozen=True)
class Minimum:
    """The best fit. `shift` is how far the last refinement moved it, in standard errors."""

    estimate: Estimate
    errors: Uncertainty
    shift: float
    resolved: bool
    valley: tuple[Values, ...] = ()


def core_width(model: Model, values: Values) -> float:
    """The narrowest core that the bins must resolve, in units of R."""
    cell = Swimmer(*(values[name] for name in CELL))
    narrowing = 1 if model.cells.name == "identical" else 0.5
    return narrowing * min(bins.core_width(cell, run.flow) for run in model.runs)


def _anchor(model: Model, values: Values, level: int) -> Anchor:
    """Solve each run for these very cells, as `solve` would."""
    assert model.method is not None
    members, _ = model.cells.members(values)
    members = members.where(members.weight > 1e-9)
    mean = Swimmer(*(values[name] for name in CELL))
    all_edges, enclosed = [], []
    for i, run in enumerate(model.runs):
        edges = edges_for(run, model.camera, core_width(model, values), (2 + level) * bins.COUNT)
        wanted = model.times(values, i)
        times, where = (None, [0]) if wanted is None else np.unique(wanted, return_inverse=True)
        start = starting_profile(None, run.flow, 0)
        problem = Problem(mean, run.flow, times, run.flow.radius * edges, start)
        one = len(members) == 1
        shares = Grids(problem, lambda step: members, _TOLERANCE).shares(None if one else level)
        whole = Sum(problem, shares, model.method, _TOLERANCE, level + one)
        readings, error = whole.total(problem.scaled_edges, _TOLERANCE / 10 / 2**level)
        if not math.isfinite(error):
            raise Blocked("the run is unstable")
        all_edges.append(edges)
        enclosed.append(readings[where, 1 : 1 + edges.size] / members.weight.sum())
    return Anchor(values, all_edges, enclosed)


def _change(one: Estimate, other: Estimate, beside: list[Array]) -> float:
    """The root mean square of the gap between two fits, over `beside`, in the worst run."""
    triples = zip(one.fitted, other.fitted, beside, strict=True)
    return max(math.sqrt(np.mean(((a - b) / size) ** 2)) for a, b, size in triples)


def corrected(estimate: Estimate, level: int) -> Estimate:
    """With the tables corrected by a solve at this level. `Blocked` if there can be none."""
    anchor = _anchor(estimate.model, estimate.values, level)
    return replace(estimate, model=replace(estimate.model, anchor=anchor))


def table_error(estimate: Estimate) -> float:
    """What the lowest correction changes, beside the estimate's noise."""
    if estimate.model.method is None:
        return 0.0
    try:
        finer = corrected(estimate, 0)
    except Blocked:
        raise unsolvable(estimate.values) from None
    return _change(finer, estimate, estimate.noise)


def refine(estimate: Estimate, any_sampling: bool, tick: Callable[[float], None]) -> Minimum:
    """Correct the tables with one finer solve after another, and settle again each time."""
    if (method := estimate.model.method) is None:
        estimate = settled(estimate, 20, any_sampling)
        return Minimum(estimate, uncertainty(estimate), 0.0, True)
    best = None
    for attempt, level in enumerate(_LEVELS):
        # The lowest level is solved again if it moved the fit far, for the tables' error has then
        # changed. That says nothing of the level's own error.
        again = attempt > 0 and level == 0
        if again and best and best.shift < 1:
            continue
        tick(attempt / len(_LEVELS))
        try:
            finer = corrected(estimate, level)
        except Blocked:
            if best is None:
                raise unsolvable(estimate.values) from None
            break
        coarser, estimate = estimate, settled(finer, 10, any_sampling)
        errors, before = uncertainty(estimate), reported(coarser, coarser.values)
        shift = max(abs(errors.values[k] - before[k]) / errors.stderr[k] for k in errors.free)
        # What is left of the numerical error must not pass for a misfit either.
        quiet = not estimate.pattern[1] or _change(finer, coarser, estimate.noise) < 0.2
        sizes = [np.sqrt(np.mean(fitted**2)) for fitted in estimate.fitted]
        small = _change(finer, coarser, sizes) <= method.tolerance
        resolved = ((shift <= _NEGLIGIBLE and quiet) or small) and not again
        best = Minimum(estimate, errors, shift, resolved)
        if resolved or math.inf in (errors.stderr[name] for name in CELL):
            break
    assert best is not None
    return best
