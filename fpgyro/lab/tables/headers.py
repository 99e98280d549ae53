"""What the name of a column says: its role, its unit, or the time of its profile."""

import re
from typing import NamedTuple

from fpgyro.headings import LENGTH_UNITS, TIME_UNITS, heading, plain
from fpgyro.lab.shared.clock import DURATION, duration
from fpgyro.lab.tables.times import is_clock

CLOCK = "clock"

_ROLES = {
    "radius": r"r|radius|radial (?:distance|position)",
    "line": r"(?:x|distance|position) ?[0-9]*|x fit.*",
    "time": r"t|time|elapsed(?: time)?|time ?stamp|date ?time|clock(?: time)?",
    "frame": r"(?:frame|slice)(?: number)?",
    "density": r"(?:cell )?(?:density|concentration)|gr[ae]y value|fluorescence"
    r"|(?:mean |normali[sz]ed integrated )?intensity",
    "fit": r"fit\b.*",
}
_TIME_IN_NAME = re.compile(
    r"(?P<prefix>[^0-9]*?)"
    r"(?P<number>(?:(?<![^ =])-)?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:e[-+][0-9]+)?)"
    r"[ (\[]*(?P<unit>[a-z]*)[ )\]]*"
)
_START = re.compile(r"(?:density )?(?:initial|start|before)")


class Header(NamedTuple):
    """A column's name, understood."""

    text: str
    role: str  # a key of _ROLES, or empty
    name: str  # in lower case, without the unit
    unit: str  # as `heading` gives it

    @property
    def is_position(self) -> bool:
        """Whether the column holds radii or distances along a line."""
        return self.role in ("radius", "line")

    @property
    def is_grey(self) -> bool:
        """Whether the column is named as a camera's values, or as ImageJ names any curve."""
        return bool(re.search(r"gr[ae]y|intensity|fluorescence|^(y|mean)[0-9]*$", self.name))


def understand(text: str) -> Header:
    """The role, the name and the unit in a header such as ``Distance_(µm)``."""
    name, unit = heading(text)
    role = next((role for role, words in _ROLES.items() if re.fullmatch(words, name)), "")
    if not name and len(unit) > 1 and unit in LENGTH_UNITS:
        role = "line"
    if role == "density" and time_in_name(text):
        role = ""
    return Header(text, role, name, unit)


def time_in_name(text: str) -> tuple[str, str] | None:
    """The number and unit in ``15``, ``t=15 s`` or ``density_2min``. The unit may be empty.

    It is `CLOCK` for a time with colons, which is then the number.
    """
    name = plain(text[:200])
    if is_clock(bare := re.sub(r"^(?:t|time) ?=? ?", "", name)):
        return bare, CLOCK
    if (match := _TIME_IN_NAME.fullmatch(name)) is None:
        if _START.fullmatch(name):
            return "0", "s"
        return (f"{1e3 * duration(bare):.0f}", "ms") if DURATION.fullmatch(bare) else None
    if match["unit"] in TIME_UNITS:
        return match["number"], TIME_UNITS[match["unit"]]
    if not match["unit"] and re.fullmatch(r"(?:t|time)?[ =]*", match["prefix"]):
        return match["number"], ""
    return None


def position_in_name(text: str) -> tuple[str, str] | None:
    """The number and unit in ``0.5``, ``0.5 mm`` or ``r=500um``. The unit may be empty."""
    match = _TIME_IN_NAME.fullmatch(plain(text[:200]).replace("μ", "u"))
    if match is None or not re.fullmatch(
        r"(?:r|x|radius|distance|position)?[ =]*", match["prefix"]
    ):
        return None
    unit = LENGTH_UNITS.get(match["unit"], "")
    return (match["number"], unit) if unit or not match["unit"] else None
