"""The closure as the paper has it: the bias turns with the acceleration, but keeps its strength."""

import numpy as np

from fpgyro.theory.closures.local import Local
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array


class Paper(Local):
    name = "paper"

    def bias(self, model: ScaledModel, x: Array) -> tuple[Array, Array]:
        across, along = model.bias(x)
        return np.abs(along), np.arctan2(across, along)
