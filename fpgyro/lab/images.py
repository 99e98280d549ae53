"""TIFF, PNG and JPEG files as arrays of the camera's own numbers."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.lab.files import MOST_FILES

SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg")
MOST_PIXELS = 150_000_000


class Frame(NamedTuple):
    """One image: a file, or a page of a TIFF stack."""

    path: Path
    page: int | None = None

    def __str__(self) -> str:
        return str(self.path) + ("" if self.page is None else f", page {self.page + 1}")


@contextmanager
def _naming(frame: Frame) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata, and sizes that are checked here
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # Each codec has its own error types.
        raise InputError(
            f"{frame} is damaged, or is not a TIFF, PNG or JPEG image ({error}). Replace it, or "
            "remove it and pass the times of the others."
        ) from error


def file_format(path: Path) -> str:
    """TIFF, JPEG or PNG, by content. The decoder refuses what is none of them."""
    with path.open("rb") as file:
        return {b"II": "TIFF", b"MM": "TIFF", b"\xff\xd8": "JPEG"}.get(file.read(2), "PNG")


def _pages(path: Path) -> list[int]:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        if len(tiff.pages) > MOST_FILES:
            raise InputError(f"{path} has more than {MOST_FILES:,} pages, the limit. Keep fewer.")
        pages = [i for i, page in enumerate(tiff.pages) if not page.aspage().is_reduced]
        imagej = tiff.imagej_metadata or {}
        depths = [imagej.get(key, 1) for key in ("slices", "frames")]
        if len(pages) > 1 and (
            imagej.get("channels", 1) > 1 or min(depths) > 1 or "C" in tiff.series[0].axes
        ):
            raise InputError(f"{path} has several channels or depths. Save one as a plain stack.")
        # tifffile stops quietly at a link to a page that is lost. The last link must be zero.
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        broken = any(tiff.filehandle.read(tiff.tiff.offsetsize))
        if broken or not pages or imagej.get("images", len(pages)) != len(pages):
            raise InputError(
                f"{path} is cut short, or is an ImageJ stack above 4 GB. Save it as an image "
                "sequence."
            )
    return pages


def list_frames(paths: Sequence[Path]) -> list[Frame]:
    """One frame for each file, or for each page if the only file is a TIFF stack."""
    frames = []
    for path in paths:
        with _naming(Frame(path)):
            pages = _pages(path) if file_format(path) == "TIFF" else [0]
        if len(pages) > 1 and len(paths) > 1:
            raise InputError(
                f"{path} is a stack of {len(pages)} images among other files. Give one stack, "
                "or one image in each file."
            )
        frames += [Frame(path)] if pages == [0] else [Frame(path, page) for page in pages]
    return frames


def _check_pixels(frame: Frame, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise InputError(
            f"{frame} has {width:,} × {height:,} pixels, above the limit of {MOST_PIXELS:,}. "
            "Crop or bin the frames."
        )


def _not_intensities(frame: Frame, kind: str) -> InputError:
    return InputError(
        f"{frame} is a {kind} image, whose values are not intensities. Save it as grey or RGB."
    )


def _read_tiff(frame: Frame) -> NDArray[Any]:
    import tifffile

    with tifffile.TiffFile(frame.path) as tiff:
        page = tiff.pages[frame.page or 0].aspage()
        _check_pixels(frame, page.imagewidth, page.imagelength)
        kind = tifffile.PHOTOMETRIC(page.photometric).name
        # In ImageJ's files a colour table is only for display.
        display = tiff.is_imagej and kind in ("PALETTE", "MINISWHITE")
        decoded = kind == "YCBCR" and page.compression == tifffile.COMPRESSION.JPEG
        if not (kind in ("MINISBLACK", "RGB") or display or decoded):
            raise _not_intensities(frame, kind.lower())
        if page.axes not in ("YX", "YXS", "SYX") or page.samplesperpixel > 4:
            raise _not_intensities(frame, "many-layered")
        # tifffile fills absent strips with zeros.
        strips = list(zip(page.dataoffsets, page.databytecounts, strict=True))
        if any(not (at and size) or at + size > tiff.filehandle.size for at, size in strips):
            raise OSError("part of its pixels is missing")
        pixels = page.asarray(maxworkers=1)
        return np.moveaxis(pixels, 0, -1) if page.axes == "SYX" else pixels


def _read_picture(frame: Frame) -> NDArray[Any]:
    from PIL import Image, ImageOps

    with frame.path.open("rb") as file:
        head = file.read(26)
    png = head.startswith(b"\x89PNG")
    if png:
        _check_pixels(frame, int.from_bytes(head[16:20]), int.from_bytes(head[20:24]))
    with Image.open(frame.path, formats=["PNG", "JPEG"]) as image:
        _check_pixels(frame, *image.size)
        if png and getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{frame} is an animation. Save one image in each file.")
        image.verify()  # decoding alone skips PNG's checksums
    if png and head[24] == 16:
        import imagecodecs  # Pillow cuts 16-bit colour to 8 bits

        return np.asarray(imagecodecs.png_decode(frame.path.read_bytes()))
    with Image.open(frame.path) as image:
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode == "P":
            colours = np.asarray(image.convert("RGB"))
            if (colours != colours[..., :1]).any():
                raise _not_intensities(frame, "false-colour")
            return colours[..., 0]
        if image.mode not in ("L", "LA", "RGB", "RGBA"):
            raise _not_intensities(frame, "1-bit" if image.mode == "1" else image.mode)
        return np.asarray(image)


def read_image(frame: Frame) -> NDArray[Any]:
    """Pixels as (row, column, channel), with one channel or three. Transparency is dropped."""
    with _naming(frame):
        pixels = _read_tiff(frame) if file_format(frame.path) == "TIFF" else _read_picture(frame)
    if pixels.dtype.kind not in "uif":
        raise _not_intensities(frame, "1-bit" if pixels.dtype.kind == "b" else str(pixels.dtype))
    pixels = np.atleast_3d(pixels)
    return pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., :1]
