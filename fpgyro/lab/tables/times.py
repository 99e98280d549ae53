"""Times with colons in a table: elapsed, as 0:01:30, or from a clock, as 2024-03-05 10:59:30."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import constants

from fpgyro.errors import InputError, warn
from fpgyro.lab.shared import clock
from fpgyro.lab.shared.messages import argument
from fpgyro.units import Array

_FIELD = r"(?:[0-9]{1,4}|(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*)"
# A sign or "0 days" marks a duration, which is no time of day.
_CLOCK = re.compile(
    rf"(?:(?P<date>{_FIELD}[-./ ]{_FIELD}[-./, ]+{_FIELD}),?[ t]+|(?P<sign>[-+]|[0-9]+ days ))?"
    r"(?P<fields>[0-9]{1,4}(?::[0-5][0-9]){1,2}(?:[.,][0-9]+)?)"
    rf" ?(?P<after>[ap]\.?m\.?|z|{clock.ZONE})?",
    re.IGNORECASE,
)


def is_clock(text: object) -> bool:
    return isinstance(text, str) and _CLOCK.fullmatch(text) is not None


def _dated(texts: list[str]) -> Array:
    """Seconds from dates, with day, month and year in the order that gives the shortest run."""
    orders = [{}, {"dayfirst": True}, {"yearfirst": True}]
    readings = [clock.moments(texts, "mixed", **order) for order in orders]
    return clock.elapsed(min(readings, key=lambda each: np.nan_to_num(np.ptp(each), nan=np.inf)))


def _with_three_fields(
    fields: list[str], unit: str | None, confirmed: bool, where: str
) -> list[str]:
    """Times as h:mm:ss. `unit` is that of the a in a:bb, which the user may have `confirmed`."""
    firsts = [int(text.partition(":")[0]) for text in fields]
    # A spreadsheet stores a typed 1:30 as 1:30:00, whatever was meant.
    typed = [re.sub(r"(:..):00(?:\.0*)?$", r"\1", text) for text in fields]
    short = all(text.count(":") == 1 for text in typed)
    padded = short and typed != fields and unit == "min" and any(firsts)
    unsaid = short and typed == fields and not unit and all(firsts)
    if unsaid or (padded and not confirmed):
        raise InputError(
            f"{where}: {typed[-1]!r} may be minutes and seconds, or hours and minutes. Pass "
            f"{argument('time_unit', 'min')} for the first, or {argument('time_unit', 'h')}."
        )
    if padded:
        warn(f"{where}: by time_unit, {fields[-1]} was read as {typed[-1]} in min and s.")
    form = "{}:00" if unit == "h" else "0:{}"
    return [form.format(x) if x.count(":") == 1 else x for x in (typed if padded else fields)]


def _on_a_dial(seconds: Array) -> Array:
    """Times that may be a clock's, which starts again after 1, 12 or 24 hours."""
    dial, steps = (3600 if seconds.max() < 3600 else constants.day / 2), np.diff(seconds, prepend=0)
    if np.sum(steps < 0) == 1 and 5 / 6 < -steps.min() / dial < 1:
        return clock.elapsed(seconds + dial * np.cumsum(steps < 0))
    seconds = clock.past_midnight(seconds)
    return clock.elapsed(seconds) if seconds.min() >= 3600 else seconds


def clock_seconds(texts: Sequence[str], stated: str | None, given: str | None, where: str) -> Array:
    """Elapsed seconds. Times of day count from the first.

    The unit of the a in a:bb may be `stated` by the header, or `given` by the user.
    """
    found = [match for text in texts if (match := _CLOCK.fullmatch(text))]
    fields = [match["fields"].replace(",", ".") for match in found]
    if any(match["date"] for match in found):
        seconds = _dated([text if m["date"] else "" for text, m in zip(texts, found, strict=True)])
    elif any(match["after"] for match in found):
        seconds = clock.moments([f"1970-01-01 {text}" for text in texts], "mixed") % constants.day
        seconds = clock.elapsed(clock.past_midnight(seconds))
    else:
        pairs = zip(
            found, _with_three_fields(fields, given or stated, bool(given), where), strict=True
        )
        seconds = np.array([clock.duration((match["sign"] or "") + x) for match, x in pairs])
        if seconds[0] > 0 and not any(match["sign"] for match in found):
            seconds = _on_a_dial(seconds)
    if np.isnan(seconds).any():
        raise InputError(
            f"{where}: the times from {texts[0]!r} to {texts[-1]!r} cannot all be read. Write "
            "each like 2024-03-05 10:59:30, or give elapsed time."
        )
    return seconds
