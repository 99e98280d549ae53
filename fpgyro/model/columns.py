"""Columns of pandas, whose names may hold their units."""

import re
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError

# "speed (um/s)" or "z [mm]"; and "z_mm", "u_mm_s" or "u_mm_per_s".
_BRACKETED = re.compile(r"(.*?)[ _]*[(\[](.+)[)\]]")
_SUFFIXED = re.compile(r"(.+?)[ _/]([cmuµμ]?m(?:(?:_per_|_|/)s)?|s)")


def heading(label: Any) -> tuple[str, str]:
    """The name and the unit, which may be empty, in the label of a column."""
    text = str(label).strip()
    match = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)
    name, unit = match.groups() if match else (text, "")
    return name.lower().replace(" ", "_"), re.sub("_per_|_", "/", unit)


def in_si(column: Any, kind: str) -> Any:
    """A Series or an Index in SI units, unchecked."""
    name, unit = f"The column {column.name!r}", heading(column.name)[1]
    if not unit:
        return units.to_si(column if hasattr(column, "attrs") else column.to_numpy(), name, kind)
    if column.dtype.kind not in "fiu":
        raise InputError(f"{name} has its unit in its name, so it must hold only numbers.")
    return column.to_numpy(float, na_value=np.nan) * units.factor(unit, name, kind)
