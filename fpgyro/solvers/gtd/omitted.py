"""Whether the drift that `local` leaves out matters: by asking `gradient` the same, roughly.

Both closures have an error of order ε. A change that is smaller than that says nothing for either.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np

from fpgyro.errors import ToleranceError, collected, warn
from fpgyro.model.culture import listed
from fpgyro.solvers.problem import Problem, Solution

#: The tolerance of the second answer.
ROUGHLY = 2e-3

# A change matters above both of these: a share, and a multiple of ε.
_OF_CELLS, _OF_RATES = (0.02, 0.2), (0.05, 1.0)

_REMEDY = "Use GTD('gradient'), which keeps it, and judge that with fpgyro.compare."

Answer = TypeVar("Answer")

#: What the drift does, in words with a place for its size; that size; and when it matters.
Change: TypeAlias = tuple[str, float, tuple[float, float]]
#: From the answers of `local` and of `gradient`.
Changes: TypeAlias = Callable[[Problem, Answer, Answer], Iterator[Change]]


def may_matter(problem: Problem) -> bool:
    """It is of order ε without shear, and for spheres unless sinking cancels their own drift."""
    cells = listed(problem.culture) or vars(problem.swimmer)
    sheared = not all(phase.rotor.only_aligns for phase in problem.phases)
    return sheared and bool(problem.swim and np.any([cells["elongation"], cells["sinking_speed"]]))


def in_density(problem: Problem, local: Solution, gradient: Solution) -> Iterator[Change]:
    """The share of the cells that end in another bin, and the mean, at the worst time."""
    ours, theirs, own = local.variables, gradient.variables, local.attrs["error_estimate"]
    gap = ours["enclosed_fraction"] - theirs["enclosed_fraction"]
    moved = np.abs(np.diff(gap, prepend=0, append=0)).sum(axis=-1).max() / 2
    yield "moves {} of the cells", moved - 2 * own, _OF_CELLS
    if problem.flow.space.has_axis:
        shift = np.abs(theirs["mean_radius"] / ours["mean_radius"] - 1).max()
        yield "changes the mean radius by {}", shift - 5 * own, _OF_RATES


def in_dispersion(problem: Problem, local: Solution, gradient: Solution) -> Iterator[Change]:
    ours, theirs, own = local.variables, gradient.variables, local.attrs["error_estimate"]
    spreading = abs(theirs["dispersivity"] / ours["dispersivity"] - 1)
    yield "changes the dispersivity by {}", float(spreading - own), _OF_RATES
    drift = abs(theirs["drift"] - ours["drift"]) / np.hypot(ours["drift"], problem.swimmer.speed)
    yield "changes the drift along the stream by {}", float(drift - own), _OF_CELLS


def in_relaxation(problem: Problem, local: float, gradient: float) -> Iterator[Change]:
    yield "changes the relaxation time by {}", abs(local / gradient - 1), _OF_RATES


def check(
    problem: Problem,
    local: Answer,
    ask_gradient: Callable[[], Answer],
    changes: Changes[Answer],
) -> None:
    """Warn of the first of the `changes` that matters."""
    start = "The 'local' closure leaves out a drift, by which shear can trap cells."
    try:
        with collected():
            gradient = ask_gradient()
    except ToleranceError:
        warn(f"{start} Its effect here could not be found. Check against the full equation.")
        return
    for words, size, (least, per_epsilon) in changes(problem, local, gradient):
        if size > max(least, per_epsilon * problem.swim):
            warn(f"{start} Here that {words.format(f'about {size:.0%}')}. {_REMEDY}")
            return
