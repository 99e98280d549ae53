"""A text file as rows of cells, whatever its encoding and separator."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import chardet
import clevercsv

from fpgyro.errors import InputError
from fpgyro.lab.tables.decimals import is_number
from fpgyro.lab.tables.rows import TYPOGRAPHY, Row, check_cells

# Only names are at stake, and µ is the same byte in Latin-1, Windows and Mac code pages.
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]

COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//|!")  # but not a spreadsheet's #DIV/0!
# A unit in brackets belongs to the name before it.
_WORD = re.compile(r'"[^"]*"|[(\[][^)\]]*[)\]](?!\S)|\S+(?: [(\[][^)\]]*[)\]])?')

# Commas and spaces inside a number or a date part no cells. A lone 1,5 is two cells.
_NUMBER = re.compile(
    r'"[^"]*"|(?<![^\s;|])(?!^[^\s;|]*$)[-+]?\d[\d.]*,\d+(?:[eE][-+]?\d+)?(?![^\s;|])'
    r"|[-+]?\.?\d(?:[-+\d.:/eEdDT]| (?=\d\d?:\d\d))*|(?i:nan)"
)
_PADDING = re.compile(r" *([\t;|, ]) *")
_TWO_NUMBERS = re.compile(r"(?<![^\t;|, ])0(?: |[\t;|,](?:.*[\t;|,])?)0(?![^\t;|, ])")


def _decode(raw: bytes, path: Path) -> str:
    if not (name := chardet.detect(raw.rstrip(b"\x1a"), include_encodings=_ENCODINGS)["encoding"]):
        raise InputError(
            f"{path} is not a text table or a workbook, or is damaged. Save it as CSV. "
            "Images are read by read_frames (fpgyro profiles)."
        )
    text = raw.decode(name, errors="replace")
    return text.translate(TYPOGRAPHY).replace("\r\n", "\n").replace("\r", "\n")


def _lines(text: str) -> Iterator[str]:
    return (match[1] for match in re.finditer(r"(.*)\n?", text))


def _sample(text: str) -> list[str]:
    """The last lines that hold two numbers, with each number as 0 and without padding."""
    lines = (line[:2000].strip() for line in reversed(text[-1_000_000:].splitlines()))
    masked = (_PADDING.sub(r"\1", _NUMBER.sub("0", x)) for x in lines if not COMMENT.match(x))
    return list(islice((x for x in masked if _TWO_NUMBERS.search(x)), 50))


def _words(text: str, width: int) -> Iterator[Row]:
    """Rows whose cells are parted by spaces. Those of numbers have `width` cells."""
    for number, line in enumerate(_lines(text), 1):
        line = re.sub(r"^\s*(#+|%|//|!) *", r"\1", line).strip()
        words, names = _WORD.findall(line), re.split(r"\s{2,}", line)
        # Names that hold spaces stand further apart.
        cells = names if len(names) == width < len(words) else words
        yield Row(number, [cell.strip('"') for cell in cells])


def _fields(text: str, separator: str, path: Path) -> Iterator[Row]:
    lines = (line + "\n" for line in _lines(text))
    reader, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            # An open quotation mark swallows the rows below it.
            swallowed = (re.split(f"[\n{separator}]", cell)[1:] for cell in cells if "\n" in cell)
            if reader.line_num > start and any(sum(map(is_number, x)) > 1 for x in swallowed):
                raise InputError(f"{path}, line {start}: close the quotation mark.")
            yield Row.trimmed(start, [cell.strip() for cell in cells])
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: close the quotation mark ({error}).") from None


def read(content: bytes, path: Path) -> tuple[Iterator[Row], str]:
    """The rows that are not empty, and the separator."""
    text = _decode(content, path)
    sample = _sample(text) or ["0,0"]
    dialect = clevercsv.Sniffer().sniff("\n".join(sample), delimiters="\t;|, ")
    separator = (dialect and dialect.delimiter) or " "
    check_cells(path, max(2 * text.count("\n"), text.count(separator) * (separator != " ")))
    width = len(sample[0].split())
    rows = _words(text, width) if separator == " " else _fields(text, separator, path)
    return (row for row in rows if row.cells), separator
