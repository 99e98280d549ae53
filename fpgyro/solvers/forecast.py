"""A rough forecast of a run, from GTD's drift and diffusivity.

It guides the meshes and says how long to run. No result rests on its accuracy.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fpgyro.model.domain import Domain
from fpgyro.theory.closures import LOCAL, Closure
from fpgyro.theory.quadrature import running_integral
from fpgyro.theory.reduced import circulating
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import SLIGHT, Array

_NEAR_AN_END = np.geomspace(1e-8, 0.05, 90)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 201), _NEAR_AN_END, 1 - _NEAR_AN_END]))

_FEATURES = 3.0  # while a strong torque changes by a factor e


def variation(model: ScaledModel, x: Array) -> Array:
    """How much the torques change from the first x to each, and strong ones in their logarithm."""
    torques = np.arcsinh(model.torques(x) / (2 + np.hypot(*model.bias(x)).min()))
    return np.append(0, np.cumsum(np.abs(np.diff(torques)).sum(axis=0)))


def _has_linear_bias(model: ScaledModel) -> bool:
    """Whether nothing turns a cell but a bias that is linear in x, as in the spinning vessel."""
    lean, x = model.bias(model.survey)[0], model.survey
    linear = bool(abs(lean - lean[-1] * x).max() <= 1e-9 * abs(lean[-1]))
    return model.domain.has_axis and model.turning.only_aligns and linear


def flow_features(model: ScaledModel) -> tuple[Array, Array]:
    """The x at which to sample the forecast, and the width of the flow's features there."""
    if _has_linear_bias(model):
        return _SAMPLES, np.full(_SAMPLES.size, np.inf)
    fine = model.survey
    count = _FEATURES * variation(model, fine) + 1e-9 * fine
    evenly = np.linspace(0, count[-1], min(2 + int(8 * count[-1]), 4000))
    x = np.union1d(_SAMPLES, np.interp(evenly, count, fine).round(7))
    x = x[np.diff(x, append=2) > 1e-10]
    return x, 1 / np.maximum(np.gradient(np.interp(x, fine, count), x), 1e-9)


@dataclass(frozen=True)
class Drift:
    """GTD's coefficients at `x`, in scaled units."""

    x: Array
    velocity: Array
    spreading: Array
    domain: Domain

    @classmethod
    def of(cls, model: ScaledModel, x: Array, closure: Closure = LOCAL) -> "Drift":
        return cls(x, *closure.across(model, x, SLIGHT), model.domain)

    @cached_property
    def steepness(self) -> Array:
        """The slope of −ln n in the steady state."""
        without_flux = -self.velocity / self.spreading
        if not self.domain.periodic:
            return without_flux
        between = (self.spreading[1:] + self.spreading[:-1]) / 2
        exponent = circulating(self.x, running_integral(without_flux, self.x), between)
        return np.gradient(exponent, self.x)

    @cached_property
    def unrolled(self) -> tuple[NDArray[np.intp], Array]:
        """An order for the samples, and their x in it. A period is cut where cells are fewest."""
        count = self.x.size
        if not self.domain.periodic:
            return np.arange(count), self.x
        laps, order = np.divmod(
            running_integral(self.steepness, self.x).argmax() + np.arange(count), count - 1
        )
        return order, self.x[order] + laps

    @property
    def crossing(self) -> float:
        """A rough time to drift or to diffuse across the vessel."""
        return float(1 / (np.abs(self.velocity).max() + 5 * self.spreading.min()))

    @property
    def transient(self) -> float:
        """A rough time to reach the steady state: to cross the vessel, or to leave a trap."""
        return max(self.crossing, self.relaxation / 10)

    def emptied(self, wall: int, tolerance: float) -> float:
        """When the drift has cleared a wall of all but `tolerance` of its cells, if ever."""
        order = slice(None, None, -1 if wall else 1)  # from the wall
        leaving, spreading = (-1 if wall else 1) * self.velocity[order], self.spreading[order]
        distance, fall = np.abs(self.x[order] + wall), -2 * math.log(tolerance)
        (far,) = np.nonzero(running_integral(leaving / spreading, distance) > fall)
        if not far.size or leaving[: far[0] + 1].min() <= 0:
            return math.inf
        return 2 * running_integral(1 / leaving[: far[0] + 1], distance[: far[0] + 1])[-1]

    @cached_property
    def relaxation(self) -> float:
        """The sum of all GTD's relaxation times: ∫ F (1 − F)/(D F′) dx, for the steady F.

        Round a period it is a bound on that.
        """
        (order, x), power = self.unrolled, self.domain.dimension - 2
        middle, steps = (x[1:] + x[:-1]) / 2, np.diff(x)
        exponent = running_integral(-self.steepness[order], x)
        rise, area = np.abs(np.diff(exponent)), power * np.log(middle)
        mass = (
            np.maximum(exponent[1:], exponent[:-1]) + np.log(steps * special.exprel(-rise)) + area
        )
        inside = np.logaddexp.accumulate(mass)
        outside = np.logaddexp.accumulate(mass[::-1])[::-1]
        density = exponent[1:-1] + power * np.log(x[1:-1])
        ratio = np.exp(np.minimum(inside[:-1] + outside[1:] - inside[-1] - density, 100))
        return float(ratio / self.spreading[order][1:-1] @ np.diff(middle))


def steady_profile(model: ScaledModel) -> tuple[Array, Array]:
    """Values of x, and as one row the share of the cells that end inside each."""
    drift = Drift.of(model, x := flow_features(model)[0])
    exponent = running_integral(-drift.steepness, x)
    cells = running_integral(np.exp(exponent - exponent.max()), x ** (model.domain.dimension - 1))
    return x, cells[None] / cells[-1]
