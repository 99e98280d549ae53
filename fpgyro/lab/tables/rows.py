"""Rows of cells, and one array of them all: a long table has millions."""

from array import array
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.lab.shared.limits import MOST_CELLS, MOST_VALUES
from fpgyro.lab.tables.decimals import CellValue
from fpgyro.units import MAX_TIMES

TYPOGRAPHY = str.maketrans(
    "０１２３４５６７８９．−\xa0\u202f\u2009", "0123456789.-   ", "\ufeff\u200b\u200e\u200f\x1a"
)


class Row(NamedTuple):
    """The cells of one line, up to the last that is filled."""

    line: int
    cells: list[CellValue]

    @classmethod
    def trimmed(cls, line: int, cells: list[CellValue]) -> "Row":
        while cells and cells[-1] == "":
            cells.pop()
        return cls(line, cells)

    def at(self, column: int) -> CellValue:
        """The cell in a column, empty if the row is short."""
        return self.cells[column] if column < len(self.cells) else ""


def check_cells(path: Path, count: float) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"{path} has more than {MOST_CELLS:,} cells, the limit. Keep fewer times or positions."
        )


def as_array(
    rows: Iterable[Row], least: int, path: Path
) -> tuple[NDArray[np.object_], NDArray[np.intc]]:
    """The cells, with short rows filled to `least` or more columns, and the line of each row.

    Text that repeats, as times and radii do, is kept once.
    """
    flat: list[CellValue] = []
    lines, lengths, shared = array("i"), array("i"), lru_cache(2**14)(lambda cell: cell)
    for line, row in rows:
        lines.append(line)
        lengths.append(len(row))
        flat.extend(map(shared, row))
        check_cells(path, len(flat))
    width = max(least, max(lengths, default=0))
    if width > MAX_TIMES or width * len(lines) > MOST_VALUES:
        raise InputError(
            f"{path} spans {len(lines):,} rows and {width:,} columns, above the limits of "
            f"{MAX_TIMES:,} columns and {MOST_VALUES:,} places. Keep fewer."
        )
    cells = np.full((len(lines), width), "", dtype=object)
    cells[np.arange(width) < np.array(lengths)[:, None]] = np.array(flat, dtype=object)
    return cells, np.array(lines)
