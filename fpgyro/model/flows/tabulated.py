"""What the flows that hold a table of velocity have in common."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.flows.base import Flow
from fpgyro.model.flows.velocity import Velocity
from fpgyro.units import Array


class TabulatedFlow(Flow):
    """A flow whose `velocity` the user gives."""

    driver = "velocity"
    velocity: Velocity

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the table, for the spline may not suit another version of SciPy."""
        return vars(self) | {"velocity": (self.velocity.positions, self.velocity.values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        table = state["velocity"]  # version 0.2 pickled it whole
        columns = table if isinstance(table, tuple) else (table.positions, table.values)
        vars(self).update(state, velocity=Velocity(*columns))

    def fluid_velocity(self, r: Array) -> Array:
        return self.velocity(r)

    @property
    def knots(self) -> Array:
        return np.append(self.velocity.positions[self.velocity.positions < self.size], self.size)

    def tables(self) -> dict[str, Array]:
        return {"table_position": self.velocity.positions, "table_velocity": self.velocity.values}

    @classmethod
    def recorded(cls) -> list[str]:
        return ["shear_number" if name == "velocity" else name for name in cls.arguments()]

    @classmethod
    def restored(cls, setting: Callable[[str], Any], tables: Mapping[Any, Any]) -> Flow:
        if "table_velocity" not in tables or tables["table_velocity"].ndim != 1:
            raise InputError("The dataset has no one table_velocity. Pass a whole, single run.")
        columns = tables["table_position"].to_numpy(), tables["table_velocity"].to_numpy()
        table = Velocity(*(each[np.isfinite(each)].astype(float) for each in columns))
        return super().restored(lambda name: table if name == "velocity" else setting(name), tables)
