"""Refine each resolution on its own until the tolerance is met, or say what can be met."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from fpgyro.errors import ToleranceError, collected, warn
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.readings import distance
from fpgyro.solvers.numerics.threads import quiet_numerics
from fpgyro.units import Array

Resolution: TypeAlias = tuple[int, ...]
Obstacle: TypeAlias = Callable[[Resolution], str | None]
Result = TypeVar("Result")

#: The share of the tolerance that goes to time stepping and iteration.
TIME_SHARE = 0.3

#: Below this, rounding errors would go unseen.
TIGHTEST = 1e-10

# Seconds for finding a tolerance that works, or as long as the attempt that failed took.
_PATIENCE = 4.0

_ASYMPTOTIC = 3e-6  # below this error, the rate of convergence can be extrapolated


class Blocked(Exception):
    """Refinement cannot go on. The message says why."""


@dataclass(frozen=True)
class Ladder:
    """The values that one resolution may take, rising. If the user `fixed` it, that says how."""

    name: str
    rungs: list[int]
    fixed: str = ""

    def at(self, rung: int) -> int:
        """The value at a rung, for a `SingleRun`."""
        if rung >= len(self.rungs) and not self.fixed:
            raise Blocked(f"it needs more than {self.name} = {self.rungs[-1]:,}")
        return self.rungs[min(rung, len(self.rungs) - 1)]


@dataclass(frozen=True)
class Refined:
    """The finest run, with its resolution and estimated error."""

    readings: Array
    resolution: Resolution
    #: The value on each ladder by its name, and the ``error_estimate``.
    attrs: dict[str, float]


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
    attempt: Callable[[float, Effort], Result], tolerance: float, quicker: str = ""
) -> Result:
    """`attempt(tolerance, effort)`, or an error that names a tolerance which was seen to work.

    `quicker` is what to tell the user if the solve will be long.
    """
    guess: float | None = 1e-5
    message = f"tolerance = {tolerance:g} cannot be met: rounding allows no less than {TIGHTEST:g}."
    effort = Effort(quicker=quicker)
    with quiet_numerics():
        try:
            if tolerance >= TIGHTEST:
                return attempt(tolerance, effort)
        except ToleranceError as error:
            message, guess = str(error), error.achievable
        effort = Effort(max(_PATIENCE, effort.spent))
        while guess is not None:
            try:
                with collected() as missed:  # a fixed resolution warns, and does not raise
                    attempt(guess, effort)
            except ToleranceError as error:
                guess = error.achievable
            else:
                if missed:
                    raise ToleranceError(f"{message} {missed[0]}")
                raise ToleranceError(f"{message} This case meets tolerance={guess:.0e}.", guess)
    raise ToleranceError(f"{message} No looser tolerance is known to work. Use another method.")


class _Climb:
    """A place on the ladders, with the last few runs."""

    def __init__(self, run: Callable[[Resolution], tuple[Array, float]], ladders: list[Ladder]):
        self._run, self.ladders = run, ladders
        self._results: dict[Resolution, tuple[Array, float]] = {}
        self.levels = [1] * len(ladders)

    def at(self, steps: Sequence[int] = (0, 0)) -> Resolution:
        """The resolution that is `steps` from here."""
        places = zip(self.ladders, self.levels, steps, strict=False)
        return tuple(ladder.rungs[level + step] for ladder, level, step in places)

    def result(self, steps: Sequence[int] = (0, 0)) -> tuple[Array, float]:
        if (resolution := self.at(steps)) not in self._results:
            while len(self._results) > 3:
                del self._results[next(iter(self._results))]
            self._results[resolution] = self._run(resolution)
        return self._results[resolution]

    def shares(self, axis: int) -> list[float]:
        """Each ladder's error, from the run that is one rung lower on `axis` alone."""
        count = len(self.ladders)
        middle, _ = self.result([-(i == axis) for i in range(count)])
        ends = (self.result((0, 0) if i == axis else (-1, -1))[0] for i in range(count))
        return [float(distance(middle, end).max()) for end in ends]

    def blocked(self, steps: Sequence[int], obstacle: Obstacle) -> str | None:
        """Why the resolution `steps` from here cannot be run, if it cannot."""
        for ladder, level, step in zip(self.ladders, self.levels, steps, strict=True):
            if level + step >= len(ladder.rungs):
                return f"it needs more than {ladder.name} = {ladder.rungs[-1]:,}"
        return obstacle(self.at(steps))


def _rungs_to_go(error: float, below: float, tolerance: float) -> int:
    """The fewest rungs that can bring `error` within the tolerance, if the rung below had `below`.

    Small errors come from kinks, and fall by a steady factor. Large ones may yet fall faster.
    """
    if error <= tolerance or not error < _ASYMPTOTIC:
        return 0
    return math.ceil(math.log(error / tolerance) / math.log(min(max(1.5 * below / error, 3), 100)))


def refine(
    run: Callable[[Resolution], tuple[Array, float]],
    ladders: list[Ladder],
    tolerance: float,
    obstacle: Obstacle = lambda resolution: None,
) -> Refined:
    """Climb one or two ladders until the error is within `tolerance`.

    `run` gives readings and the error of their time stepping. The error of a run is
    taken as its whole change from the rungs below, which bounds it if a rung at least halves it.
    `obstacle` says why a resolution cannot be run, if it cannot.
    """
    climb, count = _Climb(run, ladders), len(ladders)
    free = [i for i, ladder in enumerate(ladders) if not ladder.fixed]
    best, stalls, axis, below = math.inf, 0, count - 1, [math.inf] * count
    try:
        if reason := obstacle(climb.at()):
            raise Blocked(reason)
        while True:
            coarse, _ = climb.result((-1, -1))
            fine, stepping = climb.result()
            error = float(distance(fine, coarse).max()) + stepping
            if error <= tolerance:
                break
            shares = climb.shares(axis)
            if len(free) < count and sum(shares[i] for i in free) + stepping <= tolerance:
                break
            stalls = stalls + 1 if error == math.inf or 0.9 * best < min(error, 1e-2) else 0
            best = min(best, error)
            if not free:
                raise Blocked("its error does not come from the resolution")
            if stalls == 4:
                raise Blocked("refinement has stopped helping")
            # Unstable runs make infinite errors, which tie. If only the lower rung was unstable,
            # keep to its ladder; if the finest run was too, try the other.
            *_, axis = max((shares[i], (i == axis) == math.isfinite(stepping), i) for i in free)
            ahead = [
                max(_rungs_to_go(shares[i], below[i], tolerance), i == axis) for i in range(count)
            ]
            if reason := climb.blocked(ahead, obstacle):
                raise Blocked(reason)
            below[axis] = shares[axis]
            climb.levels[axis] += 1
    except Blocked as reason:
        raise _out_of_reach(tolerance, best, str(reason)) from None

    if not error <= tolerance:
        fixed = " and ".join(one.fixed for one in ladders if one.fixed)
        warn(
            f"With {fixed} the estimated error is {error:.1e}, above tolerance = {tolerance:g}. "
            "Raise the resolution, or leave it to the solver."
        )
    sizes = {ladder.name: value for ladder, value in zip(ladders, climb.at(), strict=True)}
    return Refined(fine, climb.at(), sizes | {"error_estimate": error})
