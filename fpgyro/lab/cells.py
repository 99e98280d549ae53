"""A text file or a workbook as rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from fpgyro.errors import InputError
from fpgyro.lab.decimals import Cell, is_number
from fpgyro.lab.report import argument, some

MOST_BYTES = 100_000_000
MOST_CELLS = 10_000_000
_MOST_UNPACKED_BYTES = 500_000_000

# UTF-32 comes first: its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    "０１２３４５６７８９．−\xa0\u202f\u2009", "0123456789.-   ", "\ufeff\u200b\u200e\u200f\x1a"
)


class Row(NamedTuple):
    """The cells of one line that is not empty, up to the last that is filled."""

    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """The cell in a column, empty if the row is short."""
        return self.cells[column] if column < len(self.cells) else ""


def _row(line: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Only names are at stake, and µ is the same byte in Latin-1, Windows and Mac code pages.
        text = "\0" if encoding else raw.decode("cp1252", errors="replace")
    text = text.rstrip("\0") or text
    if re.search(r"[\x00-\x08]", text):
        raise InputError(
            f"{path} is not a text table or an .xlsx workbook, or is damaged. Save it as CSV. "
            "Images are read by read_frames (fpgyro profiles)."
        )
    return text.translate(_TYPOGRAPHY)


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(lines, 1):
            # A unit in brackets belongs to the name before it.
            words = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', re.sub(r"^#+ *", "#", line))
            yield _row(number, [word.strip('"') for word in words])
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    for cells in reader:
        yield _row(start, [cell.strip() for cell in cells])
        start = reader.line_num + 1


def _separator(lines: list[str]) -> str:
    filled = [line[:2000] for line in lines if line.strip(" \t,;")]
    sample = filled[:: len(filled) // 200 + 1]

    def score(separator: str) -> float:
        total = 0.0
        for line in sample:
            cells = [cell for cell in next(_split([line], separator)).cells if cell != ""]
            numbers = sum(map(is_number, cells))
            total += numbers / len(cells) if numbers > 1 else 0
        return total

    scores = {separator: score(separator) for separator in "\t;|, "}
    best = max(scores, key=scores.__getitem__)
    # Commas and spaces also occur inside cells, so the others win if they are at all plausible.
    return next((mark for mark in "\t;|" if scores[mark] > scores[best] / 4), best)


def _too_many_cells(path: Path) -> InputError:
    return InputError(
        f"{path} has more than {MOST_CELLS:,} cells, the limit. Keep fewer times or positions."
    )


def _text_rows(raw: bytes, path: Path) -> tuple[list[Row], str]:
    text = _decode(raw, path).replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_CELLS / 2:
        raise _too_many_cells(path)
    lines = text.split("\n")
    separator = _separator(lines)
    if (text.count(separator) if separator != " " else len(text.split())) > MOST_CELLS:
        raise _too_many_cells(path)
    rows: list[Row] = []
    try:
        rows.extend(row for row in _split(lines, separator) if row.cells)
    except csv.Error as error:
        raise InputError(
            f"{path}, after line {rows[-1].line if rows else 0}: the text cannot be split into "
            f"cells ({error}). Look for a quotation mark that is not closed."
        ) from None
    if rows and '"' in text:
        # An open quotation mark swallows the rows below it.
        for row in rows:
            if any(
                sum(is_number(part) for part in re.split(f"[\n{separator}]", cell)[1:]) > 1
                for cell in row.cells
                if isinstance(cell, str) and "\n" in cell
            ):
                raise InputError(f"{path}, line {row.line}: close the quotation mark.")
    return rows, separator


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).translate(_TYPOGRAPHY).strip()


def _sheet_rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers record a wrong size
    count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values)
        if count > MOST_CELLS:
            raise _too_many_cells(path)
        row = _row(line, [_cell(value) for value in values])
        if row.cells:
            yield row


def _choose_sheet(book: Any, path: Path, name: str | None) -> Any:
    if name is not None:
        for sheet in book.worksheets:
            if sheet.title.strip().casefold() == str(name).strip().casefold():
                return sheet
        raise InputError(f"{path} has no sheet {name!r}. It has {some(book.sheetnames, 20)}.")
    tables = [
        sheet
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
        and sum(sum(map(is_number, row.cells)) > 1 for row in islice(_sheet_rows(sheet, path), 500))
        > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"{path} has numbers on several sheets: {some(sheet.title for sheet in tables)}. "
            f"Choose one, like {argument('sheet', tables[0].title)}."
        )
    return tables[0] if tables else book.worksheets[0]


def _workbook_rows(raw: bytes, path: Path, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError(f"{path} unpacks to over 500 MB, the limit. Save one sheet.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return list(_sheet_rows(_choose_sheet(book, path, sheet), path))
    except InputError:
        raise
    except Exception as error:  # The zip and XML parsers raise many unrelated types.
        raise InputError(
            f"{path} is not an .xlsx workbook, or is damaged ({error}). Save it as .xlsx or CSV."
        ) from error


def read_rows(path: Path, sheet: str | None = None) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator: none for a workbook."""
    size = path.stat().st_size
    if size > MOST_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, above the limit of {MOST_BYTES / 1e6:.0f} MB for "
            "a table. Keep fewer times or positions."
        )
    raw = path.read_bytes()
    if raw.startswith(b"PK\x03\x04"):
        return _workbook_rows(raw, path, sheet), ""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel workbook. Save it as .xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{path} is not a workbook and has no sheets. Leave out sheet.")
    return _text_rows(raw, path)
