"""One image of a run, with what its file records about it."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError

Pixels: TypeAlias = NDArray[Any]

MOST_PIXELS = 150_000_000


@dataclass(frozen=True)
class Record:
    """A file's word on a frame, in SI units. None is for what it does not say.

    `time` was read from a clock in steps of `resolution`; `interval` was only typed or planned.
    """

    source: str = ""
    time: float | None = None
    start: float = math.nan  # the date from which `time` may count, or minus its time zone
    resolution: float = 0.0
    interval: float | None = None
    pixel_size: float | None = None  # across
    aspect: float = 1.0  # a pixel's width over its height
    exposure: Mapping[str, str] = field(default_factory=dict)
    form: str = ""  # the name of the format
    tested: bool = True  # whether our tests hold the format's values to known ones
    curve: str = ""  # by its name in `response`
    black: int = 0
    white: float | None = None  # None for the largest value of the pixels' type
    calibration: tuple[float, float] = (0.0, 1.0)  # a value is the first plus the second times raw
    simulated: bool = False

    def turned(self, quarters: int) -> "Record":
        if quarters % 2 == 0:
            return self
        size = self.pixel_size and self.pixel_size / self.aspect
        return replace(self, pixel_size=size, aspect=1 / self.aspect)


@dataclass(frozen=True)
class Choice:
    """Which part of a stack to read. Numbers count from 1."""

    channel: str | int = "mean"
    depth: int | None = None
    position: int | None = None


@dataclass(frozen=True)
class Frame:
    """`index` is its place in time within a stack or a video, and None for a file of its own."""

    path: Path
    load: Callable[[], Pixels]
    record: Record = field(default_factory=Record)
    index: int | None = None
    chosen: tuple[str, ...] = ()  # the parts of a `Choice` that its file had use for

    def __str__(self) -> str:
        return str(self.path) + ("" if self.index is None else f", frame {self.index + 1}")

    def read(self) -> Pixels:
        """Pixels as (row, column, channel), with one channel or three. Transparency is dropped."""
        with naming(self):
            pixels = self.load()
        if pixels.dtype.kind not in "uif":
            raise not_intensities(self, "1-bit" if pixels.dtype.kind == "b" else str(pixels.dtype))
        pixels = np.atleast_3d(pixels)
        return pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., :1]


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Turn a decoder's failure into an error that names the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata, and sizes that are checked here
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # Each codec has its own error types.
        raise InputError(
            f"{place} is damaged, or is not an image or a video ({error}). Replace it, or remove "
            "it and pass the times of the others."
        ) from error


def check_pixels(place: object, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise InputError(
            f"{place} has {width:,} × {height:,} pixels, above the limit of {MOST_PIXELS:,}. "
            "Crop or bin the frames."
        )


def not_intensities(place: object, kind: str) -> InputError:
    return InputError(
        f"{place} is a {kind} image, whose values are not intensities. Save it as grey or RGB."
    )


def upright(pixels: Pixels, orientation: int) -> Pixels:
    """As a viewer shows an image with this TIFF or EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]
