"""Cells that are all alike.

The fit takes its cells as a sum of kinds. A kind is a row of weights on the `members`, and has an
amount. Here there is one of each.
"""

from dataclasses import dataclass

import numpy as np

from fpgyro.fitting.parameters import CELL, SINKING, Parameters, Values
from fpgyro.solvers.culture.mixtures import Members
from fpgyro.units import Array


@dataclass(frozen=True)
class Identical:
    """One kind of cell."""

    name = "identical"

    def parameters(self, settings: Parameters) -> Parameters:
        return settings

    def members(self, values: Values) -> tuple[Members, Array]:
        """The cells, and a row of their weights for each kind."""
        return Members.of(1.0, **{name: values[name] for name in (*CELL, SINKING)}), np.ones((1, 1))

    def amounts(self, values: Values) -> Array:
        return np.ones(1)

    def conditions(self, values: Values) -> Array:
        return np.empty(0)

    def quantities(self, values: Values) -> Values:
        """What is reported beside the parameters, or in their place."""
        return {"reorientation_length": values["speed"] * values["reorientation_time"]}

    def near(self, values: Values, settings: Parameters, level: int) -> tuple["Identical", Values]:
        return self, values
