"""What EXIF, OME, ImageJ and Micro-Manager record of an image."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Record
from fpgyro.lab.frames.response import SRGB, UNSTATED
from fpgyro.lab.shared import clock
from fpgyro.lab.shared.lengths import METRES, printer_dots
from fpgyro.units import Array
from fpgyro.version import SIMULATED

#: Gives the record of a plane from its place along the axes T, C and Z.
Recorder: TypeAlias = Callable[[Mapping[str, Any]], Record]

# Micro-Manager's names for the axes: in a plane's Axes, and as a key of its own.
_AXES = {"time": "T", "channel": "C", "z": "Z", "position": "R"}
_INDICES = {"FrameIndex": "T", "ChannelIndex": "C", "SliceIndex": "Z", "PositionIndex": "R"}
#: What is read of its hundreds of keys.
NOTED = {*_INDICES, "Axes", "PixelSizeUm", "ElapsedTime-ms", "Exposure-ms", "BitDepth"}


@cache
def _factor(unit: str, kind: str) -> float | None:
    try:
        return units.factor(unit.lower().replace("\\u00b5", "u"), "a unit", kind) if unit else None
    except InputError:
        return None


def _si(value: Any, unit: Any, kind: str = "time") -> float | None:
    """A value in SI, or None if there is none or its unit is not of this kind."""
    factor = None if value in (None, "") else _factor(str(unit), kind)
    return factor and float(value) * factor


def _sized(record: Record, across: tuple[Any, Any], down: tuple[Any, Any]) -> Record:
    """The record with a pixel's sides, each (value, unit). Inches, dots and 1 µm are no size."""
    width, height = (_si(*side, "length") or 0.0 for side in (across, down))
    unit = _factor(str(across[1]), "length")
    unreal = width <= 0 or unit == METRES["inch"] or width == unit == 1e-6 or printer_dots(width)
    aspect = width / height if min(width, height) > 0 else record.aspect
    return replace(record, pixel_size=None if unreal else width, aspect=aspect)


def ome(xml: str, number: int, base: Record) -> tuple[Recorder, list[str]]:
    """The recorder of one image in OME-XML, and the names of its channels."""
    image = ElementTree.fromstring(xml).findall("{*}Image")[number]
    about = image.findall("{*}Pixels")[0].attrib
    (start,) = clock.moments([image.findtext("{*}AcquisitionDate", "").strip()], "ISO8601")
    across, down = (
        (about.get(f"PhysicalSize{k}"), about.get(f"PhysicalSize{k}Unit", "um")) for k in "XY"
    )
    common = replace(
        _sized(base, across, across if down == (across[0], "um") else down),  # one unit for both
        source="the OME metadata",
        start=start,
        interval=_si(about.get("TimeIncrement"), about.get("TimeIncrementUnit", "s")) or None,
        white=2 ** int(about.get("SignificantBits", 0)) - 1 or base.white,
        simulated=SIMULATED in xml,
    )
    planes = {
        tuple(int(plane.get(f"The{axis}", 0)) for axis in "TCZ"): plane.attrib
        for plane in image.findall("{*}Pixels/{*}Plane")
    }

    def record(place: Mapping[str, Any]) -> Record:
        plane = planes.get(tuple(place.get(axis, 0) for axis in "TCZ"), {})
        time, exposure = (
            _si(plane.get(name), plane.get(f"{name}Unit", "s"))
            for name in ("DeltaT", "ExposureTime")
        )
        return replace(common, time=time, exposure=exposure or math.nan)

    return record, [channel.get("Name", "") for channel in image.findall("{*}Pixels/{*}Channel")]


def _calibration(about: Mapping[str, Any], name: str) -> Callable[[Array], Array] | None:
    """ImageJ's function of the stored values. Signed 16-bit data have a straight line."""
    kind, c = about.get("cf"), [float(about.get(f"c{i}", 0)) for i in range(5)]
    if kind is None:
        return None
    if kind not in range(6):
        raise InputError(
            f"{name} has an ImageJ calibration that is no polynomial, exponential or power. "
            "Convert the stack to 32 bits, which applies it."
        )
    curves = {4: lambda x: c[0] * np.exp(c[1] * x), 5: lambda x: c[0] * x ** c[1]}
    return curves.get(kind, np.polynomial.Polynomial(c[: kind + 2]))


def imagej(about: Mapping[str, Any], page: Any, base: Record) -> Record:
    """The record of every plane in an ImageJ file."""
    unit = about.get("unit", "")
    if page.resolutionunit == 3 and _factor(str(unit), "length") not in (None, METRES["cm"]):
        # Its tags say cm. Micro-Manager means that, and for any other program the size is unknown.
        known = page.is_micromanager or "ElapsedTime-ms" in str(about.get("Info"))
        unit = "cm" if known else ""
    across, down = (each and 1 / each for each in page.resolution)
    return replace(
        _sized(base, (across, unit), (down, about.get("yunit", unit))),
        source="the ImageJ metadata",
        interval=_si(about.get("finterval"), about.get("tunit", "s")) or None,
        calibration=_calibration(about, page.parent.filename),
    )


def micro_manager(note: Mapping[str, Any], base: Record) -> tuple[Record, dict[str, Any]]:
    """A plane's record and its place along the axes, from the JSON that it carries."""
    place = {axis: note[name] for name, axis in _INDICES.items() if name in note}
    place |= {_AXES.get(name, name): at for name, at in note.get("Axes", {}).items()}
    size = note.get("PixelSizeUm"), "um"
    record = replace(
        base if size[0] is None else _sized(base, size, (None, "")),
        source="Micro-Manager's metadata",
        time=_si(note.get("ElapsedTime-ms"), "ms"),
        exposure=_si(note.get("Exposure-ms"), "ms") or math.nan,
        white=2 ** int(note.get("BitDepth") or 0) - 1 or base.white,
    )
    return record, place


def _exif_number(value: Any) -> float:
    """An EXIF tag's number, or 1 if there is none. tifffile gives a fraction as a pair."""
    if isinstance(value, tuple):
        value = value[0] / max(value[1], 1) if len(value) == 2 else value[0]
    return float(value) if value and value > 0 else 1.0


def exif_record(tags: Mapping[str, Any], base: Record) -> Record:
    """The record in EXIF tags, by name. DateTime is not used: programs set it when they save."""
    shutter, stop, gain = (
        _exif_number(tags.get(name)) for name in ("ExposureTime", "FNumber", "ISOSpeedRatings")
    )
    date, fraction, zone = (
        str(tags.get(f"{name}TimeOriginal", "")).strip(" \0")
        for name in ("Date", "Subsec", "Offset")
    )
    local, absolute = clock.moments(
        [f"{date.replace(':', '-', 2)}.{fraction}0{each}" for each in ("", zone or "unknown")],
        "ISO8601",
    )
    step = 10.0 ** -len(fraction) if fraction.strip("0") else 1.0
    return replace(
        base,
        source="EXIF",
        time=None if math.isnan(local) else local,
        start=absolute - local,
        resolution=step,
        exposure=shutter * gain / stop**2 if "ExposureTime" in tags else math.nan,
        curve=SRGB if base.curve is UNSTATED and tags.get("ColorSpace") == 1 else base.curve,
    )
