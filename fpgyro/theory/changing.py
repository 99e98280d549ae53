"""One kind of cell in water that changes smoothly: a `ScaledModel` for each moment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpgyro.model import Flow, Swimmer, survey
from fpgyro.model.unsteady import Snapshots
from fpgyro.theory.scaled import ScaledModel
from fpgyro.theory.term import Matrix
from fpgyro.units import BATCH, Array


@dataclass(frozen=True)
class ChangingModel:
    """All its models have the same terms, even where one is 0 for the moment."""

    swimmer: Swimmer
    water: Snapshots

    @cached_property
    @np.errstate(all="ignore")  # particles need no units of d_r, which may be 0
    def _limits(self) -> dict[tuple[str, Matrix | None], Array]:
        """Every term is linear in the flow, so it has the weights that the flow has."""
        models, table = (
            [ScaledModel(self.swimmer, x) for x in self.water.flows],
            self.water.history.table,
        )
        x, found = survey(self.water(0.0)) / models[0].domain.size, {}
        for kind, matrix in dict.fromkeys(term for each in models for term in each.terms):
            values = np.array([each.coefficient(kind, x, matrix) for each in models])
            rows = np.array_split(table, 1 + len(table) * x.size // BATCH)
            every = (part @ values for part in rows) if np.ptp(values, axis=0).any() else [values]
            ends = np.array([(each.min(), each.max()) for each in every])
            found[kind, matrix] = np.array([ends.min(), ends.max()])
        return found

    def _in(self, flow: Flow) -> ScaledModel:
        return ScaledModel(self.swimmer, flow, self._limits)

    def at(self, time: float) -> ScaledModel:
        """The model at a time in s."""
        return self._in(self.water(time))

    @cached_property
    def snapshots(self) -> list[ScaledModel]:
        """The models of which all are weighted means. The first is at t = 0."""
        return [self._in(flow) for flow in self.water.flows]

    @cached_property
    def extremes(self) -> list[ScaledModel]:
        """Models at moments that are far apart. What resolves them all should do for the rest."""
        return [self._in(flow) for flow in self.water.extremes]
