"""What every method can say and do, so that nothing else need ask which one it is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from fpgyro.model import AnyFlow
from fpgyro.solvers.request import Request, Solution


@dataclass(frozen=True)
class Method(ABC):
    """A user's settings, and the solver that they are for."""

    #: A line on a run's resolution and error, to be filled in from its attributes.
    summary: ClassVar[str]
    #: Whether it takes the directions to be in equilibrium, an error that no resolution removes.
    approximate: ClassVar[bool] = False

    # What a result can hold beside the density. A method that offers one has it as a field.
    distribution = False
    trajectories = 0

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What a result records, with the method's name first. None is for the solver to choose."""

    @property
    def start_accuracy(self) -> float:
        """The share of the cells that may be misplaced when a starting profile is sampled."""
        return 1e-6

    def random_choices(self) -> dict[str, Any]:
        """Fields that a run would draw at random, drawn now, so that many runs can share them."""
        return {}

    def for_flow(self, flow: AnyFlow) -> "Method":
        """The method with its defaults for this flow. It refuses one that it cannot solve."""
        return self

    @abstractmethod
    def solve(self, request: Request) -> Solution:
        """The answer to any question that it can take."""
