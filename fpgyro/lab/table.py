"""The header and the body of a table, apart from titles, comments and footers."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab import headers
from fpgyro.lab.cells import Row, read_rows
from fpgyro.lab.decimals import Cell, decimal_mark, is_missing, is_number, to_float
from fpgyro.lab.headers import Header
from fpgyro.lab.report import argument, some
from fpgyro.units import Array

_MOST_TITLE_ROWS = 500
_MOST_COLUMNS = 50_000
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//")  # but not a spreadsheet's #DIV/0!
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|median|min|max|sd|std|count):?")


@dataclass(frozen=True)
class Table:
    """Rows of cells under one header for each column. A file without a header has empty ones."""

    path: Path
    header_line: int | None
    headers: list[Header]
    rows: list[Row]
    separator: str

    @property
    def where(self) -> str:
        """The file and its header's line, for messages."""
        return f"{self.path}, line {self.header_line or self.rows[0].line}"

    def label(self, column: int) -> str:
        """A column's number, counted from 1, and its name."""
        text = self.headers[column].text
        return f"{column + 1} ({text!r:.40})" if text else str(column + 1)

    def cells(self, column: int) -> list[Cell]:
        """One cell from each row."""
        return [row.at(column) for row in self.rows]

    def numeric_columns(self) -> list[int]:
        """The columns that hold any number, or should: to skip one could shift later times."""
        return [
            i
            for i, header in enumerate(self.headers)
            if any(is_number(row.at(i)) for row in self.rows)
            or header.role == "density"
            or re.fullmatch(r"[xy][0-9]+", header.name)
            or headers.time_in_name(header.text)
            or (not header.text and all(_text(row.at(i)).lower() == "nan" for row in self.rows))
        ]

    def counts_rows(self, column: int) -> bool:
        """Whether the column is an index: 0, 1, 2, … or 1, 2, 3, …"""
        values = [to_float(cell, ".") for cell in self.cells(column)]
        return any(values == list(range(first, first + len(values))) for first in (0, 1))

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
        lines = [row.line for row in self.rows]
        return given or decimal_mark(
            str(self.path), lines, map(self.cells, columns), self.separator
        )

    def numbers(self, column: int, mark: str) -> Array:
        """A column's values, NaN where missing."""
        cells = self.cells(column)
        parsed = {cell: to_float(cell, mark) for cell in set(cells)}  # long tables repeat a lot
        values = [parsed[cell] for cell in cells]
        if None in values:
            row = self.rows[values.index(None)]
            raise InputError(
                f"{self.path}, line {row.line}: {row.at(column)!r:.60} in column "
                f"{self.label(column)} is not a finite number with the decimal mark {mark!r}. "
                "Correct it, empty the cell, or start the line with # to skip it."
            )
        return np.array(values, dtype=float)


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and bool(_COMMENT.match(first))


def _unit_in(cell: Cell) -> str:
    text = _text(cell).strip("()[]")
    return "" if is_missing(text) else text


def _is_units(row: Row) -> bool:
    """Whether the row gives the units of the names above it, or dashes in their place."""
    words = {headers.plain(_unit_in(cell)) for cell in row.cells}
    known = headers.LENGTH_UNITS.keys() | headers.TIME_UNITS.keys()
    return not any(map(is_number, row.cells)) and (words == {""} or not words.isdisjoint(known))


def _with_unit(name: str, unit: str, where: str) -> str:
    stated, word = headers.understand(name).unit, headers.plain(unit)
    if not (stated and unit):
        return f"{name} ({unit})" if unit and not re.search(r"[0-9] ?[a-z]+$", name) else name
    spellings = headers.LENGTH_UNITS | headers.TIME_UNITS
    if spellings.get(stated) != spellings.get(word):
        raise InputError(f"{where}: the unit {unit!r} contradicts the name {name!r}. Correct one.")
    return name


def _looks_like_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if not is_missing(cell)]
    numbers = sum(map(is_number, filled))
    return not _is_comment(row) and numbers > 0 and (is_number(filled[0]) or numbers > 1)


def _heads_table(rows: list[Row], named: Collection[str]) -> bool:
    """Whether the first row names positions or times, and numbers stand below that name."""
    below = [row for row in rows[1:] if not _is_comment(row)][:3]
    # Of several comments in a row, only the last can be the header.
    if not below or len(rows[0].cells) < 2 or (_is_comment(rows[0]) and _is_comment(rows[1])):
        return False
    return any(
        any(is_number(row.at(column)) for row in below)
        and (
            headers.understand(cell).role in ("radius", "line", "time")
            or headers.plain(cell) in named
        )
        for column, cell in enumerate(rows[0].cells)
        if isinstance(cell, str) and not is_number(cell)
    )


