"""What the names of files say: which belong together, in what order, and when each was made."""

import glob
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.shared import clock
from fpgyro.lab.shared.report import Report, argument, some
from fpgyro.units import Array

_HOURS = r"([01][0-9]|2[0-3])"
_DATED = rf"((?:19|20)[0-9]{{2}})[-_.]?([01][0-9])[-_.]?([0-3][0-9])(?:[-_t ]+| at )?{_HOURS}"
_DATED += r"[-_.:h]?([0-5][0-9])[-_.:m]?([0-5][0-9])(?:\.([0-9]+)|([0-9]{3}(?:[0-9]{3})?))?"
_OF_DAY = rf"{_HOURS}[-.:h]([0-5][0-9])[-.:m]([0-5][0-9])"
_EPOCH = r"1[3-9][0-9]{8}(?:[0-9]{3})?"
_STAMPS = {"dated": _DATED, "of day": _OF_DAY, "epoch": _EPOCH, "elapsed": clock.DURATION.pattern}
_TOKEN = re.compile("|".join(f"(?:{each})(?![0-9])" for each in _STAMPS.values()) + "|[0-9]+")
_ZONED = re.compile(f"{_DATED} ?(?P<zone>{clock.ZONE})")

# A number next to these words tells runs, channels or places apart. It never counts time.
_OTHER_AXIS = re.compile(r"(?:^|[^a-z])(?:z|ch|channel|pos|position)[_-]?$")
_OTHER_RUN = re.compile(r"(?:^|[^a-z])(?:c|w|run|spin|cam|camera|rep|trial|sample)[_-]?$")
_SPEED = re.compile(r"(?:\.[0-9]+)?[ _]?(?:hz|rpm)")


def natural_key(path: Path) -> list[Any]:
    """Sorts frame2 before frame10."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def family(path: Path) -> str:
    """The name with its numbers and time stamps blanked."""
    return _TOKEN.sub("#", path.name.casefold())


def pattern_hint(path: Path, kept: Collection[int] = ()) -> str:
    """A pattern, quoted for a shell, for the files like this one that share its `kept` numbers."""
    pieces, start = [], 0
    for i, token in enumerate(_TOKEN.finditer(path.name.lower())):
        shown = path.name[token.start() : token.end()] if i in kept else "*"
        pieces += [glob.escape(path.name[start : token.start()]), shown]
        start = token.end()
    name = "".join([*pieces, glob.escape(path.name[start:])])
    return shlex.quote(str(Path(glob.escape(str(path.parent)), name)))


@dataclass(frozen=True)
class Stamps:
    """The time in s of each file or frame, the step in which it is written, and where."""

    seconds: Array
    resolution: float
    source: str


def _without_zones(names: list[str]) -> tuple[list[str], Any]:
    """The names with one offset from UTC after their dates, and the seconds that each had."""
    found = [match for name in names if (match := _ZONED.search(name))]
    ahead = [clock.zone(match["zone"]) for match in found]
    if len(found) < len(names) or len(set(ahead)) != 2 or np.ptp(ahead) > 3600:  # no clock changed
        return names, 0
    same = found[0]["zone"]
    return [m.string[: m.start("zone")] + same + m.string[m.end() :] for m in found], ahead


def _stamps(texts: list[str], ahead: Any = 0) -> Stamps | None:
    """The times in one varying part of the names, if it holds times."""
    kind = next((k for k, each in _STAMPS.items() if all(re.fullmatch(each, t) for t in texts)), "")
    if kind == "elapsed":
        return Stamps(np.array([clock.duration(text) for text in texts]), 0.0, "the names")
    if kind == "epoch":
        seconds, resolution = np.array([int(t) / 10 ** (len(t) - 10) for t in texts]), 1.0
    elif kind == "of day":
        fields = np.array([re.findall(_OF_DAY, text)[0] for text in texts], dtype=float)
        seconds, resolution = clock.past_midnight(fields @ [3600, 60, 1]), 1.0
    elif kind == "dated":
        found = [re.findall(_DATED, text)[0] for text in texts]
        whole = np.array([clock.moment(*each[:6]) for each in found], dtype=float) - ahead
        seconds = whole - whole.min() + [float(f"0.{each[6]}{each[7]}") for each in found]
        resolution = 1e-3 if any(found[0][6:]) else 1.0
    else:
        return None
    known = np.isfinite(seconds).all()
    return Stamps(seconds - seconds.min(), resolution, "the names") if known else None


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


def _is_even(values: Array) -> bool:
    steps = np.diff(np.sort(values))
    return bool(np.allclose(steps, steps[:1]))


class Names:
    """Files of one `family`, and the parts of their names that vary."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        names, ahead = _without_zones([path.name.casefold() for path in paths])
        self._first = names[0]
        self._tokens = list(_TOKEN.finditer(self._first))
        rows = ([token[0] for token in _TOKEN.finditer(name)] for name in names)
        self._columns = [list(column) for column in zip(*rows, strict=True)]
        self._varying = [i for i, column in enumerate(self._columns) if len(set(column)) > 1]
        found = (_stamps(self._columns[i], ahead) for i in self._varying)
        #: The times in the names, if they have any.
        self.stamps = next(filter(None, found), None)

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
        counter = self._varying == [last] and _is_even(counted)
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
        """By their times, then by their counter, and then naturally."""
        unknown = np.zeros(len(self.paths))
        seconds, counter = self.stamps.seconds if self.stamps else unknown, self.counter()
        counter = unknown if counter is None else counter
        keys = zip(seconds, counter, map(natural_key, self.paths), strict=True)
        return [path for _, path in sorted(zip(keys, self.paths, strict=True))]

    def check_one_run(self, report: Report) -> None:
        """Refuse names that show several runs, channels, depths or positions."""
        if not self._varying or (
            self._decimal() is not None and not self._labelled(self._varying[0])
        ):
            return
        distinct = [len(set(self._columns[i])) == len(self.paths) for i in self._varying]
        for i, own in zip(self._varying, distinct, strict=True):
            several = self._labelled(i)
            if not several and (own or len(self._varying) == 1 or _stamps(self._columns[i])):
                continue
            before = self._first[: self._tokens[i].start()]
            examples = dict(zip(self._columns[i][::-1], self.paths[::-1], strict=True))
            names = some(sorted(path.name for path in examples.values()), 4)
            kept = {i} | set(range(len(self._tokens))) - set(self._varying)
            message = (
                f"The names in {self.paths[0].parent} show {len(examples)} runs, channels or "
                f"positions: {names}. Read one at a time, with a pattern such as "
                f"{pattern_hint(self.paths[0], kept)}. If they are one run, give a list of the "
                f"files and the time of each, like {argument('times', '0s,15s,45s')}."
            )
            if several or not any(distinct) or _OTHER_RUN.search(before):
                raise InputError(message)
            report.doubt(message)

    def _labelled(self, i: int) -> bool:
        token = self._tokens[i]
        before, after = self._first[: token.start()], self._first[token.end() :]
        return bool(_OTHER_AXIS.search(before) or _SPEED.match(after))
