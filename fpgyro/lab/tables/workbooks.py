"""Rows of typed cells: a DataFrame, .xlsx through openpyxl, and .xls and .ods through calamine."""

import datetime
import io
import numbers
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from fpgyro.errors import InputError
from fpgyro.lab.shared.limits import MOST_UNPACKED_BYTES
from fpgyro.lab.shared.messages import argument, decoding, some
from fpgyro.lab.tables.decimals import CellValue, is_number
from fpgyro.lab.tables.headers import time_in_name, understand
from fpgyro.lab.tables.rows import TYPOGRAPHY, Row, check_cells

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# Day 0 of Excel's two calendars, by the year in which their first days fall.
_EPOCHS = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}

#: By name: whether a sheet is visible, and a function that gives its rows of values.
Sheets: TypeAlias = dict[str, tuple[bool, Callable[[], Iterable[Any]]]]


def _cell(value: Any) -> CellValue:
    """Dates and durations become text, which is then read as it is from a text file."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    if type(value) is datetime.date:  # calamine's word for a stamp at midnight
        value = datetime.datetime.combine(value, datetime.time())
    sign = "+"  # of a duration
    if isinstance(value, datetime.datetime) and value.year in _EPOCHS:  # a time of day past 24 h
        value, sign = value - _EPOCHS[value.year], ""
    if isinstance(value, pd.Timedelta):  # nobody typed it, so its fields are in no doubt
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.days < 0 else sign
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value).translate(TYPOGRAPHY).strip()


def _rows(values: Iterable[Any], path: Path) -> Iterator[Row]:
    count = 0
    for line, cells in enumerate(values, 1):
        check_cells(path, count := count + len(cells))
        if (row := Row.trimmed(line, [_cell(value) for value in cells])).cells:
            yield row


def _xlsx(content: bytes) -> Sheets:
    """An xlsx file's sheets. openpyxl streams rows, where calamine would fill the empty space."""
    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers record a wrong size
    return {
        sheet.title: (sheet.sheet_state == "visible", partial(sheet.iter_rows, values_only=True))
        for sheet in sheets
    }


def _other(content: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def values(name: str) -> Iterable[Any]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {
        sheet.name: (sheet.visible == SheetVisibleEnum.Visible, partial(values, sheet.name))
        for sheet in book.sheets_metadata
    }


def _choose(sheets: Sheets, path: Path, name: str | None) -> str:
    if name is not None:
        for title in sheets:
            if title.strip().casefold() == str(name).strip().casefold():
                return title
        raise InputError(f"{path} has no sheet {name!r}. It has {some(map(repr, sheets), 20)}.")

    def is_table(values: Iterable[Any]) -> bool:
        return (
            sum(sum(map(is_number, row.cells)) > 1 for row in islice(_rows(values, path), 500)) > 1
        )

    tables = [
        title for title, (visible, values) in sheets.items() if visible and is_table(values())
    ]
    if len(tables) > 1:
        timed = " To read a sheet for each time as one run, put the profiles side by side."
        raise InputError(
            f"{path} has numbers on several sheets: {some(tables)}. Choose one, like "
            f"{argument('sheet', tables[0])}." + timed * all(map(time_in_name, tables))
        )
    return tables[0] if tables else next(iter(sheets))


def of_frame(frame: pd.DataFrame, path: Path) -> tuple[Iterator[Row], bool]:
    """The rows of a DataFrame, and whether the first holds its names."""
    names, index = list(frame.columns), frame.index
    named = names != list(range(len(names))) or any(index.names) or bool(frame.columns.name)
    if (across := understand(str(frame.columns.name))).unit:  # as after a pivot
        prefix = "r=" * (across.role == "radius")
        names = [x if isinstance(x, str) else f"{prefix}{x} {across.unit}" for x in names]
    wide = named and all(time_in_name(str(name)) for name in names)
    placed = any(understand(str(name)).is_position for name in names)
    counts = index.equals(pd.RangeIndex(len(index))) or (placed and index.dtype.kind in "iu")
    if wide or any(index.names) or not counts:
        names, frame = [*index.names, *names], frame.reset_index(allow_duplicates=True)
    check_cells(path, frame.size)
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return _rows(chain([names] * named, cells), path), named


def read(content: bytes, path: Path, sheet: str | None) -> Iterator[Row]:
    """The rows of the sheet that is named, or of the only one with numbers."""
    with decoding(path, "a workbook"):
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist() if content.startswith(ZIP) else []
        if sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to over {MOST_UNPACKED_BYTES / 1e6:.0f} MB, the limit. "
                "Save one sheet."
            )
        xlsx = parts and not any(x.filename in ("mimetype", "xl/workbook.bin") for x in parts)
        sheets = (_xlsx if xlsx else _other)(content)
        return iter(list(_rows(sheets[_choose(sheets, path, sheet)][1](), path)))
