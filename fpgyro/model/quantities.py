"""The physical parameters: their units, and the checks on their values."""

import math
from dataclasses import fields
from typing import Any

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.domain import CHOICES
from fpgyro.units import Array, Measure

LENGTHS = ("radius", "half_width", "width", "depth", "period", "thickness", "height", "core_radius")

#: Kind and SI unit of each physical parameter.
QUANTITIES = {
    "speed": ("speed", "m/s"),
    "reorientation_time": ("time", "s"),
    "rotational_diffusivity": ("rate", "1/s"),
    "elongation": ("number", "1"),
    "sinking_speed": ("speed", "m/s"),
    "translational_diffusivity": ("diffusivity", "m^2/s"),
    "frequency": ("frequency", "Hz"),
    "peak_velocity": ("speed", "m/s"),
    **dict.fromkeys(LENGTHS, ("length", "m")),
    "gravity": ("acceleration", "m/s^2"),
    "start": ("time", "s"),
    "cycle": ("time", "s"),  # the `period` of an unsteady flow
    "spin_up_time": ("time", "s"),
    "viscosity": ("diffusivity", "m^2/s"),
    "mean_velocity": ("speed", "m/s"),
}

# Every other parameter must be finite and above zero.
_SIGNED = {"peak_velocity", "mean_velocity", "sinking_speed", "elongation"}
_MAY_BE_ZERO = {
    "speed",
    "rotational_diffusivity",
    "translational_diffusivity",
    "frequency",
    "height",
    "spin_up_time",
}
_MAY_BE_INFINITE = {"reorientation_time"}

FASTEST_FLOW = 10.0  # m/s

# Anything larger is a slip of units.
_LARGEST = {
    "speed": (1.0, "um/s"),
    "sinking_speed": (0.01, "um/s"),
    "translational_diffusivity": (0.01, "um^2/s"),
    "peak_velocity": (FASTEST_FLOW, "mm/s"),
    "mean_velocity": (FASTEST_FLOW, "mm/s"),
    "viscosity": (0.1, "mm^2/s"),
    "radius": (10.0, "mm"),
    "half_width": (10.0, "mm"),
    "width": (10.0, "mm"),
    "depth": (1000.0, "mm"),
    "period": (1000.0, "mm"),
}


def assign(frozen: object, **values: Any) -> None:
    """Set the fields of a frozen dataclass from its constructor."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def quantity(name: str) -> tuple[str, str]:
    """The kind and the unit of any setting. That of one phase of a schedule ends in its number."""
    return QUANTITIES.get(name.rstrip("0123456789").removesuffix("_"), ("number", "1"))


def read_values(name: str, values: Measure, label: str = "") -> Array:
    """Any number of values of a parameter in SI units, of either sign. Errors use the `label`."""
    kind, _ = quantity(name)
    return units.array(values, label or name, kind, signed=True, infinite=name in _MAY_BE_INFINITE)


def checked(name: str, value: Measure, label: str = "") -> float:
    """A user's value for one of `QUANTITIES`, in SI units. Errors use the `label`."""
    (kind, unit), label = QUANTITIES[name], label or name
    if callable(value):
        raise InputError(
            f"{label} is one number. For a profile, use from_profile or a VerticalFlow. For water "
            "that changes, write Unsteady(lambda t: flow)."
        )
    limits = {"signed": name in _SIGNED, "infinite": name in _MAY_BE_INFINITE}
    number = units.scalar(value, label, kind, positive=name not in _MAY_BE_ZERO | _SIGNED, **limits)
    largest, likely = _LARGEST.get(name, (math.inf, ""))
    if abs(number) > largest:
        raise InputError(
            f"{label} = {number:g} {unit} is above the limit of {largest:g} {unit}. Bare numbers "
            f"are in SI units: did you mean '{number:g} {likely}'?"
        )
    least = 0 if name in ("peak_velocity", "frequency") else 1e-20  # a flow may die away
    if kind != "number" and number not in (0, math.inf) and not least <= abs(number) <= 1e20:
        raise InputError(f"{label} = {number:g} {unit} is outside 1e-20 to 1e20. Check its units.")
    return number if abs(number) >= 1e-20 or least else 0.0


def check_fields(frozen: Any, **meanings: str) -> None:
    """Check the fields of a cell or a flow that are `QUANTITIES` or `CHOICES`, and make them SI.

    `meanings` names the quantity of a field, if that is not the field's own name.
    """
    for each in fields(frozen):
        name, value = each.name, getattr(frozen, each.name, None)
        if not each.init or value is each.default is None:
            continue
        if name in QUANTITIES:
            assign(frozen, **{name: checked(meanings.get(name, name), value, name)})
        elif name in CHOICES:
            assign(frozen, **{name: units.choice(value, name, CHOICES[name])})
