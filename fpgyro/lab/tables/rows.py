"""Rows of cells, held compactly: a long table has millions of them."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.lab.tables.decimals import Cell

MOST_CELLS = 10_000_000

TYPOGRAPHY = str.maketrans(
    "０１２３４５６７８９．−\xa0\u202f\u2009", "0123456789.-   ", "\ufeff\u200b\u200e\u200f\x1a"
)


class Row(NamedTuple):
    """The cells of one line, up to the last that is filled."""

    line: int
    cells: list[Cell]

    @classmethod
    def trimmed(cls, line: int, cells: list[Cell]) -> "Row":
        while cells and cells[-1] == "":
            cells.pop()
        return cls(line, cells)

    def at(self, column: int) -> Cell:
        """The cell in a column, empty if the row is short."""
        return self.cells[column] if column < len(self.cells) else ""


def too_many_cells(path: Path) -> InputError:
    return InputError(
        f"{path} has more than {MOST_CELLS:,} cells, the limit. Keep fewer times or positions."
    )


@dataclass(frozen=True)
class Rows:
    """Row i is on `lines[i]`, and has `lengths[i]` of the `cells` from `starts[i]` on."""

    cells: NDArray[np.object_]
    lines: NDArray[np.intc]
    starts: NDArray[np.intc]
    lengths: NDArray[np.intc]

    @classmethod
    def of(cls, rows: Iterable[Row], path: Path) -> "Rows":
        """Those that are not empty. Text that repeats, as times and radii do, is kept once."""
        cells: list[Cell] = [""]
        lines, lengths, shared = array("i"), array("i"), lru_cache(2**14)(lambda cell: cell)
        for line, row in rows:
            if row:
                lines.append(line)
                lengths.append(len(row))
                cells.extend(map(shared, row))
            if len(cells) > MOST_CELLS:
                raise too_many_cells(path)
        sizes = np.array(lengths)
        starts = np.cumsum(sizes, dtype=np.intc) - sizes + 1
        return cls(np.array(cells, dtype=object), np.array(lines), starts, sizes)

    def __len__(self) -> int:
        return self.lines.size

    def __getitem__(self, index: int | np.integer[Any]) -> Row:
        start = self.starts[index]
        return Row(int(self.lines[index]), self.cells[start : start + self.lengths[index]].tolist())

    def __iter__(self) -> Iterator[Row]:
        return (self[index] for index in range(len(self)))

    def part(self, chosen: Any) -> "Rows":
        """The rows that a slice or a mask chooses."""
        return Rows(self.cells, self.lines[chosen], self.starts[chosen], self.lengths[chosen])

    def column(self, column: int) -> NDArray[np.object_]:
        """One cell from each row; empty where the row is short."""
        return self.cells[np.where(column < self.lengths, self.starts + column, 0)]
