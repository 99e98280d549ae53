"""The name and the unit in the heading of a column, in a file or in pandas."""

import re
import unicodedata
from typing import Any, NamedTuple


def _spellings(others: dict[str, str]) -> dict[str, str]:
    return {word: unit for unit, words in others.items() for word in [unit, *words.split()]}


#: The symbol of a unit, by each way to spell it.
LENGTH_UNITS = _spellings(
    {
        "m": "meter meters metre metres",
        "cm": "centimeter centimeters centimetre centimetres",
        "mm": "millimeter millimeters millimetre millimetres",
        "um": "μm micron microns micrometer micrometers micrometre micrometres",
        "nm": "",
        "inch": "inches",
        "px": "pix pixel pixels",
    }
)
TIME_UNITS = _spellings(
    {"s": "sec secs second seconds", "ms": "msec", "min": "mins minute minutes", "h": "hour hours"}
)

# The longest come first, so that "microns" is not a micron and an s.
_LENGTH, _TIME = ("|".join(sorted(x, key=len, reverse=True)) for x in (LENGTH_UNITS, TIME_UNITS))
# A length, a speed or a diffusivity: "mm", "mm s", "mm per sec", "mmps", "um^2/s" or "m s-1".
_SPATIAL = re.compile(rf"({_LENGTH})(\^?2)?(?:(?: per |[ /p.])?({_TIME}|frame)(?:\^?[-−]1)?)?")
_SUFFIXED = re.compile(
    rf"(.*?)(?:^(?![hs]$)| in |[ /,.-]+)({_TIME}|{_SPATIAL.pattern})"
    r"(?P<after> (?:mean|avg|average))?"
)
_BRACKETED = re.compile(r"(.*)[(\[（] ?(?:in )?([^()\[\]]*?) ?[)\]）](.*)", re.DOTALL)
_ARGUMENTS = re.compile(r"(?<=\w) ?\((?:[rxyzt](?:, ?)?)+\)", re.IGNORECASE)  # as in u(r)

# After these, "min" is a minimum, "s" is a subscript, and "ms" is m/s.
_NO_TIME = re.compile(r"speed|velocity|diffusivity|elongation|^[uvwrxyz]\b")
_POSITION = re.compile(
    r"[rxyz](?:[ -]coordinate)?|height|radius|radial \w+|arc ?length|points ?:? ?[012]"
    r"|(?:position|distance)\b.*|.*\bdepth\b.*"
)
_VELOCITY = re.compile(r"(?:\w+\.)?[uvw](?:[ :]?[012rxyz]|[ :].+)?|.*(?:velocity|speed).*")


class Heading(NamedTuple):
    """`name` is `plain`. `unit` is in symbols if we know its spelling, and may be empty."""

    name: str
    unit: str

    @property
    def is_position(self) -> bool:
        return bool(_POSITION.fullmatch(self.name)) or self.unit in LENGTH_UNITS

    @property
    def is_velocity(self) -> bool:
        length, per, _ = self.unit.partition("/")
        return bool(_VELOCITY.fullmatch(self.name) or (per and length in LENGTH_UNITS))

    @property
    def order(self) -> int:
        """A key that sorts positions before unknown columns, and velocities after them."""
        return self.is_velocity - self.is_position


def plain(text: str) -> str:
    """A name without the differences of case, spacing and Unicode form, or a comment mark."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("âμ", "μ")  # UTF-8 read twice
    return re.sub(r"[\s_]+", " ", text).strip(" #%!/'\"*")


def heading(label: Any) -> Heading:
    """Split ``Distance_(µm)``, ``u_mm_s``, ``time / s``, ``r in mm`` or ``radiusUm``."""
    text, unit = _ARGUMENTS.sub("", str(label)[:200]), ""
    if bracketed := _BRACKETED.fullmatch(text):
        text, unit = bracketed[1] + bracketed[3], bracketed[2]
    name = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    match = None if bracketed else _SUFFIXED.fullmatch(name)
    if match and (_SPATIAL.fullmatch(match[2]) or not _NO_TIME.search(match[1])):
        name, unit = match[1] + (match["after"] or ""), match[2]
    if plain(unit) in TIME_UNITS and not _NO_TIME.search(name):
        return Heading(name, TIME_UNITS[plain(unit)])
    if match := _SPATIAL.fullmatch(plain(unit)):
        per = f"/{TIME_UNITS.get(match[3], match[3])}" if match[3] else ""
        return Heading(name, LENGTH_UNITS[match[1]] + "2" * bool(match[2]) + per)
    return Heading(name, unit.strip("-"))


def column_unit(column: Any) -> str:
    """The unit of a Series or an Index, from its name or else from its attributes."""
    stated = getattr(column, "attrs", {}).get("units", "")
    stated = stated.get(column.name, "") if isinstance(stated, dict) else stated
    return heading(column.name).unit or str(stated)
