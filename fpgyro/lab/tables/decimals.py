"""Numbers as they are written in tables: decimal points or commas, and groups of digits."""

import math
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

from fpgyro.errors import InputError
from fpgyro.lab.shared.messages import argument

#: Text, or a number that a spreadsheet stored as such.
CellValue: TypeAlias = str | float

_MISSING = {"", "nan", "na", "n/a", "n.a.", "#n/a", "<na>", "null", "none", "-", "--", "–", "—"}


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][-+]?[0-9]+)?")


_NUMBER = {".": _grammar(".", ","), ",": _grammar(",", ".")}
# Fortran writes an exponent with D.
_PLAIN = {".": str.maketrans("dD", "ee", ", '’"), ",": str.maketrans(",dD", ".ee", ". '’")}
_WITH_UNIT_OR_COLON = re.compile(
    r"-?[0-9]+(?:[.,][0-9]+)? ?[^\W\d]{1,7}"
    r"|(?:[-0-9./]{6,10}[ T]|[-+])?[0-9]+(?::[0-5][0-9]){1,2}(?:[.,][0-9]+)?"
)
_OTHER = {".": ",", ",": "."}


def is_number(cell: CellValue) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return not isinstance(cell, str) or bool(
        _NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell)
    )


def is_value(cell: CellValue) -> bool:
    """Whether the cell is a number, one with a unit, or a time of day."""
    return is_number(cell) or bool(_WITH_UNIT_OR_COLON.fullmatch(str(cell)))


def is_missing(cell: CellValue) -> bool:
    """Whether the cell is empty or says that there is no value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def to_float(cell: CellValue, mark: str) -> float | None:
    """The cell's value: NaN if it is missing, None if it is not a finite number."""
    if not isinstance(cell, str):
        value = cell
    elif _NUMBER[mark].fullmatch(cell):
        value = float(cell.translate(_PLAIN[mark]))
    else:
        return math.nan if is_missing(cell) else None
    return value if math.isfinite(value) else None


def decimal_mark(
    name: str, lines: Iterable[Any], columns: Iterable[Iterable[CellValue]], separator: str
) -> str:
    """The decimal mark that the cells prove. 1,234 and 1.234 prove nothing by themselves."""
    proof: dict[str, tuple[int, str]] = {}
    unsure: dict[str, tuple[int, str]] = {}
    grouped = False  # some cell, such as 1,234.5, shows that thousands are marked
    suspect = separator == ";"  # a lone point may mark thousands
    for column in columns:
        hundreds = pointed = False
        for line, cell in zip(lines, column, strict=True):
            if not isinstance(cell, str):
                continue
            if "." not in cell and "," not in cell:
                hundreds |= len(cell) == 3 and cell.isdigit()
                continue
            marks = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell)]
            if len(marks) == 2:
                unsure.setdefault("." if "." in cell else ",", (line, cell))
                pointed = True
            elif marks:
                proof.setdefault(marks[0], (line, cell))
                grouped |= _OTHER[marks[0]] in cell
        suspect |= hundreds and pointed and separator != ","
    if len(proof) == 2:
        (first, one), (second, other) = sorted(proof.values())
        raise InputError(
            f"{name}, line {second}: {other!r} and {one!r} on line {first} have different "
            "decimal marks. Use points or commas throughout."
        )
    mark = next(iter(proof), ".")
    unproven = unsure.get(_OTHER[mark]) if not grouped else None
    if not proof and suspect:
        unproven = unproven or unsure.get(".")
    if unproven:
        raise InputError(
            f"{name}, line {unproven[0]}: the mark in {unproven[1]!r} may be decimal or separate "
            f"thousands. Pass the decimal mark: {argument('decimal', '.')} or "
            f"{argument('decimal', ',')}."
        )
    return mark
