"""A table's cells under their headers, and the numbers in them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.shared.report import some
from fpgyro.lab.tables import headers
from fpgyro.lab.tables.decimals import Cell, decimal_mark, is_number, is_value, to_float
from fpgyro.lab.tables.headers import Header
from fpgyro.lab.tables.rows import Rows
from fpgyro.units import Array


@dataclass(frozen=True)
class Table:
    """Rows of cells under one header for each column. A file without a header has empty ones."""

    path: Path
    header_line: int | None
    headers: list[Header]
    rows: Rows
    separator: str
    captions: list[str]  # a time over each column, from a row of its own; or none

    @property
    def where(self) -> str:
        """The file and its header's line, for messages."""
        return f"{self.path}, line {self.header_line or self.rows.lines[0]}"

    def label(self, column: int) -> str:
        """A column's number, counted from 1, and its name."""
        text = self.headers[column].text
        return f"{column + 1} ({text!r:.40})" if text else str(column + 1)

    def numeric_columns(self) -> list[int]:
        """The columns that hold any number, or should: to skip one could shift later times."""
        return [
            i
            for i, header in enumerate(self.headers)
            if any(map(is_number, self.rows.column(i)))
            or (header.is_position and any(map(is_value, self.rows.column(i))))
            or header.role == "density"
            or re.fullmatch(r"[xy][0-9]+", header.name)
            or headers.time_in_name(header.text)
            or (not header.text and all(cell_text(x).lower() == "nan" for x in self.rows.column(i)))
        ]

    def counts_rows(self, column: int) -> bool:
        """Whether the column is an index: 0, 1, 2, … or 1, 2, 3, …"""
        cells = self.rows.column(column)
        return any(
            all(to_float(x, ".") == i for i, x in enumerate(cells, first)) for first in (0, 1)
        )

    def find(self, column: str | int, name: str) -> int:
        """The column that the user means by a name, or by a number counted from 1."""
        if isinstance(column, str):
            wanted = headers.plain(column)
            matches = [i for i, h in enumerate(self.headers) if headers.plain(h.text) == wanted]
            if len(matches) == 1:
                return matches[0]
        if re.fullmatch(r"[0-9]{1,9}", str(column)) and 1 <= int(column) <= len(self.headers):
            return int(column) - 1
        raise InputError(
            f"{self.where}: {name} = {column!r} does not name one column. Give a name, or a "
            f"number counted from 1: {some(map(self.label, range(len(self.headers))), 12)}."
        )

    def mark(self, columns: Iterable[int], given: str | None) -> str:
        """The decimal mark, as given or as these columns show it."""
        cells = map(self.rows.column, columns)
        return given or decimal_mark(str(self.path), self.rows.lines, cells, self.separator)

    def numbers(self, column: int, mark: str) -> Array:
        """A column's values, NaN where missing."""
        values = np.empty(len(self.rows))
        parsed = lru_cache(2**14)(lambda cell: to_float(cell, mark))  # long tables repeat a lot
        for i, cell in enumerate(self.rows.column(column)):
            if (value := parsed(cell)) is None:
                raise self.unreadable(i, column, f"a finite number with the decimal mark {mark!r}")
            values[i] = value
        return values

    def unreadable(self, index: int, column: int, expected: str) -> InputError:
        """The error for a cell that is not what was `expected`."""
        row = self.rows[index]
        cell = row.at(column)
        remedy = "Correct it, empty the cell, or start the line with # to skip it"
        if len(row.cells) == 1 and headers.time_in_name(cell_text(cell)):
            remedy = (
                "The profiles seem to stand one below another, each under its time. Put them side "
                "by side, or add a column of times"
            )
        elif is_value(cell) and cell_text(cell)[-1].isalpha():
            remedy = "Keep units out of the cells, and in the header"
        return InputError(
            f"{self.path}, line {row.line}: {cell!r:.60} in column {self.label(column)} is not "
            f"{expected}. {remedy}."
        )


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
