"""Images reduced, one at a time, to the mean of each column of pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Choice, Frame, Transfer
from fpgyro.lab.frames.response import LINEAR
from fpgyro.lab.frames.tiff import COLOURS
from fpgyro.lab.shared.lengths import optional_length
from fpgyro.lab.shared.messages import argument
from fpgyro.progress import progress_bar
from fpgyro.units import CACHED, Array, Measure

_PREVIEW_SIDE = 400  # the most values along each side of the small copy of a frame


@dataclass(frozen=True)
class Sensor:
    """What all images of a run share, and which part of them is averaged."""

    first: Frame
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    pixel_size: float
    row_size: float
    rows: range
    colour: int | None  # None for the mean of all
    curve: Transfer  # the one to undo
    white: float  # infinite if it is not known
    turns: int  # quarters, anticlockwise
    slope: float = 0.0  # of the axis, in columns for each row down

    @property
    def shifts(self) -> NDArray[np.intp]:
        """How far the axis lies, in each of the `rows`, from its column in the middle one."""
        return np.round(self.slope * (np.array(self.rows) - np.mean(self.rows))).astype(np.intp)

    def linear(self, values: Array) -> Array:
        """Stored values as light, on the file's own scale."""
        if self.curve is LINEAR or not self.curve.undo:
            return values
        black = self.first.record.black
        return self.white * self.curve.undo((values - black) / (self.white - black))


class ColumnStatistics(NamedTuple):
    """Arrays by frame and column."""

    mean: Array  # NaN in a damaged frame
    slant: NDArray[np.float32]  # the mean of the upper half less that of the lower half
    brightest: NDArray[np.float32]  # the largest raw value
    at_brightest: NDArray[np.float32]  # how many pixels have it
    by_row: NDArray[np.float32]  # by frame and band of rows, over the whole image


def _rows(total: int, pixel_size: float, height: float | None, rows: Any) -> range:
    if rows is not None:
        if height is not None:
            raise InputError("Pass height or rows, not both.")
        rows = (rows.start, rows.stop) if isinstance(rows, range) and rows.step == 1 else rows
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


def _colour(first: Frame, choice: Choice, colours: int) -> int | None:
    """The colour to read. Any colour of grey is grey, but no other choice may go unused."""
    numbers = {name: i for i, name in enumerate(COLOURS)} | {i + 1: i for i in range(colours)}
    for name, value in vars(choice).items():
        usable = ["mean", *numbers] if name == "channel" else [None, 1]
        if name not in first.chosen and value not in usable:
            raise InputError(f"{name} = {value!r}, but {first.path} has no such {name}. Check it.")
    return numbers.get(choice.channel) if colours > 1 else None


def describe_camera(
    first: Frame,
    pixel_size: float,
    height: Measure,
    rows: Any,
    choice: Choice,
    curve: Transfer,
    turns: int,
) -> Sensor:
    """Check the arguments against the first frame."""
    pixels, record = np.rot90(first.read(), turns), first.record.turned(turns)
    colour = _colour(first, choice, pixels.shape[2])
    white = record.white or (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else np.inf)
    if curve is not LINEAR and (record.calibration or pixels.dtype.kind == "f" or np.isinf(white)):
        raise InputError(
            f"{first} has no known full scale. Use 8 or 16 bits to undo {curve.name}, or pass "
            f"{argument('response', 'linear')} if the values are proportional to the light."
        )
    row = pixel_size / record.aspect
    region = _rows(len(pixels), row, optional_length(height, "height", row), rows)
    return Sensor(
        first, pixels.shape, pixels.dtype, pixel_size, row, region, colour, curve, white, turns
    )


def _describe(shape: tuple[int, ...], dtype: np.dtype[Any]) -> str:
    colour = "grey" if shape[2] == 1 else "colour"
    return f"{shape[1]} × {shape[0]} pixels, {8 * dtype.itemsize}-bit {colour}"


def _read(frame: Frame, camera: Sensor, reference: bool = False) -> NDArray[Any]:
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


def _light(pixels: NDArray[Any], frame: Frame, camera: Sensor) -> Array:
    """Values proportional to the light, averaged over the channels."""
    values = pixels.astype(float)
    values[~np.isfinite(values)] = np.nan
    values = (frame.record.calibration or camera.linear)(values)
    return sum(np.moveaxis(values, 2, 0)) / values.shape[2]


def _column_sums(pixels: NDArray[Any], frame: Frame, camera: Sensor) -> Array:
    blocks = np.array_split(pixels, 1 + len(pixels) * pixels.shape[1] // CACHED)
    return np.asarray(sum(_light(block, frame, camera).sum(axis=0) for block in blocks))


def reduce_frames(
    frames: Sequence[Frame], camera: Sensor, *, reference: bool = False, progress: bool = False
) -> ColumnStatistics:
    """Column statistics of every frame, with only one image in memory."""
    shape = (len(frames), camera.shape[1])
    skip = -(-camera.shape[0] // _PREVIEW_SIDE)
    slant, brightest, at_brightest = np.zeros((3, *shape), np.float32)
    by_row = np.empty((len(frames), len(range(0, camera.shape[0], skip))), np.float32)
    mean, height, half = np.empty(shape), len(camera.rows), len(camera.rows) // 2
    with progress_bar("Reading frames", len(frames), wanted=progress) as bar:
        for i, frame in enumerate(frames):
            pixels = _read(frame, camera, reference)
            by_row[i] = _light(pixels[::skip, ::4], frame, camera).mean(axis=1)
            pixels = pixels[camera.rows.start : camera.rows.stop]
            if camera.slope:  # by whole pixels, so that columns stay independent
                pixels = np.array(list(map(np.roll, pixels, -camera.shifts, [0] * height)))
            upper, lower = (_column_sums(part, frame, camera) for part in np.split(pixels, [half]))
            mean[i] = np.nan if frame.damaged() else (upper + lower) / height
            slant[i] = upper / half - lower / (height - half) if half else 0
            raw = np.fmax.reduce(np.moveaxis(pixels, 2, 0))
            brightest[i] = top = np.fmax.reduce(raw)
            at_brightest[i] = (raw == top).sum(axis=0)
            del pixels, raw
            bar.update()
    return ColumnStatistics(mean, slant, brightest, at_brightest, by_row)


def preview(frame: Frame, camera: Sensor) -> tuple[Array, Array, NDArray[np.float32]]:
    """A small copy of a whole frame, with the rows and columns of its blocks' centres."""
    pixels = _read(frame, camera)
    height, width = pixels.shape[:2]
    down, across = -(-height // _PREVIEW_SIDE), -(-width // _PREVIEW_SIDE)
    rows, columns = height // down, width // across
    small = np.empty((rows, columns), np.float32)
    for row in range(rows):
        band = _light(pixels[row * down : (row + 1) * down, : columns * across], frame, camera)
        small[row] = band.reshape(down, columns, across).mean(axis=(0, 2))
    return (np.arange(rows) + 0.5) * down - 0.5, (np.arange(columns) + 0.5) * across - 0.5, small
