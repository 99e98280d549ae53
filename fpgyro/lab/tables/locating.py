"""Find the header and the body of a table, apart from titles, comments and footers."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.headings import LENGTH_UNITS, TIME_UNITS, heading, plain
from fpgyro.lab.shared.limits import MOST_BYTES
from fpgyro.lab.shared.messages import argument
from fpgyro.lab.tables import headers, text, workbooks
from fpgyro.lab.tables.decimals import CellValue, is_missing, is_number, is_value
from fpgyro.lab.tables.rows import Row, as_array
from fpgyro.lab.tables.table import DataTable, cell_text

_MOST_TITLE_ROWS = 500  # in which the header is sought
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|median|min|max|sd|std|count):?")


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and bool(text.COMMENT.match(first))


def _unit_in(cell: CellValue) -> str:
    text = cell_text(cell).strip("()[]")
    return "" if is_missing(text) else text


def _is_units(row: Row) -> bool:
    """Whether the row gives the units of the names above it, or dashes in their place."""
    words = {plain(_unit_in(cell)) for cell in row.cells}
    known = LENGTH_UNITS.keys() | TIME_UNITS.keys()
    return not any(map(is_number, row.cells)) and (words == {""} or not words.isdisjoint(known))


def _with_unit(name: str, unit: str, where: str) -> str:
    stated, both = heading(name), f"{name} ({unit})"
    if not (stated.unit and unit):
        return both if unit and not re.search(r"[0-9] ?[a-z]+$", name) else name
    below = heading(f"{stated.name} ({unit})").unit
    if stated.unit != below and {stated.unit, below} & {*LENGTH_UNITS, *TIME_UNITS}:
        raise InputError(f"{where}: the unit {unit!r} contradicts the name {name!r}. Correct one.")
    return name


def _looks_like_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if not is_missing(cell)]
    numbers = sum(map(is_number, filled))
    return not _is_comment(row) and numbers > 0 and (is_number(filled[0]) or numbers > 1)


def _heads_table(rows: list[Row], named: Collection[str]) -> bool:
    """Whether the first row names positions, times or velocities, with numbers below that name."""
    below = [row for row in rows[1:] if not _is_comment(row)][:3]
    # Of several comments in a row, only the last can be the header.
    if not below or len(rows[0].cells) < 2 or (_is_comment(rows[0]) and _is_comment(rows[1])):
        return False
    return any(
        any(is_value(row.at(column)) and any(map(is_number, row.cells)) for row in below)
        and (
            headers.understand(cell).role in ("radius", "line", "time")
            or plain(cell) in named
            or (heading(cell).is_velocity and not any(map(is_number, rows[0].cells)))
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
        # Units under names that we do not know, such as y and u, were taken for the names.
        names = top[header - 1].cells if header and _is_units(top[header]) else []
        header -= len(names) == len(top[header].cells) and not any(map(is_number, names))
        return header, header + 1
    if not any(data):
        return None, len(top)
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


def _is_footer(cells: Sequence[CellValue]) -> bool:
    """Whether the row could be a closing note or a total."""
    label = next(cell for cell in cells if cell != "")
    return not any(map(is_number, cells)) or bool(_SUMMARY.fullmatch(cell_text(label).lower()))


def _captions(row: Row) -> list[str]:
    """The row's cells, if they are two or more times with units. Each goes on to the right."""
    times = [headers.time_in_name(cell_text(cell)) for cell in row.cells if cell != ""]
    if len(times) < 2 or not all(time and time[1] for time in times):
        return []
    texts = [cell_text(cell) for cell in row.cells]
    return [texts[i] for i in np.maximum.accumulate([i * bool(x) for i, x in enumerate(texts)])]


