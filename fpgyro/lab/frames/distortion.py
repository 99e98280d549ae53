"""The true position of each column of pixels, from a table measured through the curved wall."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.shared.lengths import METRES, PIXEL
from fpgyro.lab.tables.locating import read_table
from fpgyro.units import Array


def _from_file(path: Path) -> tuple[Array, Array]:
    table = read_table(path)
    found = [header.unit for header in table.headers]
    pixels = [i for i, unit in enumerate(found) if unit == PIXEL]
    lengths = [(i, METRES[unit]) for i, unit in enumerate(found) if unit in METRES]
    if len(pixels) != 1 or len(lengths) != 1:
        raise InputError(
            f"{table.where}: a distortion table needs one column of pixels and one of lengths, "
            "with a header such as 'pixel,x_mm'."
        )
    (column, metres), mark = lengths[0], table.mark([pixels[0], lengths[0][0]], None)
    marks, places = table.numbers(pixels[0], mark), table.numbers(column, mark) * metres
    table.require(pixels[0], marks)
    table.require(column, places)
    return marks, places


def read_distortion(distortion: Any) -> tuple[Array, Array]:
    """Increasing pixel columns and their positions in m, from a file or a pair of lists."""
    if isinstance(distortion, str | os.PathLike):
        name = str(distortion)
        marks, places = _from_file(Path(distortion).expanduser())
    elif isinstance(distortion, tuple | list) and len(distortion) == 2:
        name = "distortion"
        marks = units.array(units.unitless(distortion[0]), "distortion", "number", signed=True)
        places = units.array(distortion[1], "distortion's positions", "length", signed=True)
    else:
        raise InputError("distortion must be a file, or a pair: pixel columns and their positions.")
    if marks.ndim != 1 or marks.shape != places.shape or marks.size < 2:
        raise InputError(f"{name} needs two or more pixel columns, and one position for each.")
    order = np.argsort(marks)
    marks, places = marks[order], places[order]
    if places[-1] < places[0]:
        places = -places  # a mirror image folds to the same radii
    if (turns := np.flatnonzero((np.diff(marks) == 0) | (np.diff(places) <= 0))).size:
        raise InputError(
            f"{name}: the positions repeat or turn back at pixel {marks[turns[0] + 1]:g}. They "
            "must run one way across the image: make those on one side of the axis negative."
        )
    return marks, places


def column_positions(marks: Array, places: Array, width: int, pixel_size: float) -> Array:
    """The position in m of every column; NaN beyond the table, which is not extrapolated."""
    scale = np.ptp(places) / np.ptp(marks)
    if not 1 / 3 < scale / pixel_size < 3:
        raise InputError(
            f"distortion gives {scale * 1e3:.3g} mm for a pixel, but pixel_size is "
            f"{pixel_size * 1e3:.3g} mm. Check the units of both: bare numbers are metres."
        )
    position = PchipInterpolator(marks, places, extrapolate=False)(np.arange(width))
    if np.isfinite(position).sum() < 2:
        raise InputError(
            f"distortion covers pixels {marks[0]:g} to {marks[-1]:g}, but the frames have columns "
            f"0 to {width - 1}. Give the table for these frames."
        )
    return position
