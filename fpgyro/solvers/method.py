"""What every method can say and do, so that nothing else need ask which one it is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from fpgyro.model import Cells, Flow
from fpgyro.solvers.problem import Problem, Solution


@dataclass(frozen=True)
class Method(ABC):
    """A user's settings, and the solver that they are for."""

    #: A line on a run's resolution and error, to be filled in from its attributes.
    summary: ClassVar[str]
    #: Whether its cells have directions of their own, and are not always in equilibrium.
    oriented: ClassVar[bool] = True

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

    def for_flow(self, flow: Flow) -> "Method":
        """The method with its defaults for this flow. It refuses one that it cannot solve."""
        return self

    def check_cells(self, cells: Cells) -> None:  # noqa: B027  By default any will do.
        """Refuse cells that it cannot solve."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """The density at the problem's times."""

    @abstractmethod
    def dispersion(self, problem: Problem) -> Solution:
        """The drift and the dispersivity along the stream."""
