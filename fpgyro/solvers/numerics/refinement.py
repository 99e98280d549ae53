"""Refine each resolution on its own until the tolerance is met, or say what can be met."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import TypeVar

from fpgyro.errors import ToleranceError, collected, warn
from fpgyro.solvers.numerics.krylov import Gap
from fpgyro.solvers.numerics.outputs import distance
from fpgyro.solvers.numerics.runs import Blocked, Budget, Outcome, Run, Runs
from fpgyro.solvers.numerics.threads import quiet_numerics
from fpgyro.units import FINEST, Array

Result = TypeVar("Result")

#: The share of the tolerance that goes to time stepping and iteration.
TIME_SHARE = 0.3

_ASYMPTOTIC = 3e-6  # below this error, the rate of convergence can be extrapolated


def _out_of_reach(tolerance: float, best: float, reason: str) -> ToleranceError:
    """The error, with a guess at a tolerance that would work. `within_reach` tries the guess."""
    reached = f" The error reached was {best:.1e}." if math.isfinite(best) else ""
    # The margin allows for the other meshes that a looser tolerance starts from.
    safe, guess = 3 * max(best, tolerance) if reached else 10 * tolerance, None
    if safe <= 0.1:
        digit = 10.0 ** math.floor(math.log10(safe))
        guess = float(f"{math.ceil(safe / digit) * digit:.0e}")
    return ToleranceError(f"tolerance = {tolerance:g} cannot be met: {reason}.{reached}", guess)


def within_reach(
    attempt: Callable[[float, Budget], Result], tolerance: float, budget: Budget
) -> Result:
    """`attempt(tolerance, budget)`, or an error that names a tolerance which was seen to work."""
    guess: float | None = 1e-5
    message = f"tolerance = {tolerance:g} cannot be met: rounding allows no less than {FINEST:g}."
    with quiet_numerics():
        try:
            if tolerance >= FINEST:
                return attempt(tolerance, budget)
        except ToleranceError as error:
            message, guess = str(error), error.achievable
        budget = budget.for_trials()
        while guess is not None:
            try:
                with collected() as missed:  # a fixed resolution warns, and does not raise
                    attempt(guess, budget)
            except ToleranceError as error:
                guess = error.achievable
            else:
                if missed:
                    raise ToleranceError(f"{message} {missed[0]}")
                raise ToleranceError(f"{message} This case meets tolerance={guess:.0e}.", guess)
    raise ToleranceError(f"{message} No looser tolerance is known to work. Use another method.")


def _levels_to_go(error: float, below: float, tolerance: float) -> int:
    """The fewest levels that can bring `error` within the tolerance, if the last had `below`.

    Small errors come from kinks, and fall by a steady factor. Large ones may yet fall faster.
    """
    if error <= tolerance or not error < _ASYMPTOTIC:
        return 0
    return math.ceil(math.log(error / tolerance) / math.log(min(max(1.5 * below / error, 3), 100)))


def refine(
    runs: Runs,
    make: Callable[[Run], Outcome],
    tolerance: float,
    budget: Budget,
    gap: Gap = distance,
) -> tuple[Run, Array, Array, float]:
    """The run that meets the tolerance, its outputs, those of a coarser one, and its error.

    That is taken as its whole change from that run, which is one level lower in every resolution.
    It is a bound if a level at least halves it. There are one or two resolutions.
    """
    planned, count = cache(runs.at), len(runs.resolutions)
    free = [i for i, each in enumerate(runs.resolutions) if not each.fixed]
    best, stalls, axis, levels, below = math.inf, 0, count - 1, [1] * count, [math.inf] * count

    @lru_cache(4)
    def outcome(*levels: int) -> Outcome:
        budget.spent += (run := ready.get(levels) or planned(*levels)).work
        return make(run)

    def lower(axes: Sequence[int]) -> Array:
        return outcome(*(level - (i in axes) for i, level in enumerate(levels)))[0]

    try:
        budget.check(planned(*(each.within(1) for each in runs.resolutions)), by_hand=not free)
        first = [(0,) * count, (1,) * count]  # which are always run
        ready = dict(
            zip(first, planned(*levels).together([planned(*x) for x in first]), strict=True)
        )
        while True:
            coarse, (fine, stepping) = lower(range(count)), outcome(*levels)
            if (error := float(gap(fine, coarse).max()) + stepping) <= tolerance:
                break
            # Each resolution's part of the error, from the run that is lower on `axis` alone.
            ends = (fine if i == axis else coarse for i in range(count))
            parts = [float(gap(lower([axis]), end).max()) for end in ends]
            if len(free) < count and sum(parts[i] for i in free) + stepping <= tolerance:
                break
            stalls = stalls + 1 if error == math.inf or 0.9 * best < min(error, 1e-2) else 0
            best = min(best, error)
            if not free:
                raise Blocked("its error does not come from the resolution")
            if stalls == 4:
                raise Blocked("refinement has stopped helping")
            # Unstable runs make infinite errors, which tie. If only the lower level was unstable,
            # keep to its resolution; if the finest run was too, try the other.
            *_, axis = max((parts[i], (i == axis) == math.isfinite(stepping), i) for i in free)
            steps = [
                max(_levels_to_go(parts[i], below[i], tolerance), i == axis) for i in range(count)
            ]
            budget.check(
                planned(*(x.within(levels[i] + steps[i]) for i, x in enumerate(runs.resolutions)))
            )
            below[axis], levels[axis] = parts[axis], levels[axis] + 1
    except Blocked as reason:
        raise _out_of_reach(tolerance, best, str(reason)) from None

    if not error <= tolerance:
        fixed = " and ".join(x.fixed for x in runs.resolutions if x.fixed)
        warn(
            f"With {fixed} the estimated error is {error:.1e}, above tolerance = {tolerance:g}. "
            "Raise the resolution, or leave it to the solver."
        )
    return planned(*levels), fine, coarse, error
