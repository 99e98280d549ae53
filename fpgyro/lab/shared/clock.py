"""Times as people and cameras write them: 1 min 30 s, 0:01:30, 2024-03-05 10:59:30."""

import re
from datetime import UTC, datetime

import numpy as np

from fpgyro.units import Array

DAY = 86_400.0
SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
TIME_UNITS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "ms": "ms msec",
        "min": "min mins minute minutes",
        "h": "h hour hours",
    }.items()
    for word in words.split()
}

#: Seconds since 1970 are above this, and no experiment is so long.
UNIX = 1e8

_PART = rf"([0-9]+(?:\.[0-9]+)?)[ _]?({'|'.join(TIME_UNITS)})(?![a-z])"
DURATION = re.compile(rf"(?:{_PART}[ _]?)*{_PART}")
ZONE = r"([-+])([01][0-9])[:_-]?(00|30|45)(?![0-9])"


def duration(text: str) -> float:
    """The seconds in something that `DURATION` matches."""
    return sum(
        float(number) * SECONDS[TIME_UNITS[unit]] for number, unit in re.findall(_PART, text)
    )


def moment(*fields: str | int) -> float | None:
    """Seconds since 1970 for a year, month, day, hour, minute and second; None if there is none."""
    year, month, day, hour, minute, second = map(int, fields)
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None


def zone(text: str) -> float:
    """The seconds in an offset from UTC, like +02:00 or -0330; NaN for any other text."""
    match = re.match(ZONE, text)
    return int(f"{match[1]}60") * (60 * int(match[2]) + int(match[3])) if match else np.nan


def past_midnight(seconds: Array) -> Array:
    """Times of day, with a day added to those of a run that went on past midnight."""
    if np.nanmax(seconds) >= DAY or np.nanmax(seconds) < DAY * 5 / 6:
        return seconds
    ordered = np.unique(seconds[np.isfinite(seconds)])
    if ordered.size < 2 or (gaps := np.diff(ordered)).max() < DAY * 2 / 3:
        return seconds
    return np.where(seconds <= ordered[gaps.argmax()], seconds + DAY, seconds)
