"""What the flows that hold a table of velocity have in common."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.flows.base import KINDS, Flow
from fpgyro.model.flows.spline import Velocity
from fpgyro.model.flows.velocity import read_velocity
from fpgyro.model.quantities import assign
from fpgyro.pickling import made
from fpgyro.units import Array

_CROWDED = 1e-4  # of the size: a function has knots this close where it has a kink
_OVERSHOOT = 1.005  # the sharpest smooth peak of shear is less than this times its mean there


class TabulatedFlow(Flow):
    """A flow whose `velocity` the user gives. By default its stream is straight."""

    driver = "velocity"
    tabulated = True
    velocity: Velocity

    def _tabulate(self, velocity: Any, wall: str, orientations: str | None = None) -> None:
        """The end of a constructor, once the size is known."""
        self._choose(wall, orientations)
        assign(self, velocity=read_velocity(velocity, self))

    @property
    def _columns(self) -> tuple[Array, Array]:
        return self.velocity.positions, self.velocity.values

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the table, for the spline may not suit another version of SciPy."""
        return vars(self) | {"velocity": self._columns}

    def __setstate__(self, state: dict[str, Any]) -> None:
        table = state["velocity"]  # version 0.2 pickled it whole
        r, u = table if isinstance(table, tuple) else (table.positions, table.values)
        vars(self).update(state)
        assign(self, velocity=Velocity(r, u, self.space.periodic))

    def fluid_velocity(self, r: Array) -> Array:
        return self.velocity(r)

    def shear(self, r: Array) -> Array:
        return self.velocity(r, 1)

    @property
    def knots(self) -> Array:
        return np.append(self.velocity.positions[self.velocity.positions < self.size], self.size)

    @property
    def largest_shear(self) -> float:
        """At a kink the spline's slope overshoots, but its mean from knot to knot does not."""
        knots, sharpest = self.knots, super().largest_shear
        ends, middles = self.shear(knots), self.shear((knots[1:] + knots[:-1]) / 2)
        means = (ends[1:] + 4 * middles + ends[:-1]) / 6
        part = np.searchsorted(knots[1:-1], self.survey, "right")
        crowded = np.diff(knots)[part] < _CROWDED * self.size
        level = float(np.abs(np.where(crowded, means[part], self.shear(self.survey))).max())
        return level if sharpest > _OVERSHOOT * level else sharpest

    def tables(self) -> dict[str, Array]:
        return dict(zip(("table_position", "table_velocity"), self._columns, strict=True))

    @classmethod
    def recorded(cls, setting: Callable[[str], Any]) -> list[str]:
        return ["shear_number" if name == "velocity" else name for name in cls.arguments()]

    @classmethod
    def restored(cls, setting: Callable[[str], Any], tables: Mapping[Any, Any]) -> Flow:
        if "table_velocity" not in tables or tables["table_velocity"].ndim != 1:
            raise InputError("The dataset has no one table_velocity. Pass a whole, single run.")
        columns = tables["table_position"].to_numpy(), tables["table_velocity"].to_numpy()
        r, u = (each[np.isfinite(each)].astype(float) for each in columns)
        table = Velocity(r, u)
        return super().restored(lambda name: table if name == "velocity" else setting(name), tables)


class ReadyMade(TabulatedFlow):
    """One whose velocity is a formula. It comes from the public class's method named `maker`."""

    maker: ClassVar[str]

    def _as_given(self) -> dict[str, Any]:
        return self.settings()

    def __reduce__(self) -> tuple[Any, ...]:
        return made, (KINDS[self.name].__name__, self.maker, self._as_given())

    def changed(self, **changes: Any) -> Flow:
        return super().changed(**self._as_given() | changes)
