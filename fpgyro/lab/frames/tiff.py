"""TIFF files, read by the axes of their series: time, channel, depth and position."""

import json
import math
import re
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.lab.frames import metadata
from fpgyro.lab.frames.frame import Choice, Frame, check_pixels, not_intensities
from fpgyro.lab.frames.tiff_page import page_record, read_only_page, read_page
from fpgyro.lab.shared.messages import argument, some
from fpgyro.units import MAX_TIMES

COLOURS = ("red", "green", "blue")

# The argument that picks along each of tifffile's axes. Its I and Q are sequences of unknown kind.
_ARGUMENTS = {"C": "channel", "E": "channel", "Z": "depth", "R": "position", "M": "position"}
_SEQUENCES = "TIQ"


class _Plane(NamedTuple):
    place: dict[str, Any]  # along each axis
    page: Any  # None if it is lost
    frame: Frame


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) in (b"II", b"MM")


def _check_whole(tiff: Any, path: Path) -> None:
    if len(tiff.pages) > 10 * MAX_TIMES:
        raise InputError(f"{path} has more than {10 * MAX_TIMES:,} pages, the limit. Keep fewer.")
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
    """The index that the user chose along an axis. A colour may be a word of a name, or R."""
    known = [name.casefold() for name in names]
    if isinstance(given, str) and given.casefold() in known:
        return known.index(given.casefold())
    if given in COLOURS:
        known = known if any(known) or count != len(COLOURS) else list(COLOURS)
        alike = [i for i, x in enumerate(known) if x == given[0] or given in re.split(r"[\W_]", x)]
        if len(alike) == 1:
            return alike[0]
    if given is None or isinstance(given, str):
        listed = f" ({some(names)})" if any(names) else ""
        raise InputError(
            f"{path} has several {what}s{listed}, which are not times. Choose one of the {count}, "
            f"counted from 1, like {argument(what, 1)}."
        )
    return units.integer(given, f"{what} of {path}", 1, count) - 1


def _places(series: Any, path: Path) -> list[dict[str, Any]]:
    """Where each plane lies on the axes along which the series has several."""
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
            warn(
                f"{path} has slices with a spacing in depth, which were taken as times. If they "
                "are times, make them frames in ImageJ's Image > Properties."
            )
    others = [name for name in names if name not in _ARGUMENTS]
    if len(others) == 1 and others[0] in _SEQUENCES:
        names = names.replace(others[0], "T")
    return [dict(zip(names, at, strict=True)) for at in np.ndindex(*sizes)]


def _imagej_colours(about: dict[str, Any]) -> list[str]:
    """The colour in which ImageJ shows each channel, if that is pure red, green or blue."""
    tops = np.reshape(about.get("LUTs", ()), (-1, 3, 256))[..., -1]
    pure = [COLOURS[top.argmax()] if np.count_nonzero(top) == 1 else "other" for top in tops]
    return pure or list(COLOURS[: about.get("channels", 0)])


def _recorder(tiff: Any, number: int) -> tuple[metadata.Recorder, list[str]]:
    """The recorder of a series, and the names of its channels."""
    series = tiff.series[number]
    page, base, names = series.keyframe, page_record(series.keyframe), []
    if series.kind == "ome":
        return metadata.ome(tiff.ome_metadata, number, base)
    if tiff.is_imagej:
        about = tiff.imagej_metadata
        base, names = metadata.imagej(about, page, base), _imagej_colours(about)
    elif series.size == page.size and isinstance(tags := page.tags.valueof("ExifTag"), dict):
        base = metadata.exif_record(tags, base)
    summary = tiff.micromanager_metadata["Summary"] if series.kind == "mmstack" else {}
    return lambda place: base, summary.get("ChNames", names)


def _notes(path: Path) -> dict[int, Any]:
    """Micro-Manager's JSON for each page, by where its pixels are. Series skip most pages' tags."""
    with tifffile.TiffFile(path) as tiff:
        notes = (
            (x.dataoffsets[0], x.aspage().tags.valueof("MicroManagerMetadata")) for x in tiff.pages
        )
        return {at: {k: x[k] for k in metadata.NOTED & x.keys()} for at, x in notes if x}


