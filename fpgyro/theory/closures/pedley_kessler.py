"""Pedley and Kessler's closure: the mean direction of `local`, and D = τ v_s² var(p).

By default the correlation time τ gives the horizontal diffusivity of `local` in still water.
"""

from typing import Any

import numpy as np

from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures.base import Closure
from fpgyro.theory.local import LocalProblem, means
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array


class PedleyKessler(Closure):
    name = "pedley-kessler"

    @staticmethod
    def in_closed_form(cells: Aligned) -> Array:
        return np.array([cells.mean_up * cells.e, *cells.tensor(*cells.variances)])

    @staticmethod
    def in_harmonics(local: LocalProblem, p: list[Array]) -> Array:
        mean = means(local.equilibrium, p)
        second = np.array([means(local.equilibrium @ each, p) for each in p])
        return np.array([mean, *(second - mean[:, None] * mean)])

    def _time(self, model: ScaledModel) -> float:
        """τ, in s. At x = 0 the bias is that of still water."""
        if self.correlation_time is not None:
            return self.correlation_time
        still = Aligned(np.hypot(*model.bias(0)), np.zeros(()), model.domain.directions, 1)
        return float(still.d_perp / still.variances[0]) / model.swimmer.rotational_diffusivity

    def settings(self, model: ScaledModel) -> dict[str, Any]:
        return {"closure": self.name, "correlation_time": self._time(model)}

    def transport(
        self, model: ScaledModel, x: Array, components: int, accuracy: float
    ) -> tuple[Array, Array]:
        mean, variance = super().transport(model, x, components, accuracy)
        return mean, self._time(model) * model.swimmer.rotational_diffusivity * variance
