"""One image of a run, with what its file records about it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.lab.shared.limits import MOST_PIXELS
from fpgyro.lab.shared.messages import decoding
from fpgyro.units import Array

Pixels: TypeAlias = NDArray[Any]


class Transfer(NamedTuple):
    """A transfer curve. `undo` gives the light for a value, both from 0 to 1, if that is known."""

    name: str
    undo: Callable[[Array], Array] | None = None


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
    exposure: float = math.nan  # the time, with any gain and aperture: values grow in step
    curve: Transfer | None = None
    black: int = 0
    white: float | None = None  # None for the largest value of the pixels' type
    calibration: Callable[[Array], Array] | None = None  # from stored values to true ones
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
    """One image. `index` is its place in a stack or a video, and None for a file of its own."""

    path: Path
    load: Callable[[], Pixels]
    record: Record = field(default_factory=Record)
    index: int | None = None
    chosen: tuple[str, ...] = ()  # the parts of a `Choice` that its file had use for
    damaged: Callable[[], bool] = bool  # which is known once it has been read

    def __str__(self) -> str:
        return str(self.path) + ("" if self.index is None else f", frame {self.index + 1}")

    def read(self) -> Pixels:
        """Pixels as (row, column, channel), with one channel or three. Transparency is dropped."""
        with decoding(self):
            pixels = self.load()
        if pixels.dtype.kind not in "uif":
            raise not_intensities(self, "1-bit" if pixels.dtype.kind == "b" else str(pixels.dtype))
        pixels = np.atleast_3d(pixels)
        return pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., :1]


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
    """The pixels as a viewer shows an image with this TIFF or EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]
