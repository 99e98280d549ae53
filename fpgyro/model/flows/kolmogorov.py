"""Kolmogorov's flow, u = U sin(2πx/L): one period of a layer or of a vertical flow."""

from dataclasses import dataclass, field

import numpy as np

from fpgyro.model.domain import GEOMETRIES
from fpgyro.model.flows.tabulated import ReadyMade
from fpgyro.model.quantities import assign, checked
from fpgyro.units import Array, Measure


@dataclass(frozen=True, repr=False)
class Kolmogorov(ReadyMade):
    _maker = "kolmogorov"

    peak_velocity: Measure
    period: Measure
    wall: str = field(default="periodic", init=False)

    def __post_init__(self) -> None:
        assign(self, **{GEOMETRIES[self.geometry].size_name: checked("period", self.period)})
        super().__post_init__()

    def _formula(self, r: Array) -> Array:
        return self.peak_velocity * np.sin(2 * np.pi * r / self.period)
