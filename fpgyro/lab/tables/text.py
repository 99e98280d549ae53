"""A text file as rows of cells, whatever its encoding and separator."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from fpgyro.errors import InputError
from fpgyro.lab.tables.decimals import is_number, is_value
from fpgyro.lab.tables.rows import MOST_CELLS, TYPOGRAPHY, Row, Rows, too_many_cells

# UTF-32 comes first: its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
            f"{path} is not a text table or a workbook, or is damaged. Save it as CSV. "
            "Images are read by read_frames (fpgyro profiles)."
        )
    return text.translate(TYPOGRAPHY).replace("\r\n", "\n").replace("\r", "\n")


def _lines(text: str) -> Iterator[str]:
    return (match[1] for match in re.finditer(r"(.*)\n?", text))


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(lines, 1):
            # A unit in brackets belongs to the name before it.
            words = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', re.sub(r"^#+ *", "#", line))
            yield Row.trimmed(number, [word.strip('"') for word in words])
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    for cells in reader:
        yield Row.trimmed(start, [cell.strip() for cell in cells])
        start = reader.line_num + 1


def _separator(text: str) -> str:
    def filled() -> Iterator[str]:
        return (line[:2000] for line in _lines(text) if line.strip(" \t,;"))

    sample = list(islice(filled(), 0, None, sum(1 for _ in filled()) // 200 + 1))

    def score(separator: str) -> float:
        total = 0.0
        for line in sample:
            cells = [cell for cell in next(_split([line], separator)).cells if cell != ""]
            numbers = sum(map(is_value, cells)) if any(map(is_number, cells)) else 0
            total += numbers / len(cells) if numbers > 1 else 0
        return total

    scores = {separator: score(separator) for separator in "\t;|, "}
    best = max(scores, key=scores.__getitem__)
    # Commas and spaces also occur inside cells, so the others win if they are at all plausible.
    return next((mark for mark in "\t;|" if scores[mark] > scores[best] / 4), best)


def read(content: bytes, path: Path) -> tuple[Rows, str]:
    """The rows that are not empty, and the separator."""
    text = _decode(content, path)
    if text.count("\n") > MOST_CELLS / 2:
        raise too_many_cells(path)
    separator, reached = _separator(text), 0
    if separator != " " and text.count(separator) > MOST_CELLS:
        raise too_many_cells(path)

    def checked() -> Iterator[Row]:
        nonlocal reached
        quoted = '"' in text
        for row in _split(_lines(text), separator):
            # An open quotation mark swallows the rows below it.
            if quoted and any(
                sum(is_number(part) for part in re.split(f"[\n{separator}]", cell)[1:]) > 1
                for cell in row.cells
                if isinstance(cell, str) and "\n" in cell
            ):
                raise InputError(f"{path}, line {row.line}: close the quotation mark.")
            reached = row.line
            yield row

    try:
        return Rows.of(checked(), path), separator
    except csv.Error as error:
        raise InputError(
            f"{path}, after line {reached}: the text cannot be split into cells ({error}). Look "
            "for a quotation mark that is not closed."
        ) from None
