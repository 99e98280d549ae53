"""Which solves a culture takes at each level. Their sum is refined as a whole."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from fpgyro.model import listed, only_spins
from fpgyro.results import bins
from fpgyro.solvers.culture.members import Members, members_of
from fpgyro.solvers.culture.summing import Solve, Sum, Summable
from fpgyro.solvers.culture.table import Axes, Table
from fpgyro.solvers.culture.weighing import each_alone, from_table, keeps_time
from fpgyro.solvers.numerics.runs import GROWTH, Resolution, Runs
from fpgyro.solvers.request import Request, Transient

_FEW = 24  # a list this short is solved cell by cell
_MOST_SOLVES = 2000

# The weights that may be left out, in tolerances: of a log-normal's tails, and of cells that may
# have no steady state.
_TAILS, _TRACE = 0.02, 0.6

_FIRST_STEP = 0.06  # in ln t

# Unless time is stretched, the widest axis must resolve the fronts. The others are then smooth.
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


def _has_rising_fronts(request: Request) -> bool:
    """In two dimensions, a front leaves the floor at each cell's own speed of rise."""
    column = request.domain.column
    return isinstance(request, Transient) and column is not None and not column.periodic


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
        if keeps_time(request):
            counts[-1:] = np.round(_THROUGH_FRONTS * counts[-1:])
        elif _has_rising_fronts(request):
            counts[:-1], counts[-1:] = counts[:-1] - 2, 2 * counts[-1:]
        for _ in range(level):
            counts = np.maximum(counts + 1, np.round(GROWTH * counts))
        yield counts.astype(int).tolist()


def _sizes(request: Request, kinds: list[Axes], tolerance: float) -> tuple[list[int], list[int]]:
    """The solves at each level of the tables, and at two more levels that have every cell alone.

    Only a list has those. They have no error of their own, so they agree. If there would be under
    two levels of tables, there are none at all.
    """
    cells, is_listed = sum(len(kind.members) for kind in kinds), bool(listed(request.cells))
    if cells <= _FEW * is_listed or not any(kind.deviations.size for kind in kinds):
        return [], []
    alone = [cells] * 2 if is_listed and cells < _MOST_SOLVES else []
    every = (sum(math.prod(x) for x in _counts(request, kinds, tolerance, i)) for i in count())
    tables = list(takewhile(lambda size: size < min([_MOST_SOLVES, *alone]), every))
    return ([], []) if alone and len(tables) < 2 else (tables, alone)


def culture_runs(method: Summable, request: Request, tolerance: float) -> Runs:
    """Sums of finer and finer solves, on finer and finer tables."""
    # Beside the shear, a time in s that the flow or the method sets makes d_r itself matter.
    timed = keeps_time(request) or getattr(method, "correlation_time", None)
    with_shape = bool(timed or request.domain.column) or not only_spins(request.flow)

    def kinds_of(members: Members) -> list[Axes]:
        swimming = members.where(members.speed > 0)
        return [
            Axes(kind, with_shape, kind.rise(request.flow) if _has_rising_fronts(request) else None)
            for kind in swimming.kinds(request.flow)
        ]

    first, neglected = _members(request, tolerance, _FIRST_STEP)
    tables, alone = _sizes(request, kinds_of(first), tolerance)

    def at(own: int, level: int = 0) -> Sum:
        """With each solve at its `own` level, and the tables at another."""
        if level >= len(tables):
            return Sum(request, each_alone(request, first), method, tolerance, own, neglected)
        widest = max(x for kind in kinds_of(first) for x in kind.deviations)
        step = float(np.clip(widest / 3, 0.02, _FIRST_STEP)) / GROWTH ** (2 * level)
        kinds = kinds_of(members := _members(request, tolerance, step)[0])
        solves: list[Solve] = []
        for kind, counts in zip(kinds, _counts(request, kinds, tolerance, level), strict=True):
            solves += from_table(request, kind.members, Table(kind, counts, step))
        solves += each_alone(request, members.where(members.speed == 0))
        return Sum(request, solves, method, tolerance, own, neglected)

    fixed = " and ".join(f"{name} = {value}" for name, value in method.fixed_resolution.items())
    each = Resolution("refinements of each solve", list(range(2 if fixed else 6)), fixed)
    by_table = [Resolution("solves", tables + alone)] if tables else []
    return Runs([each, *by_table], at, bins.default_edges(request.domain))
