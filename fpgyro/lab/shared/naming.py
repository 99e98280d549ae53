"""What the names of files say: which belong together, in what order, and when each was made."""

import glob
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import natsort
import numpy as np
from scipy import constants

from fpgyro.errors import InputError
from fpgyro.lab.shared import clock
from fpgyro.lab.shared.messages import EACH_TIME, some
from fpgyro.units import Array

_HOURS = r"(?:[01][0-9]|2[0-3])"
_DATED = rf"(?:19|20)[0-9]{{2}}[-_.]?[01][0-9][-_.]?[0-3][0-9](?:[-_t ]+| at )?{_HOURS}"
_DATED += r"[-_.:h]?[0-5][0-9][-_.:m]?[0-5][0-9](?:\.[0-9]+|[0-9]{3}(?:[0-9]{3})?)?"
_OF_DAY = rf"{_HOURS}[-.:h][0-5][0-9][-.:m][0-5][0-9]"
_EPOCH = r"1[3-9][0-9]{8}(?:[0-9]{3})?"
_STAMPS = {"dated": _DATED, "of day": _OF_DAY, "epoch": _EPOCH, "elapsed": clock.DURATION.pattern}
_TOKEN = re.compile("|".join(f"(?:{each})(?![0-9])" for each in _STAMPS.values()) + "|[0-9]+")
_ZONED = re.compile(f"{_DATED} ?(?P<zone>{clock.ZONE})")

# A number next to these words tells runs, channels or places apart. It never counts time.
_OTHER_AXIS = re.compile(r"(?:^|[^a-z])(?:z|ch|channel|pos|position)[_-]?$")
_SPEED = re.compile(r"(?:\.[0-9]+)?[ _]?(?:hz|rpm)")

#: The `source` of stamps in the names of files.
NAMES = "the names"

#: Sorts frame2 before frame10.
natural_key = natsort.natsort_keygen(str, natsort.ns.IGNORECASE)


def labels(paths: Sequence[Path]) -> list[str]:
    """What tells the files apart: their names or, if those repeat, their whole paths."""
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else list(map(str, paths))


def family(label: str) -> str:
    """The label with its numbers and time stamps blanked."""
    return _TOKEN.sub("#", label.casefold())


def pattern_hint(path: Path, label: str, kept: Collection[int] = ()) -> str:
    """A pattern, quoted for a shell, for the files like this one that share its `kept` numbers."""
    pieces, start = [glob.escape(str(path).removesuffix(label))], 0
    for i, token in enumerate(_TOKEN.finditer(label.lower())):
        shown = label[token.start() : token.end()] if i in kept else "*"
        pieces += [glob.escape(label[start : token.start()]), shown]
        start = token.end()
    return shlex.quote("".join([*pieces, glob.escape(label[start:])]))


@dataclass(frozen=True)
class Stamps:
    """The time in s of each file or frame, the step in which it is written, and where."""

    seconds: Array
    resolution: float
    source: str


def _without_zones(names: list[str]) -> tuple[list[str], list[str]]:
    """The names with one offset from UTC after their dates, and the offset that each had."""
    found = [match for name in names if (match := _ZONED.search(name))]
    zones = [match["zone"][0] + re.sub("[^0-9]", "", match["zone"]) for match in found]
    hours = {int(zone) / 100 for zone in zones}
    if len(found) < len(names) or len(hours) != 2 or max(hours) - min(hours) > 1:
        return names, ["Z"] * len(names)  # no clock changed
    same = found[0]["zone"]
    return [m.string[: m.start("zone")] + same + m.string[m.end() :] for m in found], zones


def _stamps(texts: list[str], zones: list[str]) -> Stamps | None:
    """The times in one varying part of the names, if it holds times."""
    kind = next((k for k, each in _STAMPS.items() if all(re.fullmatch(each, t) for t in texts)), "")
    if kind == "elapsed":
        return Stamps(np.array([clock.duration(text) for text in texts]), 0.0, NAMES)
    digits, resolution = [re.sub("[^0-9]", "", text) for text in texts], 1.0
    if kind == "epoch":
        seconds = np.array([int(t) / 10 ** (len(t) - 10) for t in texts])
    elif kind == "of day":
        seconds = clock.past_midnight(clock.moments(digits, "%H%M%S") % constants.day)
    elif kind == "dated":
        dates = [
            f"{x[:8]}T{x[8:14]}.{x[14:]}0{zone}" for x, zone in zip(digits, zones, strict=True)
        ]
        seconds, resolution = clock.moments(dates, "ISO8601"), 1e-3 if digits[0][14:] else 1.0
    else:
        return None
    return Stamps(clock.elapsed(seconds), resolution, NAMES) if np.isfinite(seconds).all() else None


