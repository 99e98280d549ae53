"""What the flows that hold a table of velocity have in common."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from fpgyro.model.flows.base import KINDS, Flow
from fpgyro.model.flows.spline import Velocity
from fpgyro.model.flows.velocity import read_velocity
from fpgyro.model.quantities import assign
from fpgyro.pickling import made, restore
from fpgyro.units import Array


@dataclass(frozen=True, repr=False)
class TabulatedFlow(Flow):
    """A flow whose `velocity` the user gives. It becomes a `Velocity`."""

    driver = "velocity"

    velocity: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(self, velocity=read_velocity(self.velocity, self))

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the table, for the spline may not suit another version of SciPy."""
        return vars(self) | {"velocity": self.velocity.columns}

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore(self, state)
        assign(self, velocity=Velocity(*self.velocity, periodic=self.domain.periodic))  # type: ignore[misc]

    def fluid_velocity(self, r: Array) -> Array:
        return self.velocity(r)

    def shear(self, r: Array) -> Array:
        return self.velocity(r, 1)

    @property
    def knots(self) -> Array:
        return np.append(self.velocity.positions[self.velocity.positions < self.size], self.size)


@dataclass(frozen=True, repr=False)
class ReadyMade(TabulatedFlow):
    """A flow whose velocity is a `_formula`. It goes first among the bases of a class.

    Users get it from the method of a public class that `_maker` names.
    """

    _maker: ClassVar[str]
    driver = "peak_velocity"

    velocity: Any = field(init=False)

    def _formula(self, r: Array) -> Array:
        raise NotImplementedError

    def __post_init__(self) -> None:
        assign(self, velocity=self._formula)
        super().__post_init__()

    def __reduce__(self) -> tuple[Any, ...]:
        given = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        return made, (KINDS[self.name].__name__, self._maker, given | getattr(self, "_unsaid", {}))
