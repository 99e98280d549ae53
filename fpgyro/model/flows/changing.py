"""Unsteady flows that are ready made: Womersley's, and a vessel that spins up."""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.domain import DEFAULT_ORIENTATIONS
from fpgyro.model.flows.base import Flow
from fpgyro.model.flows.solid_body import SolidBodyRotation
from fpgyro.model.quantities import assign, check_fields
from fpgyro.model.unsteady import Unsteady
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.pickling import made
from fpgyro.units import Array, Measure

_MOST_WOMERSLEY = 500  # above this, the profile's Bessel functions overflow
_LEAST_WOMERSLEY = 1e-3  # below this, rounding outweighs the profile's gap from a parabola


@dataclass(frozen=True, repr=False)
class _Womersley(Flow):
    """The `steady` parabola, and Re[`amplitude` (F(R) − F(r))/(F(R) − 1)].

    F(r) is I₀(κr) in a pipe and cosh κr in a channel, with κR = √i times the Womersley `number`.
    Both are ₀F₁(; b; κ²r²/4).
    """

    steady: Flow
    amplitude: complex
    number: float

    def __post_init__(self) -> None:
        shared = ("name", "geometry", "orientations", "wall", self.steady.domain.size_name)
        assign(self, **{name: getattr(self.steady, name) for name in shared})

    def _shape(self, r: Array | float, derivative: int = 0) -> Any:
        from scipy.special import hyp0f1

        b, square = (self.domain.dimension - 1) / 2, 1j * (self.number / self.size) ** 2
        return hyp0f1(b + derivative, square * r**2 / 4) * (square * r / (2 * b)) ** derivative

    def fluid_velocity(self, r: Array) -> Array:
        wall = self._shape(self.size)
        wave = self.amplitude * (wall - self._shape(r)) / (wall - 1)
        return self.steady.fluid_velocity(r) + wave.real

    def shear(self, r: Array) -> Array:
        wave = self.amplitude * self._shape(r, 1) / (1 - self._shape(self.size))
        return self.steady.shear(r) + wave.real

    @property
    def knots(self) -> Array:
        return np.linspace(0, self.size, 9 + math.ceil(2 * self.number))


@dataclass(frozen=True, kw_only=True, repr=False)
class _Oscillating(Unsteady):
    driver = "peak_velocity"
    #: The public class that makes it, which is that of its steady parabola.
    maker: ClassVar[str]

    peak_velocity: Measure
    period: Measure
    viscosity: Measure = 1e-6
    mean_velocity: Measure = 0
    wall: str = DEFAULT_WALL

    def __post_init__(self) -> None:
        check_fields(self, period="cycle")
        if self.womersley_number > _MOST_WOMERSLEY:
            raise InputError(
                f"period = {self.period:g} s and viscosity = {self.viscosity:g} m^2/s make a "
                f"Womersley number of {self.womersley_number:.3g}, above the limit of "
                f"{_MOST_WOMERSLEY}. Check their units."
            )
        self._sample()

    @cached_property
    def _steady(self) -> Flow:
        wave = "period", "viscosity", "mean_velocity"
        vessel = {name: value for name, value in asdict(self).items() if name not in wave}
        return made(self.maker, None, vessel | {"peak_velocity": self.mean_velocity})

    @property
    def womersley_number(self) -> float:
        """The radius or the half-width, times √(2π/(period · viscosity))."""
        return self._steady.size * math.sqrt(2 * math.pi / (self.period * self.viscosity))

    def flow_at(self, time: float) -> Flow:
        amplitude = self.peak_velocity * np.exp(2j * math.pi * time / self.period)
        return _Womersley(self._steady, amplitude, max(self.womersley_number, _LEAST_WOMERSLEY))

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in asdict(self).items())
        return f"{self.maker}.oscillating({given})"

    def __reduce__(self) -> Any:
        return made, (self.maker, "oscillating", asdict(self))


@dataclass(frozen=True, kw_only=True, repr=False)
class OscillatingPipe(_Oscillating):
    name, maker = "oscillating-pipe", "PipeFlow"

    radius: Measure


@dataclass(frozen=True, kw_only=True, repr=False)
class OscillatingChannel(_Oscillating):
    name, maker = "oscillating-channel", "ChannelFlow"

    half_width: Measure
    orientations: str = DEFAULT_ORIENTATIONS


@dataclass(frozen=True)
class SpinUp(Unsteady):
    """Solid-body rotation at `frequency` (1 − exp(−t/`spin_up_time`))."""

    name, driver = "spin-up", "frequency"
    __reduce__ = object.__reduce__

    frequency: Measure
    radius: Measure
    spin_up_time: Measure
    geometry: str = "cylinder"
    gravity: Measure = 9.8
    wall: str = field(default=DEFAULT_WALL, kw_only=True)

    def __post_init__(self) -> None:
        check_fields(self)
        self._sample()

    def flow_at(self, time: float) -> Flow:
        frequency = self.frequency * (
            -math.expm1(-time / self.spin_up_time) if self.spin_up_time else 1
        )
        return SolidBodyRotation(
            frequency, self.radius, self.geometry, self.gravity, wall=self.wall
        )
