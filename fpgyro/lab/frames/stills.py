"""PNG, JPEG, BMP and the other still formats of Pillow."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Frame, Pixels, check_pixels, grey, not_intensities, upright
from fpgyro.lab.frames.metadata import exif_record

_NOT_PICTURES = {"EPS", "WMF", "MPEG", "HDF5", "BUFR", "GRIB", "TIFF"}
_WITH_GAMMA = {"JPEG": "JPEG", "MPO": "JPEG", "WEBP": "WebP image", "AVIF": "AVIF image"}
_MODES = ("L", "LA", "RGB", "RGBA", "RGBX", "I", "I;16", "I;16B", "I;16L", "F")
_ORIENTATION = 0x0112


def suffixes() -> set[str]:
    """Those of the formats that Pillow can read."""
    known = Image.registered_extensions()
    return {s for s, name in known.items() if name in Image.OPEN and name not in _NOT_PICTURES}


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        head = file.read(24)
    if head.startswith(b"\x89PNG"):  # before Pillow takes it for an attack
        check_pixels(path, int.from_bytes(head[16:20]), int.from_bytes(head[20:24]))
    Image.init()
    image = Image.open(path, formats=[name for name in Image.ID if name not in _NOT_PICTURES])
    check_pixels(path, *image.size)
    return image


def _decode(path: Path, image: Any) -> Pixels:
    """Pillow cuts 16-bit colour to 8 bits, so what may hold it goes to imagecodecs."""
    import imagecodecs

    content = path.read_bytes() if image.format in ("PNG", "JPEG2000", "PPM") else b""
    if image.format == "PNG" and content[24] == 16:
        return np.asarray(imagecodecs.png_decode(content))
    if image.format == "JPEG2000":
        return np.asarray(imagecodecs.jpeg2k_decode(content))
    if image.format == "PPM" and image.mode == "RGB" and len(content) >= 6 * np.prod(image.size):
        raise InputError(f"{path} is a PPM in 16-bit colour, or in text. Save it as TIFF or PNG.")
    if image.mode == "P":
        return grey(path, np.asarray(image.convert("RGB")))
    if image.mode not in _MODES:
        raise not_intensities(path, "1-bit" if image.mode == "1" else image.mode)
    return np.asarray(image)


def _load(path: Path, orientation: int) -> Pixels:
    with _open(path) as image:
        image.verify()  # decoding alone skips PNG's checksums
    with _open(path) as image:
        return upright(_decode(path, image), orientation)


def frame(path: Path) -> Frame:
    """The file's one image."""
    with _open(path) as image:
        if image.format != "MPO" and getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{path} is an animation. Save one image in each file.")
        # Asking a PNG for EXIF data that it lacks would decode all of it.
        if image.format == "PNG" and "exif" not in image.info:
            return Frame(path, partial(_load, path, 1))
        exif, compressed = image.getexif(), _WITH_GAMMA.get(image.format, "")
        tags = {ExifTags.TAGS.get(key, ""): x for key, x in exif.get_ifd(ExifTags.IFD.Exif).items()}
    record = replace(exif_record(tags), compressed=compressed)
    return Frame(path, partial(_load, path, exif.get(_ORIENTATION, 1)), record)
