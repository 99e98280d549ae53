"""Kolmogorov's flow, u = U sin(2πx/L): one period of a layer or of a vertical flow."""

from dataclasses import dataclass, field

import numpy as np

from fpgyro.model.flows.tabulated import ReadyMade
from fpgyro.model.geometry import DEFAULT_ORIENTATIONS
from fpgyro.model.quantities import assign, assign_checked
from fpgyro.units import Array, Measure


@dataclass(frozen=True, init=False, repr=False)
class Kolmogorov(ReadyMade):
    """It goes first among the bases of a class, before the flow whose geometry it takes."""

    maker = "kolmogorov"
    driver = "peak_velocity"

    peak_velocity: float
    period: float
    orientations: str = field(default=DEFAULT_ORIENTATIONS, kw_only=True)

    def __init__(
        self, peak_velocity: Measure, period: Measure, *, orientations: str = DEFAULT_ORIENTATIONS
    ) -> None:
        assign_checked(self, peak_velocity=peak_velocity, period=period)
        assign(self, **{self.space.size: self.period})
        self._tabulate(self._sine, "periodic", orientations)

    def _sine(self, x: Array) -> Array:
        return self.peak_velocity * np.sin(2 * np.pi * x / self.period)

    @property
    def sized_by(self) -> str:
        return "period"
