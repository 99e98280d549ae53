"""Times as people and cameras write them: 1 min 30 s, 0:01:30, 2024-03-05 10:59:30."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import constants

from fpgyro.headings import TIME_UNITS
from fpgyro.units import Array

SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}

_PART = rf"[0-9]+(?:\.[0-9]+)?[ _]?(?:{'|'.join(TIME_UNITS)})(?![a-z])"
DURATION = re.compile(rf"(?:{_PART}[ _]?)*{_PART}")
ZONE = r"[-+][01][0-9][:_-]?(?:00|30|45)(?![0-9])"


def duration(text: Any) -> float:
    """The seconds in 0:01:30 or in what `DURATION` matches; NaN if it is no duration."""
    symbols = re.sub("_?([a-z]+)_?", lambda word: TIME_UNITS.get(word[1], word[1]), str(text))
    return float(pd.to_timedelta([symbols], errors="coerce").total_seconds()[0])


def moments(texts: list[str], form: str, **order: bool) -> Array:
    """Seconds since 1970 for dates in a format of pandas, and NaN for what is no date."""
    dates = pd.to_datetime(texts, format=form, utc=True, errors="coerce", **order)
    return np.array((dates - pd.Timestamp(0, tz="UTC")).total_seconds())


def elapsed(seconds: Array) -> Array:
    """Seconds from the first, without the rounding of their distance from 1970."""
    return np.round(seconds - np.fmin.reduce(seconds), 6)


def without_epoch(seconds: Array) -> Array:
    """Times as they are or, if they count from 1970, from the first. No run lasts a year."""
    return elapsed(seconds) if np.fmin.reduce(seconds) > constants.year else seconds


def past_midnight(seconds: Array) -> Array:
    """Times of day, with a day added to those of a run that went on past midnight."""
    ordered = np.unique(seconds)
    gaps = np.diff(ordered, append=ordered[-1])
    passed = (
        constants.day * 5 / 6 <= ordered[-1] < constants.day and gaps.max() >= constants.day * 2 / 3
    )
    return seconds + passed * constants.day * (seconds <= ordered[gaps.argmax()])
