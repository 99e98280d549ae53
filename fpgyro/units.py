"""Users' numbers, strings and quantities, checked and turned into SI floats."""

import math
import numbers
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.headings import column_unit

Array: TypeAlias = NDArray[np.float64]

#: A number in SI units, a string such as ``"18 mm"``, or a quantity with a unit.
Measure: TypeAlias = Any

#: Relative. It allows for a few operations in single precision.
ROUNDING = 1e-6

#: Rounding hides an error in the fraction of the cells, or a feature in units of R, below this.
FINEST = 1e-10

#: A share of the cells, or of a velocity's range, that is too small to matter to a check of input.
NEGLIGIBLE = 1e-3

#: A share of the cells, the values or the light that is too small to matter to a fit or a forecast.
SLIGHT = 0.01

#: The most entries in a list that users give: of cells, of bins or of the points of a sweep.
LONGEST = 100_000

#: The even intervals in which a function is sampled, so that straight lines between them will do.
SAMPLES = 2**16

#: The most output times, or measured profiles, in one run.
MAX_TIMES = 50_000

#: The values that are worked on at once, where that should stay in the processor's cache.
CACHED = 30_000

#: A float holds the exponential of this, and of its negative.
LOG_LARGEST = 700.0

#: The most values in a scratch array. Longer work is done in parts.
BATCH = 4_000_000

# Each kind of quantity: its SI unit, and an example for messages.
_KINDS = {
    "length": ("m", "'18 mm'"),
    "pixel size": ("m", "'0.05 mm'"),  # a length, which may be per pixel
    "time": ("s", "'15 s'"),
    "speed": ("m/s", "'100 um/s'"),
    "diffusivity": ("m**2/s", "'500 um^2/s'"),
    "rate": ("1/s", "'0.067 1/s'"),
    "frequency": ("1/s", "'7 Hz' or '420 rpm'"),
    "acceleration": ("m/s**2", "'9.8 m/s^2'"),
    "number": ("", "1.5"),
}

# The number is read here and not by Pint, which takes "1,5 mm" for 15 mm.
_NUMBER_AND_UNIT = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:1\s*/|/)?\s*[^\W\d_][^,]{0,40})"
)

# The CF conventions write powers without a sign, and products with a space or a dot: "m s-1".
_CF_POWER = re.compile(r"(?<=[^\W\d_])(-?\d)(?![\d\w])")
_CF_PRODUCT = re.compile(r"\.(?=[^\W\d_])")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _magnitude(quantity: Any, name: str, kind: str) -> Any:
    unit, example = _KINDS[kind]
    for pixel, power in quantity.unit_items():
        if "pixel" in pixel and (kind, power) == ("pixel size", -1):
            quantity = quantity * type(quantity)(1, pixel)
        elif "pixel" in pixel:  # Pint's px is 1/96 inch
            raise InputError(
                f"{name} is in pixels, whose size is not known here. Give it like {example}."
            )
    if not quantity.is_compatible_with(unit):
        raise InputError(
            f"{name} = {quantity} is not a {kind}: its unit is wrong. Give it like {example}."
        )
    magnitude = quantity.to(unit).magnitude
    if kind == "frequency" and "radian" in dict(quantity.to_root_units().unit_items()):
        # Pint counts rpm and rad/s in radians, but Hz in turns.
        magnitude = magnitude / (2 * math.pi)
    # Drop the rounding of the conversion, so that "100 um/s" is exactly 1e-4.
    return float(f"{magnitude:.15g}") if isinstance(magnitude, float) else magnitude


def _parse(text: str, name: str, kind: str) -> float:
    try:
        return float(text)
    except ValueError:
        pass
    unreadable = InputError(
        f"{name} = {text!r} cannot be read. Give a number with a decimal point and a unit, "
        f"like {_KINDS[kind][1]}."
    )
    match = _NUMBER_AND_UNIT.fullmatch(text.replace("−", "-"))
    if match is None or len(re.findall(r"\*\*|\^", text)) > 2:
        raise unreadable
    unit = re.sub(r"\bpix\b", "pixel", re.sub(r"^/", "1/", match[2].strip()))
    unit = _CF_POWER.sub(r"**\1", _CF_PRODUCT.sub(" ", unit))
    try:
        quantity = _registry().Quantity(float(match[1]), _registry().parse_units(unit))
    except Exception:  # Pint's parser raises a dozen unrelated types.
        raise unreadable from None
    return float(_magnitude(quantity, name, kind))