def _could_be_split(cells: Sequence[CellValue]) -> bool:
    """Whether unquoted decimal commas or thousands marks may have made two cells of one."""
    texts = [cell_text(cell) for cell in cells]
    tail = r"[0-9]{3}(\.[0-9]+)?" if any("." in text for text in texts) else r"[0-9]+([eE].*)?"
    return any(
        re.fullmatch(r"[-+]?[0-9]+", left) and re.fullmatch(tail, right)
        for left, right in pairwise(texts)
    )


def _check_alignment(table: DataTable, named: int) -> None:
    """Refuse rows whose cells may have slipped from under the `named` columns, or the first row."""
    lengths = table.cells.shape[1] - (table.cells != "")[:, ::-1].argmax(axis=1)
    named, spaced = named or lengths[0], table.separator == " "
    for i in np.flatnonzero((lengths != named) & (table.separator in (" ", ","))):
        cells = table.cells[i, : lengths[i]].tolist()
        if spaced or (len(cells) > named and is_number(cells[named]) and _could_be_split(cells)):
            raise InputError(
                f"{table.path}, line {table.lines[i]} has {len(cells)} cells, but line "
                f"{table.header_line or table.lines[0]} has {named}. "
                + (
                    "With spaces between cells, their columns are unknown. Use commas or tabs."
                    if spaced
                    else "A comma may be part of a number. Use semicolons, or name every column."
                )
            )
    shifted = all(lengths == named + 1) and all(map(is_number, table.cells[:, named]))
    if shifted and table.counts_rows(0) and table.headers[0].text:
        raise InputError(
            f"{table.where}: the header is one cell short and the first column counts the rows, "
            "so the names may be shifted. Name every column."
        )


def _read_rows(path: Path, sheet: str | None) -> tuple[Iterator[Row], str]:
    """The rows that are not empty, and the separator: none for a workbook."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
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
) -> DataTable:
    """Read a file, or a DataFrame that `path` names. A row with a `named` column is the header."""
    if frame is None:
        rows, separator = _read_rows(path, sheet)
        top = list(islice(rows, _MOST_TITLE_ROWS))
        at, first = _locate(
            top, {plain(x) for x in named if isinstance(x, str) and not is_number(x)}
        )
    else:
        (rows, has_names), separator = workbooks.of_frame(frame, path), "\t"
        top = list(islice(rows, _MOST_TITLE_ROWS))
        at, first = (0, 1) if has_names and top else (None, 0)
    header = None if at is None else top[at]
    names = [cell_text(cell) for cell in header.cells] if header else []
    if header and first < len(top) and _is_units(top[first]):
        where = f"{path}, line {top[first].line}"
        names = [
            _with_unit(name, _unit_in(top[first].at(i)), where) for i, name in enumerate(names)
        ]
        first += 1
    captions = _captions(top[at - 1]) if at else []
    if header and first < len(top) and (below := _captions(top[first])):
        captions, first = below, first + 1
    rest = chain(top[first:], rows) if header or first < len(top) else ()
    body = (row for row in rest if not _is_comment(row) and row.cells != (header and header.cells))
    cells, lines = as_array(body, len(names), path)
    end = next((i for i in range(len(cells), 0, -1) if not _is_footer(cells[i - 1].tolist())), 0)
    if end < 2:
        raise InputError(
            f"{path} holds no table: it needs two or more rows, each with a position and a "
            "value, separated by commas, semicolons, tabs or spaces."
            + ("" if separator else f" To choose a sheet, pass {argument('sheet', 'Sheet2')}.")
        )
    width = max(len(names), 1 + int(np.flatnonzero((cells[:end] != "").any(axis=0))[-1]))
    understood = [headers.understand(name) for name in names + [""] * (width - len(names))]
    line, captions = header.line if header else None, captions + captions[-1:] * width
    title = "\n".join(" ".join(map(cell_text, row.cells)) for row in top[: at or 0])
    table = DataTable(
        path, line, understood, cells[:end, :width], lines[:end], separator, captions, title
    )
    if header or separator == " ":
        _check_alignment(table, len(names))
    return table
