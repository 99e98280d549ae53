"""TIFF files, read by the axes of their series: time, channel, depth and position."""

import math
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.frames import metadata
from fpgyro.lab.frames.frame import (
    Choice,
    Frame,
    Pixels,
    Record,
    check_pixels,
    grey,
    not_intensities,
    upright,
)
from fpgyro.lab.shared.report import Report, argument, some
from fpgyro.lab.shared.series import MOST_FILES

COLOURS = ("red", "green", "blue")

# The argument that picks along each of tifffile's axes. Its I and Q are sequences of unknown kind.
_ARGUMENTS = {"C": "channel", "E": "channel", "Z": "depth", "R": "position", "M": "position"}
_SEQUENCES = "TIQ"


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) in (b"II", b"MM")


def _as_intensities(place: object, pixels: Pixels, page: Any) -> Pixels:
    """`page` is the one that describes the layout of these pixels."""
    kind = tifffile.PHOTOMETRIC(page.photometric).name
    # In ImageJ's files a colour table is only for display.
    display = page.parent.is_imagej and kind in ("PALETTE", "MINISWHITE")
    decoded = kind == "YCBCR" and page.compression == tifffile.COMPRESSION.JPEG
    if kind == "PALETTE" and not display:
        table = page.colormap.T
        table = table >> 8 if table.max() > 255 and pixels.dtype.itemsize == 1 else table
        pixels = grey(place, table.astype(pixels.dtype)[pixels])
    elif not (kind in ("MINISBLACK", "RGB") or display or decoded):
        raise not_intensities(place, kind.lower())
    pixels = np.moveaxis(pixels, 0, -1) if page.axes == "SYX" else pixels
    return upright(pixels, int(page.tags.valueof("Orientation", 1)))


def _read_plane(series: Any, index: int) -> Pixels:
    layout, file = series.keyframe, series.parent.filehandle
    if series.is_truncated:  # the planes follow each other under one header
        file.seek(series.dataoffset + index * layout.nbytes)
        pixels = file.read_array(series.parent.byteorder + layout.dtype.char, layout.size)
        return _as_intensities(file.path, pixels.reshape(layout.shape), layout)
    page = series[index]
    file = page.parent.filehandle
    # tifffile fills absent strips with zeros.
    strips = zip(page.dataoffsets, page.databytecounts, strict=True)
    if any(not (at and size) or at + size > file.size for at, size in strips):
        raise OSError("part of its pixels is missing")
    return _as_intensities(file.path, page.asarray(maxworkers=1), page.keyframe)


def _read_alone(path: Path, number: int, index: int) -> Pixels:
    with tifffile.TiffFile(path) as tiff:
        return _read_plane(tiff.series[number], index)


def _check_whole(tiff: Any, path: Path) -> None:
    if len(tiff.pages) > 10 * MOST_FILES:
        raise InputError(f"{path} has more than {10 * MOST_FILES:,} pages, the limit. Keep fewer.")
    # tifffile stops quietly at a link to a page that is lost. The last link must be zero.
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    broken = any(tiff.filehandle.read(tiff.tiff.offsetsize)) or not len(tiff.pages)
    if not broken:
        first = tiff.series[0]
        promised = (tiff.imagej_metadata or {}).get("images", 0) if not tiff.is_ome else 0
        broken = promised > first.size // first.keyframe.size or (
            first.is_truncated and first.dataoffset + first.nbytes > tiff.filehandle.size
        )
    if broken:
        raise InputError(f"{path} is cut short. Copy it again, or save it as an image sequence.")


def _pick(path: Path, what: str, count: int, given: Any, names: list[str]) -> int:
    """The index that the user chose along an axis."""
    known = [name.casefold() for name in names]
    if isinstance(given, str) and given.casefold() in known:
        return known.index(given.casefold())
    if given in COLOURS[:count] and count <= len(COLOURS):
        return COLOURS.index(given)
    if given is None or isinstance(given, str):
        listed = f" ({some(names)})" if any(names) else ""
        raise InputError(
            f"{path} has several {what}s{listed}, which are not times. Choose one of the {count}, "
            f"counted from 1, like {argument(what, 1)}."
        )
    return units.integer(given, f"{what} of {path}", 1, count) - 1


