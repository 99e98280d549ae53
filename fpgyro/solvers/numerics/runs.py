"""A run at one resolution, the runs that a solver may choose from, and its budget for them.

Budgets are in bytes, which a run knows before it starts, and which are the same on any machine.
The time goes roughly as their sum over all its meshes: about 10 s for each GB, by
`python tests/benchmarks first`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from fpgyro.errors import notify
from fpgyro.progress import Tick
from fpgyro.solvers.numerics.outputs import carried_outputs, pin_start
from fpgyro.solvers.request import Request
from fpgyro.units import Array

#: A row of `outputs` for each time, and the error of their time stepping or iteration.
Outcome: TypeAlias = tuple[Array, float]

#: From one level to the next, a spectral resolution grows by this factor, and a mesh by its square.
GROWTH = 1.249

#: The highest value of any resolution.
HIGHEST = 500_000

#: The most bytes over all the meshes of a solve. The user is told of one that passes a hundredth
#: of this. A thousandth may go to finding a tolerance that can be met, and a tenth to a table.
MOST_BYTES = 4e11


class Blocked(Exception):
    """Refinement cannot go on. The message says why."""


class Run(ABC):
    """A run that is planned, but not yet made."""

    request: Request
    #: Whether its outputs hold the directions of the cells.
    oriented: bool

    @property
    @abstractmethod
    def settings(self) -> dict[str, int]:
        """The resolution, by its names in a result."""

    @property
    @abstractmethod
    def sizes(self) -> list[int]:
        """The bytes that it needs on each of its meshes in turn."""

    @abstractmethod
    def _solved(self, points: Array, tolerance: float, tick: Tick) -> Outcome: ...

    @property
    def work(self) -> float:
        """The bytes that it works through in all."""
        return sum(self.sizes)

    @property
    def name(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.settings.items())

    def outputs(self, points: Any, tolerance: float, tick: Tick = lambda done: None) -> Outcome:
        """Make the run. Its time stepping may have an error of `tolerance`."""
        if self.request.is_carried:
            return carried_outputs(self.request, points, self.oriented), 0.0
        outputs, error = self._solved(points, tolerance, tick)
        if not self.request.domain.column:
            pin_start(outputs, self.request, points)
        return outputs, error

    def carried(self, points: Array) -> Array:
        """The part of its outputs that is of cells without directions, or a single 0."""
        return self.outputs(points, 0)[0] if self.request.is_carried else np.zeros((1, 1))

    def further_variables(self, points: Array, tolerance: float, tick: Tick) -> dict[str, Array]:
        """What only this kind of run adds to a result."""
        return {}

    @classmethod
    def together(cls, runs: Sequence[Self]) -> Sequence[Self]:
        """The same runs, with any work done that is quicker for many at once."""
        return runs


@dataclass(frozen=True)
class Resolution:
    """The value at each level, rising. If the user `fixed` it, that says how, and there are two."""

    name: str
    values: list[int]
    fixed: str = ""

    @classmethod
    def of(cls, name: str, fixed: int | None, first: int, growth: float, step: int = 1) -> Self:
        """The values from `first` upward, in multiples of `step`, unless it is `fixed`."""
        if fixed is not None:
            return cls(
                name,
                [max(fixed - max(step, round(fixed * (1 - 1 / growth))), 1), fixed],
                f"{name} = {fixed}",
            )
        values = [first]
        while (
            higher := values[-1] + step * max(1, round(values[-1] * (growth - 1) / step))
        ) <= HIGHEST:
            values.append(higher)
        return cls(name, values)

    def within(self, level: int) -> int:
        """The level, which is refused if there is none so high. A fixed one stays at its last."""
        if level >= len(self.values) and not self.fixed:
            raise Blocked(f"it needs more than {self.name} = {self.values[-1]:,}")
        return min(level, len(self.values) - 1)


class Runs(NamedTuple):
    """All the runs that could answer a request. `at` takes a level of each of the `resolutions`."""

    resolutions: list[Resolution]
    at: Callable[..., Run]
    #: Values of x, beside the user's edges, at which two runs are set side by side.
    probes: Array


def check_memory(name: str, needed: float, limit: float) -> None:
    """Refuse the run of this `name`, if the bytes that are `needed` on one mesh are too many."""
    if needed > limit:
        raise Blocked(
            f"{name} needs {needed / 1e9:.2g} GB, above memory_limit = {limit / 1e9:g} GB"
        )


@dataclass
class Budget:
    """The bytes that a solve may use at once, and in all. `advice` is for one that is long."""

    memory_limit: float
    advice: str = ""
    total: float = MOST_BYTES
    spent: float = 0.0

    def for_trials(self) -> "Budget":
        """A small budget, or as large as what has been spent."""
        return Budget(self.memory_limit, total=max(MOST_BYTES / 1000, self.spent))

    def check(self, run: Run, by_hand: bool = False) -> None:
        """Refuse a run that is too large. One whose size is set `by_hand` may take any time."""
        check_memory(run.name, max(run.sizes), self.memory_limit)
        size = f"{run.name} works through {run.work / 1e9:.3g} GB on all its meshes"
        if self.spent + run.work > (math.inf if by_hand else self.total):
            raise Blocked(f"{size}, and the limit is {self.total / 1e9:g} GB")
        if self.advice and self.spent + run.work > MOST_BYTES / 100:
            notify(f"This solve may take a minute or more: {size}. {self.advice}")
            self.advice = ""
