"""One page of a TIFF: its pixels, and what its own tags say of them."""

from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from fpgyro.lab.frames.frame import Pixels, Record, Transfer, not_intensities, upright
from fpgyro.lab.frames.response import UNSTATED, grey, icc_curve


def page_record(page: Any) -> Record:
    tags, (across, down) = page.tags, page.resolution
    lossy = page.compression in (6, 7, 50001)  # old JPEG, JPEG and WebP
    curve = UNSTATED if lossy else None
    if profile := tags.valueof("InterColorProfile"):
        curve = icc_curve(profile)
    elif "TransferFunction" in tags:  # the light at each value, for one colour after another
        light = np.ravel(tags.valueof("TransferFunction"))[: 2**page.bitspersample] / 65535
        curve = Transfer("its table", lambda v: np.interp(v, np.linspace(0, 1, light.size), light))
    return Record(
        aspect=down / across if across and down and "YResolution" in tags else 1.0,
        curve=curve,
        white=2**page.bitspersample - 1 if page.bitspersample in range(2, 16) else None,
    )


def _as_intensities(place: object, pixels: Pixels, page: Any) -> Pixels:
    """Stored pixels as intensities, by the `page` that describes their layout."""
    kind = tifffile.PHOTOMETRIC(page.photometric).name
    # ImageJ's colour table is for display, unless it is jumbled as that of indexed colour is.
    jumbled = kind == "PALETTE" and np.abs(np.diff(page.colormap / 65535)).mean() > 0.1
    display = page.parent.is_imagej and kind in ("PALETTE", "MINISWHITE") and not jumbled
    decoded = kind == "YCBCR" and page.compression == tifffile.COMPRESSION.JPEG
    if kind == "PALETTE" and not display:
        table = page.colormap.T
        table = table >> 8 if table.max() > 255 and pixels.dtype.itemsize == 1 else table
        pixels = grey(place, table.astype(pixels.dtype)[pixels])
    elif not (kind in ("MINISBLACK", "RGB") or display or decoded):
        raise not_intensities(place, kind.lower())
    pixels = np.moveaxis(pixels, 0, -1) if page.axes == "SYX" else pixels
    return upright(pixels, int(page.tags.valueof("Orientation", 1)))


def read_page(page: Any, offset: int | None) -> Pixels:
    """A page's pixels. They lie at `offset`, if planes follow each other under one header."""
    layout, file = page.keyframe, page.parent.filehandle
    file.open()  # thousands of files cannot all stay open
    with closing(file):
        if offset is not None:
            file.seek(offset)
            pixels = file.read_array(page.parent.byteorder + layout.dtype.char, layout.size)
            return _as_intensities(file.path, pixels.reshape(layout.shape), layout)
        # tifffile fills absent strips with zeros.
        strips = zip(page.dataoffsets, page.databytecounts, strict=True)
        if any(not (at and size) or at + size > file.size for at, size in strips):
            raise OSError("part of its pixels is missing")
        return _as_intensities(file.path, page.asarray(maxworkers=1), layout)


def read_only_page(path: Path) -> Pixels:
    """The pixels of a file of one page, opened anew: thousands of tags would fill the memory."""
    with tifffile.TiffFile(path) as tiff:
        return read_page(tiff.pages[0], None)
