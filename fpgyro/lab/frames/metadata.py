"""What EXIF, OME, ImageJ and Micro-Manager record of an image."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any, TypeAlias
from xml.etree import ElementTree

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Record
from fpgyro.lab.shared import clock
from fpgyro.lab.shared.lengths import METRES, printer_dots
from fpgyro.lab.shared.report import Report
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
    """None if there is no value, or its unit is not of this kind."""
    factor = None if value in (None, "") else _factor(str(unit), kind)
    return factor and float(value) * factor


def _sized(record: Record, across: tuple[Any, Any], down: tuple[Any, Any]) -> Record:
    """With a pixel's sides as (value, unit). Inches, dots and the placeholder 1 µm are no size."""
    width, height = (_si(*side, "length") or 0.0 for side in (across, down))
    unit = _factor(str(across[1]), "length")
    unreal = width <= 0 or unit == METRES["inch"] or width == unit == 1e-6 or printer_dots(width)
    aspect = width / height if min(width, height) > 0 else record.aspect
    return replace(record, pixel_size=None if unreal else width, aspect=aspect)


def _exposure(seconds: float | None) -> dict[str, str]:
    return {} if seconds is None else {"ExposureTime": f"{seconds:.4g} s"}


def ome(xml: str, number: int, base: Record) -> tuple[Recorder, list[str]]:
    """The recorder of one image in OME-XML, and the names of its channels."""
    image = ElementTree.fromstring(xml).findall("{*}Image")[number]
    about = image.findall("{*}Pixels")[0].attrib
    try:
        date = datetime.fromisoformat(image.findtext("{*}AcquisitionDate", "").strip())
        start = date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except ValueError:
        start = math.nan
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
        return replace(common, time=time, exposure=_exposure(exposure))

    return record, [channel.get("Name", "") for channel in image.findall("{*}Pixels/{*}Channel")]


def imagej(about: Mapping[str, Any], page: Any, base: Record, report: Report) -> Record:
    """The record of every plane in an ImageJ file."""
    calibration, name, unit = (0.0, 1.0), page.parent.filename, about.get("unit", "")
    if about.get("cf") == 0:  # a straight line, as for signed 16-bit data
        calibration = float(about.get("c0", 0)), float(about.get("c1", 1))
    elif "cf" in about:
        report.doubt(
            f"{name} has an ImageJ calibration that is not a straight line. It was not applied: "
            "to apply it, convert the stack to 32 bits."
        )
    if page.resolutionunit == 3 and _factor(str(unit), "length") not in (None, METRES["cm"]):
        if page.is_micromanager or "ElapsedTime-ms" in str(about.get("Info")):
            unit = "cm"  # whatever its description says
        else:
            report.doubt(f"{name} gives its scale in both cm and {unit}. Check the pixel size.")
    across, down = (each and 1 / each for each in page.resolution)
    return replace(
        _sized(base, (across, unit), (down, about.get("yunit", unit))),
        source="the ImageJ metadata",
        interval=_si(about.get("finterval"), about.get("tunit", "s")) or None,
        calibration=calibration,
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
        exposure=_exposure(_si(note.get("Exposure-ms"), "ms")),
        white=2 ** int(note.get("BitDepth") or 0) - 1 or base.white,
    )
    return record, place


def exif_record(tags: Mapping[str, Any], base: Record) -> Record:
    """From EXIF tags by name. DateTime is not used: programs set it when they save."""
    exposure = {}
    for name in {"ExposureTime", "FNumber", "ISOSpeedRatings"} & tags.keys():
        value = tags[name]
        if isinstance(value, tuple):  # tifffile gives a fraction as a pair
            value = value[0] / max(value[1], 1) if len(value) == 2 else value[0]
        short = name == "ExposureTime" and 0 < value < 1
        exposure[name] = f"1/{1 / float(value):.4g} s" if short else f"{float(value):.4g}"
    fields = re.findall(r"[0-9]+", str(tags.get("DateTimeOriginal", "")))
    time = clock.moment(*fields) if len(fields) == 6 else None
    fraction = re.sub(r"[^0-9]", "", str(tags.get("SubsecTimeOriginal", "")))
    time = time and time + float(f"0.{fraction}")
    step = 10.0 ** -len(fraction) if fraction.strip("0") else 1.0
    start = -clock.zone(str(tags.get("OffsetTimeOriginal")))
    return replace(base, source="EXIF", time=time, start=start, resolution=step, exposure=exposure)
