"""A table's cells under their headers, and the numbers in them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.headings import plain
from fpgyro.lab.shared.messages import some
from fpgyro.lab.tables import headers
from fpgyro.lab.tables.decimals import CellValue, decimal_mark, is_number, is_value, to_float
from fpgyro.lab.tables.headers import Header
from fpgyro.units import Array


@dataclass(frozen=True)
class DataTable:
    """Rows of cells under one header for each column. A file without a header has empty ones."""

    path: Path
    header_line: int | None
    headers: list[Header]
    cells: NDArray[np.object_]  # by row and column; empty where a row is short
    lines: NDArray[np.intc]  # of each row in the file
    separator: str
    captions: list[str]  # a time over each column, from a row of its own; or none
    title: str  # the lines above the header

    @property
    def where(self) -> str:
        """The file and its header's line, for messages."""
        return f"{self.path}, line {self.header_line or self.lines[0]}"

    def label(self, column: int) -> str:
        """A column's number, counted from 1, and its name."""
        text = self.headers[column].text
        return f"{column + 1} ({text!r:.40})" if text else str(column + 1)

    def numeric_columns(self) -> list[int]:
        """The columns that hold any number, or should: to skip one could shift later times."""
        return [
            i
            for i, header in enumerate(self.headers)
            if any(map(is_number, self.cells[:, i]))
            or (header.is_position and any(map(is_value, self.cells[:, i])))
            or header.role == "density"
            or re.fullmatch(r"[xy][0-9]+", header.name)
            or headers.time_in_name(header.text)
            or (not header.text and all(cell_text(x).lower() == "nan" for x in self.cells[:, i]))
        ]

    def counts_rows(self, column: int) -> bool:
        """Whether the column is an index: 0, 1, 2, … or 1, 2, 3, …"""
        cells = self.cells[:, column]
        return any(
            all(to_float(x, ".") == i for i, x in enumerate(cells, first)) for first in (0, 1)
        )

    def find(self, column: str | int, name: str) -> int:
        """The column that the user means by a name, or by a number counted from 1."""
        matches = [i for i, h in enumerate(self.headers) if plain(h.text) == plain(str(column))]
        if isinstance(column, str) and len(matches) == 1:
            return matches[0]
        if re.fullmatch(r"[0-9]{1,9}", str(column)) and 1 <= int(column) <= len(self.headers):
            return int(column) - 1
        raise InputError(
            f"{self.where}: {name} = {column!r} does not name one column. Give a name, or a "
            f"number counted from 1: {some(map(self.label, range(len(self.headers))), 12)}."
        )

    def mark(self, columns: Iterable[int], given: str | None) -> str:
        """The decimal mark, as given or as these columns show it."""
        cells = (self.cells[:, i] for i in columns)
        return given or decimal_mark(str(self.path), self.lines, cells, self.separator)

    def numbers(self, column: int, mark: str) -> Array:
        """A column's values, NaN where missing."""
        values = np.empty(len(self.cells))
        parsed = lru_cache(2**14)(lambda cell: to_float(cell, mark))  # long tables repeat a lot
        for i, cell in enumerate(self.cells[:, column]):
            if (value := parsed(cell)) is None:
                raise self.unreadable(i, column, f"a finite number with the decimal mark {mark!r}")
            values[i] = value
        return values

    def require(self, column: int, values: Array, wanted: Any = True) -> None:
        """Refuse a column's `values` if one is missing from a row that is `wanted`."""
        if (absent := wanted & np.isnan(values)).any():
            raise InputError(
                f"{self.path}, line {self.lines[absent.argmax()]}: column {self.label(column)} is "
                "empty. Fill it in, or delete the row."
            )

    def unreadable(self, index: int, column: int, expected: str) -> InputError:
        """The error for a cell that is not what was `expected`."""
        cell = self.cells[index, column]
        remedy = "Correct it, empty the cell, or start the line with # to skip it"
        if all(self.cells[index, 1:] == "") and headers.time_in_name(cell_text(cell)):
            remedy = (
                "The profiles seem to stand one below another, each under its time. Put them side "
                "by side, or add a column of times"
            )
        elif is_value(cell) and cell_text(cell)[-1].isalpha():
            remedy = "Keep units out of the cells, and in the header"
        return InputError(
            f"{self.path}, line {self.lines[index]}: {cell!r:.60} in column {self.label(column)} "
            f"is not {expected}. {remedy}."
        )


def cell_text(cell: CellValue) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