def _axes(series: Any, path: Path, report: Report) -> dict[str, int]:
    """The sizes of the axes along which the series has several planes."""
    layout = series.keyframe
    check_pixels(path, layout.imagewidth, layout.imagelength)
    if layout.axes not in ("YX", "YXS", "SYX") or layout.samplesperpixel > 4:
        raise not_intensities(path, "many-layered")
    planes, names = series.size // layout.size, ""
    sizes: list[int] = []
    for name, size in zip(series.axes, series.shape, strict=True):
        if math.prod(sizes) < planes and size > 1:
            names, sizes = names + name, [*sizes, size]
    if series.kind == "imagej" and "Z" in names and "T" not in names:
        names = names.replace("Z", "T")  # ImageJ calls the images of any plain stack slices
        if "spacing" in series.parent.imagej_metadata:
            report.doubt(
                f"{path} has slices with a spacing in depth, which were taken as times. If they "
                "are times, make them frames in ImageJ's Image > Properties."
            )
    others = [name for name in names if name not in _ARGUMENTS]
    if len(others) > 1 or not set(others) <= set(_SEQUENCES):
        raise InputError(
            f"{path} has the shape {series.shape} with the axes {series.axes}, and it is not clear "
            "which is time. Save it with named axes, as OME-TIFF or from ImageJ."
        )
    return {
        name if name in _ARGUMENTS else "T": size for name, size in zip(names, sizes, strict=True)
    }


def _recorder(tiff: Any, number: int, report: Report) -> tuple[metadata.Recorder, list[str]]:
    series = tiff.series[number]
    if series.kind == "ome":
        return metadata.ome(tiff.ome_metadata, number)
    if tiff.is_imagej:
        about, resolution = tiff.imagej_metadata, series.keyframe.resolution
        return metadata.imagej(about, resolution, tiff.filename, report), []
    alone = series.size == series.keyframe.size
    tags = series.keyframe.tags.valueof("ExifTag") if alone else None
    return lambda place: metadata.exif_record(tags) if isinstance(tags, dict) else Record(), []


def _series(tiff: Any, path: Path, choice: Choice) -> list[int]:
    """The numbers of the series to read: one position, or all that a program appended."""
    numbers = [i for i, series in enumerate(tiff.series) if not series.keyframe.is_reduced]
    if tiff.pages[0].is_reduced and tiff.pages[0].subifds:
        raise InputError(
            f"{path} has the layout of a camera raw file. Convert it to linear 16-bit TIFF."
        )
    if len(numbers) > 1 and tiff.series[0].kind in ("ome", "mmstack"):
        names = [tiff.series[i].name for i in numbers]
        return [numbers[_pick(path, "position", len(numbers), choice.position, names)]]
    return numbers


def frames(path: Path, choice: Choice, keep_open: ExitStack, report: Report) -> list[Frame]:
    """The chosen planes of a file, and of those that its metadata continue in, in order of time."""
    with ExitStack() as opened:
        tiff = opened.enter_context(tifffile.TiffFile(path))
        _check_whole(tiff, path)
        found: list[Frame] = []
        count, lost = 0, 0
        for number in _series(tiff, path, choice):
            series, (record, channels) = tiff.series[number], _recorder(tiff, number, report)
            axes = _axes(series, path, report)
            place = {
                axis: _pick(path, what, size, getattr(choice, what), channels * (axis == "C"))
                for axis, size in axes.items()
                if (what := _ARGUMENTS.get(axis))
            }
            chosen = (*(_ARGUMENTS[axis] for axis in place), *["position"] * (len(tiff.series) > 1))
            for time in range(axes.get("T", 1)):
                count += 1
                at = [place.get(axis, time) for axis in axes]
                index = int(np.ravel_multi_index(at, list(axes.values()))) if axes else 0
                if (page := series.keyframe if series.is_truncated else series[index]) is None:
                    lost += 1
                    continue
                about = record(place | {"T": time})
                if about.pixel_size and series.keyframe.tags.valueof("Orientation", 1) > 4:
                    about = replace(about, pixel_size=about.pixel_size[::-1])
                own = path if page.parent is tiff else path.with_name(page.parent.filename)
                load = partial(_read_plane, series, index)
                found.append(Frame(own, load, about, count - 1, chosen))
        if not found:
            raise InputError(f"{path} holds no image. Check that it was copied whole.")
        if lost:
            report.doubt(
                f"{lost} of the {count} frames that {path} lists are missing: they are in another "
                "file, or were never taken. Put all the files of the run in one folder."
            )
        if count == 1:  # thousands of such files cannot all stay open
            return [replace(found[0], load=partial(_read_alone, path, number, index), index=None)]
        keep_open.enter_context(opened.pop_all())
        return found