def _planes(tiff: Any, number: int, path: Path) -> tuple[list[_Plane], list[str]]:
    """Every plane of a series, and the names of its channels."""
    series, (recorder, channels) = tiff.series[number], _recorder(tiff, number)
    planes, notes, info = [], cache(_notes), str((tiff.imagej_metadata or {}).get("Info"))
    for index, place in enumerate(places := _places(series, path)):
        page = series.keyframe if series.is_truncated else series[index]
        if series.kind == "uniform":  # tifffile has compared only a few of the pages
            page = page.aspage()
        own = path if page is None or page.parent is tiff else path.with_name(page.parent.filename)
        record, note = recorder(place), None
        if page is not None and tiff.is_micromanager:
            note = notes(own).get(page.dataoffsets[0])
        elif len(places) == 1 and info.startswith("{") and '"ElapsedTime-ms"' in info:
            # The pixel size is left to ImageJ, which follows any resizing.
            note = json.JSONDecoder().raw_decode(info)[0] | {"PixelSizeUm": None}
        if isinstance(note, dict):
            record, noted = metadata.micro_manager(note, record)
            place = place if series.kind in ("mmstack", "ndtiff", "ome") else noted or place
        record = record.turned(series.keyframe.tags.valueof("Orientation", 1) > 4)
        offset = series.dataoffset + index * series.keyframe.nbytes if series.is_truncated else None
        alone = len(tiff.pages) == len(places) == 1 and own == path
        load = partial(read_only_page, path) if alone else partial(read_page, page, offset)
        planes.append(_Plane(place, page, Frame(own, load, record)))
    return planes, channels


def _chosen(
    planes: list[_Plane], path: Path, choice: Choice, channels: list[str]
) -> tuple[list[_Plane], list[str]]:
    """The planes that differ only in time, and the arguments that chose them."""
    used = []
    for axis in dict.fromkeys(axis for plane in planes for axis in plane.place if axis != "T"):
        labels = list(dict.fromkeys(plane.place[axis] for plane in planes if axis in plane.place))
        labels.sort(key=lambda label: label if isinstance(label, int) else 0)
        if len(labels) == 1:
            continue
        if (what := _ARGUMENTS.get(axis)) is None:
            raise InputError(
                f"{path} has the axes {some(planes[0].place)}, and it is not clear which is time. "
                "Save it with named axes, as OME-TIFF or from ImageJ."
            )
        names = [label for label in labels if isinstance(label, str)] or channels * (axis == "C")
        label = labels[_pick(path, what, len(labels), getattr(choice, what), names)]
        planes = [plane for plane in planes if plane.place.get(axis, label) == label]
        used.append(what)
    return planes, used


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


def frames(path: Path, choice: Choice) -> list[Frame]:
    """The chosen planes of a file, and of those that its metadata continue in, in order of time."""
    with tifffile.TiffFile(path) as tiff:
        _check_whole(tiff, path)
        parts = [_planes(tiff, i, path) for i in _series(tiff, path, choice)]
    planes = [plane for each, _ in parts for plane in each]
    if tiff.series[0].kind == "generic":  # tifffile has grouped the pages by their encoding
        planes.sort(key=lambda plane: plane.page.treeindex)
    planes, used = _chosen(planes, path, choice, parts[0][1] if parts else [])
    chosen = (*used, *["position"] * (len(tiff.series) > 1))
    found = [
        replace(plane.frame, index=i if len(planes) > 1 else None, chosen=chosen)
        for i, plane in enumerate(planes)
        if plane.page is not None
    ]
    if not found:
        raise InputError(f"{path} holds no image. Check that it was copied whole.")
    if lost := len(planes) - len(found):
        warn(
            f"{lost} of the {len(planes)} frames that {path} lists are missing: they are in "
            "another file, or were never taken. Put all the files of the run in one folder."
        )
    return found
