"""The closure as the paper has it: the bias turns with the acceleration, but keeps its strength."""

import numpy as np

from fpgyro.model import Flow, SolidBodyRotation, require_solid_body
from fpgyro.theory.closures.local import Local
from fpgyro.units import Array


class Paper(Local):
    name = "paper"

    @staticmethod
    def suits(flow: Flow) -> bool:
        return all(isinstance(each, SolidBodyRotation) for each in flow.phases)

    def check_flow(self, flow: Flow) -> None:
        for each in flow.phases:
            require_solid_body(each, "closure = 'paper'", "Use the 'local' closure.")

    def bias(self, stability: float, b_r: Array) -> Array:
        return np.asarray(stability)
