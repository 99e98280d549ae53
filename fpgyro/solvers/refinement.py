"""Refine each resolution on its own until the tolerance is met, or say what can be met."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from fpgyro.errors import ToleranceError, warn
from fpgyro.solvers.readings import distance
from fpgyro.solvers.threads import quiet_numerics
from fpgyro.units import Array

Resolution: TypeAlias = tuple[int, ...]
Result = TypeVar("Result")

#: The share of the tolerance that goes to time stepping and iteration.
TIME_SHARE = 0.3

#: Below this, rounding errors would go unseen.
TIGHTEST = 1e-10


@dataclass(frozen=True)
class Ladder:
    """The values that one resolution may take, rising. Two values mean that the user fixed it."""

    name: str
    rungs: list[int]
    fixed: bool = False


@dataclass(frozen=True)
class Refined:
    """The finest run, with its resolution and estimated error."""

    readings: Array
    resolution: Resolution
    error: float


def _out_of_reach(tolerance: float, best: float, reason: str) -> ToleranceError:
    """The error, with a guess at a tolerance that would work. `within_reach` tries the guess."""
    reached = f" The error reached was {best:.1e}." if math.isfinite(best) else ""
    # The margin allows for the other meshes that a looser tolerance starts from.
    safe, guess = 3 * max(best, tolerance), None
    if safe <= 0.1:
        digit = 10.0 ** math.floor(math.log10(safe))
        guess = float(f"{math.ceil(safe / digit) * digit:.0e}")
    return ToleranceError(f"tolerance = {tolerance:g} cannot be met: {reason}.{reached}", guess)


def within_reach(attempt: Callable[[float], Result], tolerance: float) -> Result:
    """`attempt(tolerance)`, or an error that names a tolerance which was seen to work."""
    guess: float | None = 1e-5
    message = f"tolerance = {tolerance:g} cannot be met: rounding allows no less than {TIGHTEST:g}."
    with quiet_numerics():
        try:
            if tolerance >= TIGHTEST:
                return attempt(tolerance)
        except ToleranceError as error:
            message, guess = str(error), error.achievable
        while guess is not None:
            try:
                attempt(guess)
            except ToleranceError as error:
                guess = error.achievable
            else:
                raise ToleranceError(f"{message} This case meets tolerance={guess:.0e}.", guess)
    raise ToleranceError(f"{message} No looser tolerance is known to work. Use another method.")


def refine(
    run: Callable[[Resolution], tuple[Array, float]],
    ladders: list[Ladder],
    tolerance: float,
    obstacle: Callable[[Resolution], str | None] = lambda resolution: None,
) -> Refined:
    """Climb one or two ladders until the error is within `tolerance`.

    `run` gives readings and the error of their time stepping. The error of a run is
    taken as its whole change from the rungs below, which bounds it if a rung at least halves it.
    `obstacle` says why a resolution cannot be run, if it cannot.
    """
    results: dict[Resolution, tuple[Array, float]] = {}

    def at(levels: list[int]) -> Resolution:
        return tuple(ladder.rungs[level] for ladder, level in zip(ladders, levels, strict=True))

    def result(levels: list[int]) -> tuple[Array, float]:
        if at(levels) not in results:
            while len(results) > 3:
                del results[next(iter(results))]
            results[at(levels)] = run(at(levels))
        return results[at(levels)]

    def blocked(axis: int) -> str | None:
        ladder = ladders[axis]
        if levels[axis] + 1 == len(ladder.rungs):
            return f"it needs more than {ladder.name} = {ladder.rungs[-1]:,}"
        return obstacle(at([level + (i == axis) for i, level in enumerate(levels)]))

    levels = [1] * len(ladders)
    if reason := obstacle(at(levels)):
        raise _out_of_reach(tolerance, math.inf, reason)
    free = [i for i, ladder in enumerate(ladders) if not ladder.fixed]
    best, stalls, axis = math.inf, 0, len(ladders) - 1
    while True:
        coarse, _ = result([level - 1 for level in levels])
        fine, stepping = result(levels)
        error = float(distance(fine, coarse).max()) + stepping
        if error <= tolerance:
            break
        # Share out the blame, with the run that is one rung lower on the last ladder climbed.
        middle, _ = result([level - (i == axis) for i, level in enumerate(levels)])
        errors = [
            float(distance(middle, fine if i == axis else coarse).max())
            for i in range(len(ladders))
        ]
        if len(free) < len(ladders) and sum(errors[i] for i in free) + stepping <= tolerance:
            break
        stalls = stalls + 1 if error == math.inf or 0.9 * best < min(error, 1e-2) else 0
        best = min(best, error)
        if not free:
            raise _out_of_reach(tolerance, best, "the time stepping does not converge")
        # Unstable runs make infinite errors, which tie. If only the lower rung was unstable, keep
        # to its ladder; if the finest run was too, try the other.
        ranks = [(errors[i], (i == axis) == math.isfinite(stepping), i) for i in free]
        *_, axis = max(ranks)
        if reason := ("refinement has stopped helping" if stalls == 4 else blocked(axis)):
            raise _out_of_reach(tolerance, best, reason)
        levels[axis] += 1

    if not error <= tolerance:
        fixed = " and ".join(f"{one.name} = {one.rungs[1]}" for one in ladders if one.fixed)
        warn(
            f"With {fixed} the estimated error is {error:.1e}, above tolerance = {tolerance:g}. "
            "Raise the resolution, or leave it to the solver."
        )
    return Refined(fine, at(levels), error)
