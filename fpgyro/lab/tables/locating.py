"""Find the header and the body of a table, apart from titles, comments and footers."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.shared.clock import TIME_UNITS
from fpgyro.lab.shared.lengths import LENGTH_UNITS
from fpgyro.lab.shared.report import argument
from fpgyro.lab.tables import headers, text, workbooks
from fpgyro.lab.tables.decimals import Cell, is_missing, is_number, is_value
from fpgyro.lab.tables.rows import MOST_CELLS, Row, Rows
from fpgyro.lab.tables.table import Table, cell_text

MOST_BYTES = 100_000_000
_MOST_TITLE_ROWS = 500
_MOST_COLUMNS = 50_000
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//")  # but not a spreadsheet's #DIV/0!
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|median|min|max|sd|std|count):?")


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and bool(_COMMENT.match(first))


def _unit_in(cell: Cell) -> str:
    text = cell_text(cell).strip("()[]")
    return "" if is_missing(text) else text


def _is_units(row: Row) -> bool:
    """Whether the row gives the units of the names above it, or dashes in their place."""
    words = {headers.plain(_unit_in(cell)) for cell in row.cells}
    known = LENGTH_UNITS.keys() | TIME_UNITS.keys()
    return not any(map(is_number, row.cells)) and (words == {""} or not words.isdisjoint(known))


def _with_unit(name: str, unit: str, where: str) -> str:
    stated, word = headers.understand(name).unit, headers.plain(unit)
    if not (stated and unit):
        return f"{name} ({unit})" if unit and not re.search(r"[0-9] ?[a-z]+$", name) else name
    spellings = LENGTH_UNITS | TIME_UNITS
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
        any(is_value(row.at(column)) and any(map(is_number, row.cells)) for row in below)
        and (
            headers.understand(cell).role in ("radius", "line", "time")
            or headers.plain(cell) in named
        )
        for column, cell in enumerate(rows[0].cells)
        if isinstance(cell, str) and not is_number(cell)
    )


def _locate(top: list[Row], named: Collection[str]) -> tuple[int | None, int]:
    """The index of the header, if any, and of the first row below it."""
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
        return None, MOST_CELLS
    first = data.index(True)
    corner, *under = (row.at(0) for row in top[first : first + 3])
    if is_missing(corner) and len(top[first].cells) > 2 and under and all(map(is_number, under)):
        return first, first + 1  # times across the top, with an empty corner
    if first > 1 and _is_units(top[first - 1]) and len(top[first - 2].cells) > 1:
        return first - 2, first - 1
    if first and len(top[first - 1].cells) >= len(top[first].cells):
        above = top[first - 1]
        if _is_comment(above) or not is_number(above.cells[-1]):
            return first - 1, first
        # A setting such as "frequency, 7", unless it is a row of data with a slip in it.
        return None, first - bool(re.search(r"[0-9#]|^inf", cell_text(above.cells[0])))
    return None, first


def _body(rows: Rows, header: Row | None) -> Rows:
    repeated = header.cells if header else None
    kept = (not _is_comment(row) and row.cells != repeated for row in rows)
    body = rows.part(np.fromiter(kept, bool, len(rows)))
    for end in range(len(body), 0, -1):
        cells = body[end - 1].cells
        label = next(cell for cell in cells if cell != "")
        if any(map(is_number, cells)) and not _SUMMARY.fullmatch(cell_text(label).lower()):
            return body.part(slice(end))
    return body.part(slice(0))


def _captions(row: Row) -> list[str]:
    """The row's cells, if they are two or more times with units. Each goes on to the right."""
    times = [headers.time_in_name(cell_text(cell)) for cell in row.cells if cell != ""]
    if len(times) < 2 or not all(time and time[1] for time in times):
        return []
    texts = [cell_text(cell) for cell in row.cells]
    for i in range(1, len(texts)):
        texts[i] = texts[i] or texts[i - 1]
    return texts