def factor(unit: Any, name: str, kind: str) -> float:
    """What takes a value in this unit to SI."""
    return _parse(f"1 {unit}", name, kind)


def _refuse_stale_label(value: Any, name: str, kind: str) -> None:
    """A column on its own keeps its labels through a user's conversion, so they prove nothing."""
    if value.dtype.kind in "fiu" and (unit := column_unit(value)):
        try:
            other = "px" in unit or factor(unit, name, kind) != 1
        except InputError:  # a unit of another kind is not this column's
            other = False
        if other:
            raise InputError(
                f"{name} is a {type(value).__name__} labelled {unit!r}. A label is kept through "
                "arithmetic, so it may be stale. Convert the numbers to SI units, and pass their "
                ".values."
            )


def _from_xarray(value: Any, name: str, kind: str) -> Any:
    data, unit = to_si(value.data, name, kind), value.attrs.get("units")
    if not (unit or hasattr(value.data, "units")):
        _refuse_stale_label(value, name, kind)
    if unit in (None, "", "1", _KINDS[kind][0]) or value.dtype.kind not in "fiu":
        return data
    try:
        return data * factor(unit, name, kind)
    except InputError:
        raise InputError(
            f"{name} is a DataArray with attrs['units'] = {unit!r}, which is not a {kind}. xarray "
            "keeps that attribute through arithmetic, so it may be stale. Pass .values, which are "
            f"taken as SI, or correct it with .assign_attrs(units={_KINDS[kind][0] or '1'!r})."
        ) from None


def _from_series(value: Any, name: str, kind: str) -> Any:
    if hasattr(value.array, "quantity"):  # from pint-pandas
        return to_si(value.array.quantity, name, kind)
    _refuse_stale_label(value, name, kind)
    return to_si(value.to_numpy(), name, kind)


def _foreign(value: Any, unit: Any, name: str, kind: str) -> Any:
    """A quantity of Astropy, unyt or a like library, by the name of its unit."""
    try:
        scale = factor(getattr(unit, "dimensionality", unit), name, kind)
        return unitless(value) * scale
    except (InputError, TypeError):
        raise InputError(
            f"{name} has the unit {str(unit)!r}, which cannot be read as that of a {kind}. Give "
            f"bare numbers in SI units, or text like {_KINDS[kind][1]}."
        ) from None


def to_si(value: Any, name: str, kind: str) -> Any:
    """Bare SI values, unchecked. Masked ones are NaN."""
    if isinstance(value, str):
        return _parse(value, name, kind)
    if hasattr(value, "to_root_units"):
        return _magnitude(value, name, kind)
    if hasattr(value, "dims") and hasattr(value, "attrs"):
        return _from_xarray(value, name, kind)
    if hasattr(value, "iloc") and value.ndim == 1:
        return _from_series(value, name, kind)
    if kind == "time" and hasattr(value, "total_seconds"):
        return value.total_seconds()
    if kind == "time" and getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return value / np.timedelta64(1, "s")
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [to_si(item, name, kind) for item in value]
    for unit in (getattr(value, "unit", None), getattr(value, "units", None)):
        if unit is not None and not hasattr(value, "iloc"):  # there it would be a column
            return _foreign(value, unit, name, kind)
    return unitless(value) if np.ma.is_masked(value) else value


def unitless(value: Any) -> Any:
    """Values without their unit, for what is scaled anyway. Masked ones are NaN."""
    if isinstance(value, list | tuple):  # one that mixes units must still be converted
        labels = {str(getattr(item, "units", getattr(item, "unit", ""))) for item in value}
        return [unitless(item) for item in value] if len(labels) == 1 else value
    if isinstance(value, str):
        return value
    plain = value.to_numpy() if hasattr(value, "to_numpy") else getattr(value, "magnitude", value)
    masked = np.ma.is_masked(plain) and plain.dtype.kind in "fiu"
    return np.where(plain.mask, np.nan, np.asarray(plain)) if masked else np.asarray(plain)