def _unwrapped(texts: list[str]) -> Array:
    """A counter's values, going on past the end of its digits if it rolled over."""
    values, top = np.array([float(text) for text in texts]), 10.0 ** len(texts[0])
    ordered = np.unique(values)
    if len(set(map(len, texts))) > 1 or top < 100 or ordered.size < 2:
        return values
    gaps = np.diff(ordered)
    around = ordered[0] + top - ordered[-1]
    if around > 5 or (gaps.max() < max(10 * np.median(gaps), 10) and ordered.size > 2):
        return values
    # Cameras skip 0.
    return np.where(values <= ordered[gaps.argmax()], values + top - (around == 2), values)


class Names:
    """Files of one `family`, and the parts of their names that vary."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths, self._labels = paths, labels(paths)
        names, zones = _without_zones([label.casefold() for label in self._labels])
        self._first = names[0]
        self._tokens = list(_TOKEN.finditer(self._first))
        rows = ([token[0] for token in _TOKEN.finditer(name)] for name in names)
        self._columns = [list(column) for column in zip(*rows, strict=True)]
        self._varying = [i for i, column in enumerate(self._columns) if len(set(column)) > 1]
        self._stamped = {i: x for i in self._varying if (x := _stamps(self._columns[i], zones))}
        #: The times in the names, if they have any.
        self.stamps = next(iter(self._stamped.values()), None)

    def _decimal(self) -> Array | None:
        """The values of names such as t0.25, if they make a more even series as decimals."""
        last = self._varying[-1]
        whole = last - 1
        if whole < 0 or self._varying[0] < whole:
            return None
        if self._first[self._tokens[whole].end() : self._tokens[last].start()] not in (".", ","):
            return None
        pairs = list(zip(self._columns[whole], self._columns[last], strict=True))
        if not all(a.isdigit() and b.isdigit() for a, b in pairs):
            return None
        values, counted = np.array([(float(f"{a}.{b}"), float(b)) for a, b in pairs]).T
        counter = self._varying == [last] and not np.diff(np.sort(counted), 2).any()
        return None if counter or np.unique(values).size < values.size else values

    def counter(self) -> Array | None:
        """The number that tells every file from the others, if there is one."""
        if self._varying and (decimal := self._decimal()) is not None:
            return decimal
        for column in (self._columns[i] for i in self._varying):
            if len(set(column)) == len(column) and all(map(str.isdigit, column)):
                return _unwrapped(column)
        return None

    def in_order(self) -> list[Path]:
        """The files by their times, then by their counter, and then naturally."""
        unknown = np.zeros(len(self.paths))
        seconds, counter = self.stamps.seconds if self.stamps else unknown, self.counter()
        counter = unknown if counter is None else counter
        keys = zip(seconds, counter, map(natural_key, self.paths), strict=True)
        return [path for _, path in sorted(zip(keys, self.paths, strict=True))]

    def check_one_run(self) -> None:
        """Refuse names that show several runs, channels, depths or positions."""
        if not self._varying or (
            self._decimal() is not None and not self._labelled(self._varying[0])
        ):
            return
        for i in self._varying:
            counts = len(set(self._columns[i])) == len(self.paths) or len(self._varying) == 1
            if self._labelled(i) or not (counts or i in self._stamped):
                examples = dict(zip(self._columns[i][::-1], self._labels[::-1], strict=True))
                kept = {i} | set(range(len(self._tokens))) - set(self._varying)
                raise InputError(
                    f"The names in {self.paths[0].parent} show {len(examples)} runs, channels or "
                    f"positions: {some(sorted(examples.values()), 4)}. Read one at a time, with a "
                    f"pattern such as {pattern_hint(self.paths[0], self._labels[0], kept)}. If "
                    f"they are one run, list the files and pass {EACH_TIME}."
                )

    def _labelled(self, i: int) -> bool:
        start, end = self._tokens[i].span()
        return bool(_OTHER_AXIS.search(self._first[:start]) or _SPEED.match(self._first, end))
