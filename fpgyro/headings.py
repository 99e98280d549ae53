"""The units in the labels of pandas."""

import re
from typing import Any

# "speed (um/s)" or "z [mm]"
_BRACKETED = re.compile(r"(.*?)[ _]*[(\[](.+)[)\]](.*)")

# "z_mm", "u_mm_s", "u_mm_per_sec", "u_mmps" or "time_min", in lower case
_LENGTH = re.compile(
    r"(.+?)[ _/]([cmuµμ]?m|px|pixels?)(?:(?:_per_|[_/ p])?(s|sec|min|frame)(?:-1)?)?"
)
# "diffusivity_um2_s" or "diffusivity_um^2/s"
_AREA_RATE = re.compile(r"(.*diffusivity)[ _/]([cmuµμ]?m\^?2)(?:_per_|[_/ p])?(s|sec|min)(?:-1)?")
_DURATION = re.compile(r"(t|.*time)[ _/](s|sec|ms|min|h)")
_SUFFIXED = _DURATION, _AREA_RATE, _LENGTH


def heading(label: Any) -> tuple[str, str]:
    """The name and the unit, which may be empty, in the label of a column."""
    name, unit = str(label).strip(), ""
    if match := _BRACKETED.fullmatch(name):
        name, unit = match[1] + match[3], match[2].strip("-")
    elif match := next(filter(None, (form.fullmatch(name.lower()) for form in _SUFFIXED)), None):
        name, unit = match[1], "/".join(filter(None, match.groups()[1:]))
    return name.lower().replace(" ", "_"), unit


def column_unit(column: Any) -> str:
    """That of a Series or an Index, from its name or else from its attributes."""
    stated = getattr(column, "attrs", {}).get("units", "")
    stated = stated.get(column.name, "") if isinstance(stated, dict) else stated
    return heading(column.name)[1] or str(stated)
