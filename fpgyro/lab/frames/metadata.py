"""What EXIF, OME and ImageJ record of an image."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias
from xml.etree import ElementTree

from fpgyro.lab.frames.frame import Record
from fpgyro.lab.shared import clock
from fpgyro.lab.shared.lengths import LENGTH_UNITS, METRES, printer_dots
from fpgyro.lab.shared.report import Report
from fpgyro.version import SIMULATED

#: Gives the record of a plane from its place along the axes T, C and Z.
Recorder: TypeAlias = Callable[[Mapping[str, int]], Record]


def _seconds(value: Any, unit: str) -> float | None:
    factor = 1e-6 if unit in ("µs", "us") else clock.SECONDS.get(clock.TIME_UNITS.get(unit, ""))
    return None if value is None or factor is None else float(value) * factor


def _pixel_size(sizes: list[float], unit: str) -> tuple[float, float] | None:
    """None for a size in pixels, for one from a printer's dots, and for the placeholder 1 µm."""
    word = LENGTH_UNITS.get(re.sub(r"µ|\\u00b5", "u", unit.lower()))
    if word not in METRES or word == "inch" or min(sizes) <= 0 or (word, sizes[1]) == ("um", 1):
        return None
    down, across = (size * METRES[word] for size in sizes)
    return None if printer_dots(across) else (down, across)


def ome(xml: str, image: int) -> tuple[Recorder, list[str]]:
    """The recorder of one image in OME-XML, and the names of its channels."""
    pixels = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")[image]
    about = pixels.attrib
    sizes = [float(about.get(f"PhysicalSize{k}", about.get("PhysicalSizeX", 0))) for k in "YX"]
    common = Record(
        "the OME metadata",
        interval=_seconds(about.get("TimeIncrement"), about.get("TimeIncrementUnit", "s")) or None,
        pixel_size=_pixel_size(sizes, about.get("PhysicalSizeXUnit", "µm")),
        simulated=SIMULATED in xml,
    )
    planes = {
        tuple(int(plane.get(f"The{axis}", 0)) for axis in "TCZ"): plane.attrib
        for plane in pixels.findall("{*}Plane")
    }

    def record(place: Mapping[str, int]) -> Record:
        plane = planes.get(tuple(place.get(axis, 0) for axis in "TCZ"), {})
        exposure = _seconds(plane.get("ExposureTime"), plane.get("ExposureTimeUnit", "s"))
        return replace(
            common,
            time=_seconds(plane.get("DeltaT"), plane.get("DeltaTUnit", "s")),
            exposure={} if exposure is None else {"ExposureTime": f"{exposure:.4g} s"},
        )

    return record, [channel.get("Name", "") for channel in pixels.findall("{*}Channel")]


def imagej(
    about: Mapping[str, Any], resolution: tuple[float, float], name: str, report: Report
) -> Recorder:
    """The recorder of an ImageJ file. `resolution` is in pixels for each unit, across and down."""
    calibration = 0.0, 1.0
    if about.get("cf") == 0:  # a straight line, as for signed 16-bit data
        calibration = float(about.get("c0", 0)), float(about.get("c1", 1))
    elif "cf" in about:
        report.doubt(
            f"{name} has an ImageJ calibration that is not a straight line. It was not applied: "
            "to apply it, convert the stack to 32 bits."
        )
    sizes = [1 / each if each else 0.0 for each in resolution[::-1]]
    common = Record(
        "the ImageJ metadata",
        interval=_seconds(about.get("finterval"), str(about.get("tunit", "s"))) or None,
        pixel_size=_pixel_size(sizes, str(about.get("unit", ""))),
        calibration=calibration,
    )
    return lambda place: common


def exif_record(tags: Mapping[str, Any]) -> Record:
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
    if time is not None and fraction:
        time += float(f"0.{fraction}")
    resolution = 10.0 ** -len(fraction) if fraction.strip("0") else 1.0
    return Record("EXIF", time, resolution, exposure=exposure)
