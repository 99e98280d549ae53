"""Which solves a culture takes, at each level of refinement."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fpgyro.model.culture import listed
from fpgyro.solvers.culture.axes import Axes
from fpgyro.solvers.culture.members import Members, members_of
from fpgyro.solvers.culture.shares import Share, each_alone, interpolated
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

_FEW = 24  # a list this short is solved cell by cell
_MOST_SOLVES = 2000

#: The weight of a log-normal's tails that is left out, in tolerances.
NEGLECTED = 0.02
_TRACE = 0.6  # and that of cells without a steady state

# From one grid of nodes to the next: more nodes along each axis, and a shorter step in ln t.
_NODE_RATIO, _STEP_RATIO = 1.25, 0.65
_FIRST_STEP = 0.06

# Under a schedule the widest axis must resolve the fronts, which then leaves the others smooth.
_THROUGH_FRONTS = 3.5


@dataclass(frozen=True)
class Grids:
    """Finer and finer sets of solves for one culture, which `members(step)` lists."""

    problem: Problem
    members: Callable[[float], Members]
    tolerance: float

    def _kinds(self, step: float) -> tuple[list[Members], Members]:
        """The swimming cells by kind, and the dead ones."""
        members = self.members(step)
        swims = members.speed > 0
        return members.where(swims).kinds(self.problem.flow), members.where(~swims)

    def _deviations(self, kind: Members) -> Array:
        return Axes(kind, self.problem.shape_matters).deviations

    def _counts(self, kinds: list[Members], level: int) -> Iterator[list[int]]:
        """The nodes along each axis of each kind. A rare kind needs fewer digits."""
        commonest = max(kind.weight.sum() for kind in kinds)
        for kind in kinds:
            digits = max(math.log10(kind.weight.sum() / commonest / self.tolerance), 0)
            counts = np.ceil(1 + digits * (0.2 + 1.6 * self._deviations(kind)))
            counts += self.problem.times is not None
            if not self.problem.flow.steady:
                counts[-1:] = np.round(_THROUGH_FRONTS * counts[-1:])
            for _ in range(level):
                counts = np.maximum(counts + 1, np.round(_NODE_RATIO * counts))
            yield [int(count) for count in counts]

    def _widest(self, kinds: list[Members]) -> float:
        return max(self._deviations(kind).max(initial=0) for kind in kinds)

    @property
    def carried(self) -> list[tuple[float, Problem]]:
        """The weight and the problem of each member that `is_carried`."""
        _, dead = self._kinds(_FIRST_STEP)
        alone = (
            replace(self.problem, swimmer=dead.cell(i), culture=None) for i in range(len(dead))
        )
        return [pair for pair in zip(dead.weight, alone, strict=True) if pair[1].is_carried]

    def levels(self) -> dict[int, int | None]:
        """Each level, by its number of solves. There are none if each cell must be solved alone.

        A list ends with every cell alone, twice over, for that has no error to refine.
        """
        kinds, _ = self._kinds(_FIRST_STEP)
        swimming, is_listed = sum(map(len, kinds)), bool(listed(self.problem.cells))
        if swimming <= (_FEW if is_listed else 0) or not self._widest(kinds):
            return {}
        most = min(swimming if is_listed else math.inf, _MOST_SOLVES)
        sizes = (sum(map(math.prod, self._counts(kinds, level))) for level in range(12))
        levels: dict[int, int | None] = {n: level for level, n in enumerate(sizes) if n < most}
        if most < _MOST_SOLVES:
            return levels | dict.fromkeys([swimming, swimming + 1]) if len(levels) > 1 else {}
        return levels

    def shares(self, level: int | None) -> list[Share]:
        """The solves at a level; with none, one for every member."""
        if level is None:
            return each_alone(self.problem, self.members(_FIRST_STEP))
        widest = self._widest(self._kinds(_FIRST_STEP)[0])
        step = _STEP_RATIO**level * float(np.clip(widest / 3, 0.02, _FIRST_STEP))
        kinds, dead = self._kinds(step)
        shares: list[Share] = []
        for kind, counts in zip(kinds, self._counts(kinds, level), strict=True):
            shares += interpolated(self.problem, kind, counts, step)
        return shares + each_alone(self.problem, dead)


def grids_of(problem: Problem, tolerance: float) -> tuple[Grids, float]:
    """Those of the problem's culture, and the weight of the cells that they leave out.

    A cell that is thrown on the wall may have a second trap there, and no steady state that can be
    found. A trace of such cells should not stand in the way.
    """
    culture, flow = problem.culture, problem.flow
    assert culture is not None
    tails = 0.0 if listed(culture) else NEGLECTED * tolerance
    every = partial(members_of, culture, tails)
    first = every(_FIRST_STEP)
    thrown = float(first.weight @ first.outweighed(flow))
    if problem.times is not None or not 0 < thrown < _TRACE * tolerance:
        return Grids(problem, every, tolerance), tails

    def the_rest(step: float) -> Members:
        rest = every(step).where(~every(step).outweighed(flow))
        return replace(rest, weight=rest.weight / rest.weight.sum())

    return Grids(problem, the_rest, tolerance), tails + thrown
