"""The cell, the flow, and the three numbers that they make."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.units import Measure

#: Dimension of the orientation vector, the paper's d, by geometry.
DIMENSION = {"planar": 2, "cylinder": 3}

#: Kind and SI unit of each physical parameter.
QUANTITIES = {
    "speed": ("speed", "m/s"),
    "reorientation_time": ("time", "s"),
    "rotational_diffusivity": ("rate", "1/s"),
    "frequency": ("frequency", "Hz"),
    "radius": ("length", "m"),
    "gravity": ("acceleration", "m/s^2"),
}

# Anything larger is a slip of units.
_LARGEST = {"speed": (1.0, "um/s"), "radius": (10.0, "mm")}


def assign(frozen: object, **values: Any) -> None:
    """Set the fields of a frozen dataclass from its constructor."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def _checked(name: str, value: Measure, *, positive: bool = False) -> float:
    kind, unit = QUANTITIES[name]
    number = units.scalar(value, name, kind, positive=positive)
    largest, likely = _LARGEST.get(name, (math.inf, ""))
    if number > largest:
        raise InputError(
            f"{name} = {number:g} {unit} is above the limit of {largest:g} {unit}. Bare numbers "
            f"are in SI units: did you mean '{number:g} {likely}'?"
        )
    if number and not 1e-20 <= number <= 1e20:
        raise InputError(f"{name} = {number:g} {unit} is outside 1e-20 to 1e20. Check its units.")
    return number


@dataclass(frozen=True, init=False)
class Swimmer:
    """A bottom-heavy cell.

    Each argument is a number in SI units, a string with a unit, or a Pint quantity.

    Parameters
    ----------
    speed
        Swimming speed v_s, in m/s, from 0 (dead cells) to 1.
    reorientation_time
        Gyrotactic time B, in s.
    rotational_diffusivity
        d_r, in 1/s. Only particles and the noise-free theory accept 0.

    Examples
    --------
    >>> fg.Swimmer("100 um/s", 7.5, 0.067)
    Swimmer(speed=0.0001, reorientation_time=7.5, rotational_diffusivity=0.067)  # lambda = 0.995
    """

    speed: float
    reorientation_time: float
    rotational_diffusivity: float

    def __init__(
        self, speed: Measure, reorientation_time: Measure, rotational_diffusivity: Measure
    ) -> None:
        assign(
            self,
            speed=_checked("speed", speed),
            reorientation_time=_checked("reorientation_time", reorientation_time, positive=True),
            rotational_diffusivity=_checked("rotational_diffusivity", rotational_diffusivity),
        )

    @classmethod
    def paper(cls) -> "Swimmer":
        """*Chlamydomonas augustae* as in the paper: 100 µm/s, 7.5 s and 0.067 1/s."""
        return cls(1e-4, 7.5, 0.067)

    @property
    def stability(self) -> float:
        """λ = 1/(2 B d_r): alignment against noise. Infinite without noise."""
        noise = 2 * self.reorientation_time * self.rotational_diffusivity
        return 1 / noise if noise else math.inf

    def __repr__(self) -> str:
        return (
            f"Swimmer(speed={self.speed:.12g}, reorientation_time={self.reorientation_time:.12g}, "
            f"rotational_diffusivity={self.rotational_diffusivity:.12g})"
            f"  # lambda = {self.stability:.3g}"
        )


