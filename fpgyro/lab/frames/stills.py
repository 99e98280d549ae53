"""PNG, JPEG, BMP and the other still formats of Pillow."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from fpgyro.errors import InputError
from fpgyro.lab.frames import response
from fpgyro.lab.frames.frame import (
    Frame,
    Pixels,
    Record,
    Transfer,
    check_pixels,
    not_intensities,
    upright,
)
from fpgyro.lab.frames.metadata import exif_record

_NOT_PICTURES = {"EPS", "WMF", "MPEG", "HDF5", "BUFR", "GRIB", "TIFF"}
# Pillow may lose bits, an offset or the order of the bytes in any other.
_TESTED = {"PNG", "JPEG", "MPO", "JPEG2000", "BMP", "DIB", "PPM", "GIF", "WEBP"}
_TESTED |= {"TGA", "PCX", "SGI", "SPIDER", "FITS"}
_WITH_GAMMA = ("JPEG", "MPO", "WEBP")
_MODES = ("L", "LA", "RGB", "RGBA", "RGBX", "I", "I;16", "I;16B", "I;16L", "F")
_SCALED = re.compile(rb"BZERO += +-?[0.]*[1-9]|BSCALE += +-?(?!1\.?0* )\d")  # Pillow ignores them


def suffixes() -> set[str]:
    """The suffixes of the formats that Pillow can read."""
    known = Image.registered_extensions()
    return {s for s, name in known.items() if name in Image.OPEN and name not in _NOT_PICTURES}


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2**15)


def _open(path: Path) -> Any:
    if (head := _head(path)).startswith(b"\x89PNG"):  # before Pillow takes it for an attack
        check_pixels(path, int.from_bytes(head[16:20]), int.from_bytes(head[20:24]))
    Image.init()
    image = Image.open(path, formats=[name for name in Image.ID if name not in _NOT_PICTURES])
    check_pixels(path, *image.size)
    return image


def _decode(path: Path, image: Any, white: float | None) -> Pixels:
    """An image's pixels. Pillow cuts 16-bit colour to 8 bits, so imagecodecs reads that."""
    import imagecodecs

    if image.format == "PNG" and _head(path)[24] == 16:
        return np.asarray(imagecodecs.png_decode(path.read_bytes()))
    if image.format == "JPEG2000":
        return np.asarray(imagecodecs.jpeg2k_decode(path.read_bytes()))
    if image.mode == "P":
        return response.grey(path, np.asarray(image.convert("RGB")))
    if image.mode not in _MODES:
        raise not_intensities(path, "1-bit" if image.mode == "1" else image.mode)
    pixels = np.asarray(image)
    if white in (None, 255):
        return pixels
    if white > 255 and image.mode == "RGB":
        raise InputError(f"{path} is a PPM in 16-bit colour. Save it as TIFF or PNG.")
    # Pillow stretches a PGM's values to fill 8 or 16 bits.
    return np.round(pixels * (white / (65535 if white > 255 else 255))).astype(pixels.dtype)


def _load(path: Path, orientation: int, white: float | None) -> Pixels:
    with _open(path) as image:
        image.verify()  # decoding alone skips PNG's checksums
    with _open(path) as image:
        return upright(_decode(path, image, white), orientation)


def _record(path: Path, image: Any) -> Record:
    head, info = _head(path), image.info
    if image.format not in _TESTED or (
        image.format == "FITS" and (image.mode != "L" or _SCALED.search(head))
    ):
        raise InputError(
            f"{path} is in a kind of {image.format} whose values may be misread. Save it as TIFF, "
            "as Fiji can."
        )
    numbered = re.search(rb"(?s)\0\0\0\x04cICP.(.)", head)
    curves = (  # in PNG's order of precedence
        numbered and response.numbered(ord(numbered[1])),
        info.get("icc_profile") and response.icc_curve(info["icc_profile"]),
        "srgb" in info and response.SRGB,
        info.get("gamma") and response.power_law(1 / info["gamma"]),
        image.format in _WITH_GAMMA and response.UNSTATED,
    )
    largest = re.match(rb"P[2356](?:(?:\s|#.*\n)+([0-9]+)){3}", head)
    across, down = info.get("dpi") or info.get("aspect") or info.get("jfif_density") or (1, 1)
    return Record(
        aspect=float(down / across) if across > 0 and down > 0 else 1.0,
        curve=next((each for each in curves if isinstance(each, Transfer)), None),
        white=int(largest[1]) if largest else None,
    )


def frame(path: Path) -> Frame:
    """The file's one image."""
    with _open(path) as image:
        if image.format != "MPO" and getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{path} is an animation. Save one image in each file.")
        # Asking a PNG for EXIF data that it lacks would decode all of it.
        exif = image.getexif() if image.format != "PNG" or "exif" in image.info else Image.Exif()
        tags = {ExifTags.TAGS.get(key, ""): x for key, x in exif.get_ifd(ExifTags.IFD.Exif).items()}
        record = exif_record(tags, _record(path, image))
    turn = exif.get(ExifTags.Base.Orientation, 1)
    return Frame(path, partial(_load, path, turn, record.white), record.turned(turn > 4))
