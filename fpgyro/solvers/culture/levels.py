"""Which solves a culture takes at each level. Their sum is refined as a whole."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fpgyro.model import Schedule, listed, only_spins
from fpgyro.results import bins
from fpgyro.solvers.culture.members import Members, members_of
from fpgyro.solvers.culture.summing import Sum, Summable
from fpgyro.solvers.culture.table import Axes, Table
from fpgyro.solvers.culture.weighing import each_alone, from_table
from fpgyro.solvers.numerics.runs import GROWTH, Resolution, Runs
from fpgyro.solvers.request import Request, Transient

_FEW = 24  # a list this short is solved cell by cell
_MOST_SOLVES = 2000

# The weights that may be left out, in tolerances: of a log-normal's tails, and of cells that may
# have no steady state.
_TAILS, _TRACE = 0.02, 0.6

_FIRST_STEP = 0.06  # in ln t

# Under a schedule the widest axis must resolve the fronts, which then leaves the others smooth.
_THROUGH_FRONTS = 3.5


def _members(request: Request, tolerance: float, step: float) -> tuple[Members, float]:
    """The culture as many cells, and the weight that they leave out.

    A cell that is thrown on the wall may have a second trap there, and no steady state that can be
    found. A trace of such cells should not stand in the way.
    """
    tails = 0.0 if listed(request.cells) else _TAILS * tolerance
    every = members_of(request.cells, tails, step)
    thrown = float(every.weight @ (heavy := every.outweighed(request.flow)))
    if isinstance(request, Transient) or not 0 < thrown < _TRACE * tolerance:
        return every, tails
    return replace(every, weight=every.weight / (1 - thrown)).where(~heavy), tails + thrown


def _counts(
    request: Request, kinds: list[Axes], tolerance: float, level: int
) -> Iterator[list[int]]:
    """The nodes along each axis of each kind. A rare kind needs fewer digits."""
    commonest = max(kind.members.weight.sum() for kind in kinds)
    for kind in kinds:
        digits = max(math.log10(kind.members.weight.sum() / commonest / tolerance), 0)
        counts = np.ceil(1 + digits * (0.2 + 1.6 * kind.deviations)) + isinstance(
            request, Transient
        )
        if isinstance(request.flow, Schedule):
            counts[-1:] = np.round(_THROUGH_FRONTS * counts[-1:])
        for _ in range(level):
            counts = np.maximum(counts + 1, np.round(GROWTH * counts))
        yield [int(count) for count in counts]


def culture_runs(method: Summable, request: Request, tolerance: float) -> Runs:
    """Sums of finer and finer solves, on finer and finer tables.

    A list ends with every cell alone, at two levels, for that has no error of its own to refine.
    """
    # Beside the shear, a time in s that the flow or the method sets makes d_r itself matter.
    timed = isinstance(request.flow, Schedule) or getattr(method, "correlation_time", None)
    with_shape = bool(timed) or not only_spins(request.flow)

    def by_kind(step: float) -> tuple[list[Axes], Members, float]:
        """The swimming cells by kind, the dead ones, and the weight that is left out."""
        members, neglected = _members(request, tolerance, step)
        kinds = members.where(members.speed > 0).kinds(request.flow)
        return (
            [Axes(kind, with_shape) for kind in kinds],
            members.where(members.speed == 0),
            neglected,
        )

    first, is_listed = by_kind(_FIRST_STEP)[0], bool(listed(request.cells))
    swimming = sum(len(kind.members) for kind in first)
    widest = max((x for kind in first for x in kind.deviations), default=0)
    most, sizes = min(swimming if is_listed else math.inf, _MOST_SOLVES), list[int]()
    while widest and swimming > _FEW * is_listed:
        if (
            size := sum(math.prod(x) for x in _counts(request, first, tolerance, len(sizes)))
        ) >= most:
            break
        sizes.append(size)
    tabled = len(sizes) if len(sizes) > 1 or most == _MOST_SOLVES else 0
    solves = Resolution("solves", sizes[:tabled] + [swimming] * 2 * (most < _MOST_SOLVES))

    def at(own: int, level: int = 0) -> Sum:
        if level >= tabled:
            members, neglected = _members(request, tolerance, _FIRST_STEP)
            return Sum(request, each_alone(request, members), method, tolerance, own, neglected)
        step = float(np.clip(widest / 3, 0.02, _FIRST_STEP)) / GROWTH ** (2 * level)
        kinds, dead, neglected = by_kind(step)
        every = [
            solve
            for kind, counts in zip(kinds, _counts(request, kinds, tolerance, level), strict=True)
            for solve in from_table(request, kind.members, Table(kind, counts, step))
        ]
        return Sum(request, every + each_alone(request, dead), method, tolerance, own, neglected)

    fixed = " and ".join(f"{name} = {value}" for name, value in method.fixed_resolution.items())
    each = Resolution("refinements of each solve", list(range(2 if fixed else 6)), fixed)
    return Runs([each, solves] if tabled else [each], at, bins.default_edges(request.domain))