@dataclass(frozen=True, init=False)
class SolidBodyRotation:
    """A vessel that spins about its vertical axis, with the water turning as one body.

    Parameters
    ----------
    frequency
        Turns per second. ``7``, ``"420 rpm"`` and ``"43.98 rad/s"`` are one speed.
    radius
        Inner radius R, in m, up to 10.
    geometry
        ``"cylinder"``, the experiment, or ``"planar"``, the paper's slab with d = 2.
    gravity
        g, in m/s².

    Examples
    --------
    >>> round(fg.SolidBodyRotation("420 rpm", "18 mm").gamma_radius, 2)
    3.55
    """

    frequency: float
    radius: float
    geometry: str
    gravity: float

    def __init__(
        self,
        frequency: Measure,
        radius: Measure,
        geometry: str = "cylinder",
        gravity: Measure = 9.8,
    ) -> None:
        assign(
            self,
            frequency=_checked("frequency", frequency),
            radius=_checked("radius", radius, positive=True),
            geometry=units.choice(geometry, "geometry", list(DIMENSION)),
            gravity=_checked("gravity", gravity, positive=True),
        )

    @classmethod
    def paper(cls, frequency: Measure = 7, geometry: str = "cylinder") -> "SolidBodyRotation":
        """The paper's vessel, 18 mm in radius."""
        return cls(frequency, 0.018, geometry)

    @property
    def angular_velocity(self) -> float:
        """Ω, in rad/s."""
        return 2 * math.pi * self.frequency

    @property
    def gamma(self) -> float:
        """γ = Ω²/g, in 1/m. At r = 1/γ the centripetal acceleration equals gravity."""
        return self.angular_velocity**2 / self.gravity

    @property
    def gamma_radius(self) -> float:
        """γR: the centripetal acceleration at the wall, in units of g."""
        return self.gamma * self.radius

    def __repr__(self) -> str:
        return (
            f"SolidBodyRotation(frequency={self.frequency:.12g}, radius={self.radius:.12g}, "
            f"geometry={self.geometry!r}, gravity={self.gravity:.12g})"
            f"  # gamma R = {self.gamma_radius:.3g}"
        )


class Dimensionless(NamedTuple):
    """λ, ε and γR."""

    stability: float
    epsilon: float
    gamma_radius: float


def check_model(swimmer: Swimmer, flow: SolidBodyRotation) -> None:
    """Refuse swapped or foreign arguments."""
    for name, value, kind in (("swimmer", swimmer, Swimmer), ("flow", flow, SolidBodyRotation)):
        if not isinstance(value, kind):
            raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}.")


def require_noise(swimmer: Swimmer, what: str) -> None:
    """Refuse d_r = 0 for `what`, and say where to go instead."""
    if swimmer.rotational_diffusivity == 0:
        raise InputError(
            f"rotational_diffusivity = 0 leaves no {what}: the orientations collapse to a point. "
            "Use the Particles method, or the noise-free theory (fpgyro.theory.noise_free_path)."
        )


def dimensionless(swimmer: Swimmer, flow: SolidBodyRotation) -> Dimensionless:
    """The three numbers that decide a run. For a `Culture`, those of its mean cell.

    Returns
    -------
    tuple
        With the fields ``stability``, λ = 1/(2 B d_r); ``epsilon``, ε = v_s γ/d_r; and
        ``gamma_radius``, γR.

    Examples
    --------
    >>> [round(x, 3) for x in fg.dimensionless(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())]
    [0.995, 0.295, 3.553]
    """
    swimmer = getattr(swimmer, "cell", swimmer)  # a culture
    check_model(swimmer, flow)
    focusing, noise = swimmer.speed * flow.gamma, swimmer.rotational_diffusivity
    epsilon = focusing / noise if noise else (math.inf if focusing else 0.0)
    return Dimensionless(swimmer.stability, epsilon, flow.gamma_radius)


def from_dimensionless(
    numbers: Dimensionless, swimmer: Swimmer, flow: SolidBodyRotation
) -> tuple[Swimmer, SolidBodyRotation]:
    """The cell and flow with these numbers, and with d_r, R and g of the given ones."""
    noise, gamma = swimmer.rotational_diffusivity, numbers.gamma_radius / flow.radius
    # Without rotation ε is 0 at any speed.
    speed = numbers.epsilon * noise / gamma if gamma else swimmer.speed
    frequency = math.sqrt(gamma * flow.gravity) / (2 * math.pi)
    return (
        Swimmer(speed, 1 / (2 * numbers.stability * noise), noise),
        SolidBodyRotation(frequency, flow.radius, flow.geometry, flow.gravity),
    )
