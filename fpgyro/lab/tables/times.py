"""Times with colons in a table: elapsed, as 0:01:30, or from a clock, as 2024-03-05 10:59:30."""

import re
from collections.abc import Sequence

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.shared import clock
from fpgyro.lab.shared.report import Report, argument
from fpgyro.units import Array

_CLOCK = re.compile(
    r"(?:(?P<date>[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4})[ t]+)?"
    r"(?P<fields>[0-9]{1,4}(?::[0-5][0-9]){1,2}(?:[.,][0-9]+)?)"
    rf" ?(?:(?P<half>[ap])\.?m\.?|z|(?P<zone>{clock.ZONE}))?",
    re.IGNORECASE,
)


def is_clock(text: object) -> bool:
    return isinstance(text, str) and _CLOCK.fullmatch(text) is not None


def _days(dates: list[str | None], where: str) -> Array:
    """The start of each day, in s. Only a year that stands first shows the order of the rest."""
    if len(set(dates)) == 1:
        return np.zeros(len(dates))
    fields = [re.split("[-./]", date or "") for date in dates]
    starts = [clock.moment(*each, 0, 0, 0) if len(each[0]) == 4 else None for each in fields]
    if None in starts:
        raise InputError(
            f"{where}: the date changes, and {dates[starts.index(None)]!r} is ambiguous. "
            "Write every date like 2024-03-05, or give elapsed time."
        )
    return np.array(starts, dtype=float)


def clock_seconds(texts: Sequence[str], unit: str | None, where: str, report: Report) -> Array:
    """Elapsed seconds. Times of day count from the first. `unit` is that of the a in a:bb."""
    matches = [match for text in texts if (match := _CLOCK.fullmatch(text))]
    fields = [[float(x) for x in match["fields"].replace(",", ".").split(":")] for match in matches]
    of_day = any(match["date"] or match["half"] for match in matches)
    if not (of_day or unit) and max(map(len, fields)) == 2 and min(fields)[0] > 0:
        raise InputError(
            f"{where}: {texts[0]!r} may be minutes and seconds, or hours and minutes. Pass "
            f"{argument('time_unit', 'min')} for the first, or {argument('time_unit', 'h')}."
        )
    if unit == "min" and not of_day and max(fields)[0] and all(x[2:] == [0] for x in fields):
        report.doubt(
            f"{where}: times such as {texts[-1]} were read as h:mm:ss, though their unit is min. A "
            "spreadsheet stores a typed 1:30 as 1 h 30 min: if you meant 90 s, type 0:01:30."
        )
    hours_first = of_day or unit == "h"
    parts = np.array([x if len(x) == 3 else [*x, 0] if hours_first else [0, *x] for x in fields])
    for row, match in zip(parts, matches, strict=True):
        if match["half"]:
            row[0] = row[0] % 12 + 12 * (match["half"].lower() == "p")
        row[2] -= clock.zone(match["zone"] or "+0000")
    seconds, dates = parts @ [3600, 60, 1], [match["date"] for match in matches]
    seconds = seconds + _days(dates, where) if any(dates) else clock.past_midnight(seconds)
    return seconds - seconds.min() * (of_day or seconds.min() >= 3600)