def column(values: Any, kind: str) -> Any:
    """A column or the index of a whole table in SI units, unchecked, by the unit in its label."""
    name, unit = f"The column {values.name!r}", column_unit(values)
    if not unit or hasattr(values.array, "quantity"):
        return to_si(values if hasattr(values, "iloc") else values.to_numpy(), name, kind)
    try:
        scale = factor(unit, name, kind)
        return values.to_numpy(float, na_value=np.nan) * scale
    except (ValueError, TypeError):
        raise InputError(
            f"{name} is labelled {unit!r}, so it must hold a {kind} in that unit, as numbers. "
            "Pixels and frames have no known size. Convert it, or correct its name."
        ) from None


def unchecked_array(value: Any, name: str, kind: str) -> NDArray[Any]:
    """SI values as an array: one of objects, if they are lists of several lengths."""
    converted = to_si(value, name, kind)
    try:
        return np.asarray(converted)
    except ValueError:
        return np.asarray(None)


def array(
    value: Any, name: str, kind: str, *, signed: bool = False, infinite: bool = False
) -> Array:
    """SI values of any shape: not negative unless `signed`, and not +∞ unless `infinite`."""
    values = unchecked_array(value, name, kind)
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} = {value!r:.80} is not a {kind}. Give it like {_KINDS[kind][1]}.")
    values = values.astype(float)
    bad = ~(np.isfinite(values) | infinite & (values == np.inf)) | (not signed) & (values < 0)
    if bad.any():
        shown = f"= {value}" if values.ndim == 0 else f"holds {values[bad][0]:g}, which"
        raise InputError(
            f"{name} {shown} is not allowed: it must be {'a number' if infinite else 'finite'}"
            + ("." if signed else " and not negative.")
        )
    return values


def scalar(
    value: Measure,
    name: str,
    kind: str,
    *,
    positive: bool = False,
    signed: bool = False,
    infinite: bool = False,
) -> float:
    """One value of an `array`, which is not zero if `positive`."""
    values = array(value, name, kind, signed=signed, infinite=infinite)
    if values.ndim:
        raise InputError(f"{name} must be one value, not {values.size} in a list or an array.")
    if positive and values == 0:
        raise InputError(f"{name} = {value} is not allowed: it must be above zero.")
    return float(values)


def optional_size(value: Measure, name: str, kind: str) -> float | None:
    """A `scalar` above zero, or None."""
    return None if value is None else scalar(value, name, kind, positive=True)


def limit_length(value: Any, name: str, most: int) -> None:
    """Refuse a sequence that is too long, before anything is allocated for it."""
    try:
        count = len(value) if not isinstance(value, str) else 1
    except TypeError:
        count = 1
    except OverflowError:
        count = most + 1
    if count > most:
        raise InputError(f"{name} has {count:,} values, above the limit of {most:,}. Give fewer.")


def increasing(value: Any, name: str, kind: str, *, most: int) -> Array:
    """One to `most` SI values in strictly increasing order."""
    limit_length(value, name, most)
    values = np.atleast_1d(array(value, name, kind))
    if values.ndim != 1 or values.size == 0:
        raise InputError(f"{name} must be a flat list of values, but has shape {values.shape}.")
    check_increasing(values, name)
    return values


def check_increasing(values: Array, name: str) -> None:
    (unsorted,) = np.nonzero(np.diff(values) <= 0)
    if unsorted.size:
        before, after = values[unsorted[0] : unsorted[0] + 2]
        raise InputError(
            f"{name} must increase, but {after:g} follows {before:g}. Sort it and drop repeats."
        )


def together(**arrays: Array) -> list[Array]:
    """Arrays broadcast against each other."""
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} has shape {each.shape}" for name, each in arrays.items())
        raise InputError(
            f"{shapes}, which do not broadcast. Add an axis to one: [:, None]."
        ) from None


def integer(value: Any, name: str, least: int, most: int) -> int:
    """A whole number within limits. Floats such as 1e5 count, and so do values from a dataset."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and least <= value <= most and value == int(value)):
        raise InputError(f"{name} = {value!r} must be a whole number from {least:,} to {most:,}.")
    return int(value)


def optional_integer(value: Any, name: str, least: int, most: int) -> int | None:
    return None if value is None else integer(value, name, least, most)


def choice(value: Any, name: str, options: Sequence[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} = {value!r} is unknown. Use {' or '.join(map(repr, options))}.")
    return str(value)