def _could_be_split(cells: Sequence[Cell]) -> bool:
    """Whether unquoted decimal commas or thousands marks may have made two cells of one."""
    texts = [cell_text(cell) for cell in cells]
    tail = r"[0-9]{3}(\.[0-9]+)?" if any("." in text for text in texts) else r"[0-9]+([eE].*)?"
    return any(
        re.fullmatch(r"[-+]?[0-9]+", left) and re.fullmatch(tail, right)
        for left, right in pairwise(texts)
    )


def _check_alignment(table: Table, named: int) -> None:
    """Refuse rows whose cells may have slipped out of their columns."""
    for row in table.rows.part(table.rows.lengths != named):
        longer = len(row.cells) > named and is_number(row.cells[named])
        if table.separator == " " and len(row.cells) != named:
            cause = "With spaces between cells, their columns are unknown. Use commas or tabs."
        elif table.separator == "," and longer and _could_be_split(row.cells):
            cause = "A comma may be part of a number. Use semicolons, or name every column."
        else:
            continue
        raise InputError(
            f"{table.path}, line {row.line} has {len(row.cells)} cells, but line "
            f"{table.header_line or table.rows.lines[0]} has {named}. {cause}"
        )
    shifted = all(len(row.cells) == named + 1 and is_number(row.cells[-1]) for row in table.rows)
    if shifted and table.counts_rows(0) and table.headers[0].text:
        raise InputError(
            f"{table.where}: the header is one cell short and the first column counts the rows, "
            "so the names may be shifted. Name every column."
        )


def _read_rows(path: Path, sheet: str | None) -> tuple[Rows, str]:
    """The rows that are not empty, and the separator: none for a workbook."""
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, above the limit of {MOST_BYTES / 1e6:.0f} MB for "
            "a table. Keep fewer times or positions."
        )
    content = path.read_bytes()
    if content.startswith((workbooks.ZIP, workbooks.OLD_EXCEL)):
        return workbooks.read(content, path, sheet), ""
    if sheet is not None:
        raise InputError(f"{path} is not a workbook and has no sheets. Leave out sheet.")
    return text.read(content, path)


def read_table(
    path: Path, sheet: str | None = None, named: Iterable[object] = (), frame: Any = None
) -> Table:
    """Read a file, or a DataFrame that `path` names. A row with a `named` column is the header."""
    if frame is None:
        rows, separator = _read_rows(path, sheet)
        wanted = {headers.plain(x) for x in named if isinstance(x, str) and not is_number(x)}
        at, first = _locate(list(rows.part(slice(_MOST_TITLE_ROWS))), wanted)
    else:
        (rows, has_names), separator = workbooks.of_frame(frame, path), ""
        at, first = (0, 1) if has_names and len(rows) else (None, 0)
    header = None if at is None else rows[at]
    names = [cell_text(cell) for cell in header.cells] if header else []
    if header and first < len(rows) and _is_units(rows[first]):
        where = f"{path}, line {rows[first].line}"
        names = [
            _with_unit(name, _unit_in(rows[first].at(i)), where) for i, name in enumerate(names)
        ]
        first += 1
    captions = _captions(rows[at - 1]) if at else []
    if header and first < len(rows) and (below := _captions(rows[first])):
        captions, first = below, first + 1
    body = _body(rows.part(slice(first, None)), header)
    if len(body) < 2:
        raise InputError(
            f"{path} holds no table: it needs two or more rows, each with a position and a "
            "value, separated by commas, semicolons, tabs or spaces."
            + ("" if separator else f" To choose a sheet, pass {argument('sheet', 'Sheet2')}.")
        )
    width = max(len(names), int(body.lengths.max()))
    if width > _MOST_COLUMNS or width * len(body) > 50_000_000:
        raise InputError(
            f"{path} spans {len(body):,} rows and {width:,} columns, above the limits of "
            f"{_MOST_COLUMNS:,} columns and 50,000,000 places. Keep fewer."
        )
    understood = [headers.understand(name) for name in names + [""] * (width - len(names))]
    line, captions = header.line if header else None, captions + captions[-1:] * width
    table = Table(path, line, understood, body, separator, captions)
    if header or separator == " ":
        _check_alignment(table, len(names) or len(body[0].cells))
    return table
