"""The physical parameters: their units, and the checks on their values."""

import math
from typing import Any

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.units import Measure

#: Kind and SI unit of each physical parameter.
QUANTITIES = {
    "speed": ("speed", "m/s"),
    "reorientation_time": ("time", "s"),
    "rotational_diffusivity": ("rate", "1/s"),
    "elongation": ("number", "1"),
    "frequency": ("frequency", "Hz"),
    "peak_velocity": ("speed", "m/s"),
    **dict.fromkeys(
        ["radius", "half_width", "depth", "thickness", "height", "core_radius"], ("length", "m")
    ),
    "gravity": ("acceleration", "m/s^2"),
}

# Every other parameter must be above zero.
_MAY_BE_ZERO = {"speed", "rotational_diffusivity", "frequency", "height", "peak_velocity"}
_SIGNED = {"peak_velocity"}

FASTEST_FLOW = 10.0  # m/s

# Anything larger is a slip of units.
_LARGEST = {
    "speed": (1.0, "um/s"),
    "peak_velocity": (FASTEST_FLOW, "mm/s"),
    "radius": (10.0, "mm"),
    "half_width": (10.0, "mm"),
    "depth": (1000.0, "mm"),
}


def assign(frozen: object, **values: Any) -> None:
    """Set the fields of a frozen dataclass from its constructor."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def _checked(name: str, value: Measure) -> float:
    """One of `QUANTITIES`, in SI units."""
    kind, unit = QUANTITIES[name]
    number = units.scalar(
        value, name, kind, positive=name not in _MAY_BE_ZERO, signed=name in _SIGNED
    )
    largest, likely = _LARGEST.get(name, (math.inf, ""))
    if abs(number) > largest:
        raise InputError(
            f"{name} = {number:g} {unit} is above the limit of {largest:g} {unit}. Bare numbers "
            f"are in SI units: did you mean '{number:g} {likely}'?"
        )
    if number and not 1e-20 <= abs(number) <= 1e20:
        raise InputError(f"{name} = {number:g} {unit} is outside 1e-20 to 1e20. Check its units.")
    return number


def assign_checked(frozen: object, **values: Measure) -> None:
    """`assign` physical parameters as a user gave them."""
    assign(frozen, **{name: _checked(name, value) for name, value in values.items()})
