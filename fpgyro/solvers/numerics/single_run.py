"""What a PDE method offers a caller that measures the error itself, as a culture's sum does."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

from fpgyro.units import Array


class SingleRun(ABC):
    """A run at one resolution, planned but not yet made."""

    @property
    @abstractmethod
    def settings(self) -> dict[str, int]:
        """The resolution, by the names of the method's fields."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """A forecast for one core of the machine of docs/performance.md, to a factor of two."""

    @property
    def at_once(self) -> int:
        """How many runs of this size the memory allows at one time."""
        return sys.maxsize

    @abstractmethod
    def readings(
        self, points: Array, tolerance: float, tick: Callable[[float], None] = ...
    ) -> tuple[Array, float]:
        """A reading at each time, and the error of the time stepping: at most `tolerance`."""

    @classmethod
    def together(cls, runs: Sequence[Self]) -> Sequence[Self]:
        """The same runs, with any work done that is quicker for many at once."""
        return runs