def _locate(rows: list[Row], named: Collection[str]) -> tuple[int | None, int]:
    """The index of the header, if any, and of the first row below it."""
    top = rows[:_MOST_TITLE_ROWS]
    data = [len(row.cells) > 1 and _looks_like_data(row) for row in top]
    header = None
    for i, row in enumerate(top):
        # A title such as "radius (mm), 18" can pass for the header until the true one comes.
        continues = header is not None and (
            _is_units(row) or _is_comment(row) or row.cells == top[header].cells
        )
        numeric = 2 * sum(map(is_number, row.cells)) > sum(cell != "" for cell in row.cells)
        if not continues and _heads_table(top[i : i + 30], named):
            header = i
        elif data[i] and ((header is not None and numeric) or (i >= 4 and all(data[i - 4 : i]))):
            break
    if header is not None:
        return header, header + 1
    if not any(data):
        return None, len(rows)
    first = data.index(True)
    corner, *under = (row.at(0) for row in rows[first : first + 3])
    if corner == "" and len(rows[first].cells) > 2 and under and all(map(is_number, under)):
        return first, first + 1  # times across the top, with an empty corner
    if first > 1 and _is_units(rows[first - 1]) and len(rows[first - 2].cells) > 1:
        return first - 2, first - 1
    if first and len(rows[first - 1].cells) >= len(rows[first].cells):
        above = rows[first - 1]
        if _is_comment(above) or not is_number(above.cells[-1]):
            return first - 1, first
        # A setting such as "frequency, 7", unless it is a row of data with a slip in it.
        return None, first - bool(re.search(r"[0-9#]|^inf", _text(above.cells[0])))
    return None, first


def _body(rows: list[Row], header: Row | None) -> list[Row]:
    repeated = header.cells if header else None
    body = [row for row in rows if not _is_comment(row) and row.cells != repeated]
    while body:
        label = next(cell for cell in body[-1].cells if cell != "")
        if any(map(is_number, body[-1].cells)) and not _SUMMARY.fullmatch(_text(label).lower()):
            break
        body.pop()
    return body


def _could_be_split(cells: Sequence[Cell]) -> bool:
    """Whether unquoted decimal commas or thousands marks may have made two cells of one."""
    texts = [_text(cell) for cell in cells]
    tail = r"[0-9]{3}(\.[0-9]+)?" if any("." in text for text in texts) else r"[0-9]+([eE].*)?"
    return any(
        re.fullmatch(r"[-+]?[0-9]+", left) and re.fullmatch(tail, right)
        for left, right in pairwise(texts)
    )


def _check_alignment(table: Table, named: int) -> None:
    """Refuse rows whose cells may have slipped out of their columns."""
    for row in table.rows:
        longer = len(row.cells) > named and is_number(row.cells[named])
        if table.separator == " " and len(row.cells) != named:
            cause = "With spaces between cells, their columns are unknown. Use commas or tabs."
        elif table.separator == "," and longer and _could_be_split(row.cells):
            cause = "A comma may be part of a number. Use semicolons, or name every column."
        else:
            continue
        raise InputError(
            f"{table.path}, line {row.line} has {len(row.cells)} cells, but line "
            f"{table.header_line or table.rows[0].line} has {named}. {cause}"
        )
    shifted = all(len(row.cells) == named + 1 and is_number(row.cells[-1]) for row in table.rows)
    if shifted and table.counts_rows(0) and table.headers[0].text:
        raise InputError(
            f"{table.where}: the header is one cell short and the first column counts the rows, "
            "so the names may be shifted. Name every column."
        )


def read_table(path: Path, sheet: str | None = None, named: Iterable[object] = ()) -> Table:
    """Read a table. A row that holds one of the `named` columns is taken for the header."""
    rows, separator = read_rows(path, sheet)
    wanted = {
        headers.plain(name) for name in named if isinstance(name, str) and not is_number(name)
    }
    at, first = _locate(rows, wanted)
    header = None if at is None else rows[at]
    names = [_text(cell) for cell in header.cells] if header else []
    if header and first < len(rows) and _is_units(rows[first]):
        where = f"{path}, line {rows[first].line}"
        names = [
            _with_unit(name, _unit_in(rows[first].at(i)), where) for i, name in enumerate(names)
        ]
        first += 1
    body = _body(rows[first:], header)
    if len(body) < 2:
        raise InputError(
            f"{path} holds no table: it needs two or more rows, each with a position and a "
            "value, separated by commas, semicolons, tabs or spaces."
            + ("" if separator else f" To choose a sheet, pass {argument('sheet', 'Sheet2')}.")
        )
    width = max(len(names), *(len(row.cells) for row in body))
    if width > _MOST_COLUMNS or width * len(body) > 50_000_000:
        raise InputError(
            f"{path} spans {len(body):,} rows and {width:,} columns, above the limits of "
            f"{_MOST_COLUMNS:,} columns and 50,000,000 places. Keep fewer."
        )
    understood = [headers.understand(name) for name in names + [""] * (width - len(names))]
    table = Table(path, header.line if header else None, understood, body, separator)
    if header or separator == " ":
        _check_alignment(table, len(names) or len(body[0].cells))
    return table
