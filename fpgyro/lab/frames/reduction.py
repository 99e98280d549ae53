"""Images reduced, one at a time, to the mean of each column of pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Frame
from fpgyro.lab.frames.response import inverse
from fpgyro.lab.frames.tiff import COLOURS
from fpgyro.lab.shared.lengths import optional_length
from fpgyro.progress import progress_bar
from fpgyro.units import Array, Measure

_BLOCK_ROWS = 128
_PREVIEW_SIDE = 400


@dataclass(frozen=True)
class Camera:
    """What all images of a run share, and which part of them is averaged."""

    first: Frame
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    pixel_size: float
    row_size: float
    rows: range
    colour: int | None  # None for the mean of all
    curve: str  # the one to undo
    white: float  # infinite if it is not known
    turns: int  # quarters, anticlockwise


class ColumnStatistics(NamedTuple):
    """Arrays by frame and column."""

    mean: Array
    slant: NDArray[np.float32]  # the mean of the upper half less that of the lower half
    brightest: NDArray[np.float32]  # the largest raw value
    at_brightest: NDArray[np.float32]  # how many pixels have it
    by_row: NDArray[np.float32]  # by frame and band of rows, over the whole image


def _rows(total: int, pixel_size: float, height: float | None, rows: Any) -> range:
    if rows is not None:
        if height is not None:
            raise InputError("Pass height or rows, not both.")
        if isinstance(rows, range) and rows.step == 1:
            return _rows(total, pixel_size, None, (rows.start, rows.stop))
        if not isinstance(rows, tuple | list | np.ndarray) or np.shape(rows) != (2,):
            raise InputError(f"rows = {rows!r:.80} must be two numbers, like (400, 1600).")
        start = units.integer(rows[0], "The start of rows", 0, total - 1)
        return range(start, units.integer(rows[1], "The end of rows", start + 1, total))
    count = total if height is None else round(min(height / pixel_size, total + 1))
    if not 1 <= count <= total:
        raise InputError(
            f"height = {height:g} m must lie between one pixel and the image's "
            f"{total * pixel_size * 1e3:.4g} mm. Bare numbers are metres: give it like '30 mm'."
        )
    return range((total - count) // 2, (total - count) // 2 + count)


def describe_camera(
    first: Frame,
    pixel_size: float,
    height: Measure,
    rows: Any,
    channel: str | int,
    curve: str,
    turns: int,
) -> Camera:
    """Check the arguments against the first frame."""
    pixels, record, colour = np.rot90(first.read(), turns), first.record.turned(turns), None
    if pixels.shape[2] > 1 and channel != "mean":
        named = isinstance(channel, str)
        colour = (
            COLOURS.index(units.choice(channel, "channel", (*COLOURS, "mean")))
            if named
            else units.integer(channel, "channel", 1, len(COLOURS)) - 1
        )
    white = record.white or (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else np.inf)
    scaled = pixels.dtype.kind == "f" or record.calibration != (0, 1)
    if curve != "linear" and (scaled or np.isinf(white)):
        raise InputError(f"{first} has no known full scale. Use 8 or 16 bits to undo {curve}.")
    row = pixel_size / record.aspect
    region = _rows(len(pixels), row, optional_length(height, "height", row), rows)
    shape, dtype = pixels.shape, pixels.dtype
    return Camera(first, shape, dtype, pixel_size, row, region, colour, curve, white, turns)


def _describe(shape: tuple[int, ...], dtype: np.dtype[Any]) -> str:
    colour = "grey" if shape[2] == 1 else "colour"
    return f"{shape[1]} × {shape[0]} pixels, {8 * dtype.itemsize}-bit {colour}"


def _read(frame: Frame, camera: Camera, reference: bool = False) -> NDArray[Any]:
    pixels = np.rot90(frame.read(), camera.turns)
    # An average of dark or flat frames is often saved as floats.
    same_depth = pixels.dtype == camera.dtype or (reference and pixels.dtype.kind == "f")
    if pixels.shape != camera.shape or not same_depth:
        raise InputError(
            f"{frame} has {_describe(pixels.shape, pixels.dtype)}, but {camera.first} has "
            f"{_describe(camera.shape, camera.dtype)}. All images must be alike: replace the odd "
            "one, or leave it out."
        )
    return pixels if camera.colour is None else pixels[..., camera.colour, None]


def _light(pixels: NDArray[Any], camera: Camera) -> Array:
    """Values proportional to the light, on the file's own scale, averaged over the channels."""
    values = pixels.astype(float)
    values[~np.isfinite(values)] = np.nan
    if undo := inverse(camera.curve):
        black = camera.first.record.black
        values = camera.white * undo((values - black) / (camera.white - black))
    return sum(np.moveaxis(values, 2, 0)) / values.shape[2]


def _column_sums(pixels: NDArray[Any], camera: Camera) -> Array:
    sums = np.zeros(pixels.shape[1])
    for start in range(0, len(pixels), _BLOCK_ROWS):
        sums += _light(pixels[start : start + _BLOCK_ROWS], camera).sum(axis=0)
    return sums


def reduce_frames(
    frames: Sequence[Frame], camera: Camera, *, reference: bool = False, progress: bool = False
) -> ColumnStatistics:
    """Column statistics of every frame, with only one image in memory."""
    shape = (len(frames), camera.shape[1])
    skip = -(-camera.shape[0] // _PREVIEW_SIDE)
    slant, brightest_of, at_brightest = np.zeros((3, *shape), np.float32)
    by_row = np.empty((len(frames), len(range(0, camera.shape[0], skip))), np.float32)
    found = ColumnStatistics(np.empty(shape), slant, brightest_of, at_brightest, by_row)
    height = len(camera.rows)
    half = height // 2
    with progress_bar("Reading frames", len(frames), wanted=progress) as bar:
        for i, frame in enumerate(frames):
            pixels, (offset, gain) = _read(frame, camera, reference), frame.record.calibration
            found.by_row[i] = offset + gain * _light(pixels[::skip, ::4], camera).mean(axis=1)
            pixels = pixels[camera.rows.start : camera.rows.stop]
            upper, lower = _column_sums(pixels[:half], camera), _column_sums(pixels[half:], camera)
            found.mean[i] = offset + gain * (upper + lower) / height
            if half:
                found.slant[i] = gain * (upper / half - lower / (height - half))
            raw = np.fmax.reduce(np.moveaxis(pixels, 2, 0))
            brightest = np.fmax.reduce(raw)
            found.brightest[i], found.at_brightest[i] = brightest, (raw == brightest).sum(axis=0)
            del pixels, raw
            bar.update()
    return found


def preview(frame: Frame, camera: Camera) -> tuple[Array, Array, NDArray[np.float32]]:
    """A small copy of a whole frame, with the rows and columns of its blocks' centres."""
    pixels, (offset, gain) = _read(frame, camera), frame.record.calibration
    height, width = pixels.shape[:2]
    down, across = -(-height // _PREVIEW_SIDE), -(-width // _PREVIEW_SIDE)
    rows, columns = height // down, width // across
    small = np.empty((rows, columns), np.float32)
    for row in range(rows):
        band = _light(pixels[row * down : (row + 1) * down, : columns * across], camera)
        small[row] = offset + gain * band.reshape(down, columns, across).mean(axis=(0, 2))
    return (np.arange(rows) + 0.5) * down - 0.5, (np.arange(columns) + 0.5) * across - 0.5, small
