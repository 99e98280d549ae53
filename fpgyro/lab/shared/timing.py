"""When each profile was taken: from the record, from the arguments, or from both."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.lab.shared.messages import EACH_TIME, argument, some
from fpgyro.lab.shared.naming import NAMES, Names, Stamps
from fpgyro.lab.shared.series import is_numbered
from fpgyro.units import Array

_JITTER = 0.02  # of an interval, by which a camera may be early or late
_ROUNDED = 0.15  # of its step, by which a counter may be off, as in 0, 7, 15, 22
_PAUSE, _LONG = 20, 300.0  # in usual intervals and in s: a gap that may part two runs


def _places(counter: Array) -> Array:
    """The intervals from each number to the next: NaN if that is no whole number, or very many."""
    steps = np.diff(counter) / np.quantile(np.diff(counter), 0.5, method="lower")
    whole = np.maximum(np.round(steps), 1)
    return np.where((np.abs(steps - whole) < _ROUNDED) & (whole <= _PAUSE), whole, np.nan)


def _by_counter(paths: Sequence[Path], interval: float) -> Array:
    """The times of files one `interval` apart. One that the numbering lacks keeps its place."""
    counter = Names(paths).counter() if is_numbered(paths) and len(paths) > 2 else None
    if counter is None:
        return interval * np.arange(len(paths), dtype=np.float64)
    # The numbers may be times of day, in which 1100 follows 1059.
    fields = np.array([counter // 10_000, counter // 100 % 100, counter % 100])
    readings = [counter, [3600, 60, 1] @ fields][: 1 + (fields[1:].max() < 60)]
    places = min(map(_places, readings), key=lambda each: np.nan_to_num(each.sum(), nan=np.inf))
    if (jumps := np.flatnonzero(np.isnan(places))).size:
        raise InputError(
            f"The numbering jumps from {paths[jumps[0]].name} to {paths[jumps[0] + 1].name}, which "
            f"does not suit one interval. Read one run at a time, or pass {EACH_TIME}."
        )
    return interval * np.append(0, np.cumsum(places))


def _check_pairing(owners: Sequence[Path], seconds: Array) -> None:
    """Refuse increasing times for files in a shell's order, which puts 10 before 2."""
    alphabetical = list(owners) == sorted(owners) and np.all(np.diff(seconds) > 0)
    if alphabetical and is_numbered(owners) and list(owners) != Names(owners).in_order():
        raise InputError(
            f"The files run {some(path.name for path in owners)}, which is not the order of their "
            "numbers. Give their folder, or list them in the order of times."
        )


def _listed(times: Any, owners: Sequence[Path]) -> tuple[Array, bool]:
    """The user's `times`, one for each profile, and whether they went by the files' names."""
    if isinstance(times, range) and len(times[: len(owners) + 1]) > len(owners):
        raise InputError(f"times = {times} is too long for {len(owners)} profiles. Give one each.")
    if isinstance(times, str):
        # "0,1,2 min" would otherwise be 0 s, 1 s and 2 min, and "7,5 s" two times.
        items = times.split(",")
        if len({item.strip()[-1:].isalpha() for item in items if item.strip() != "0"}) > 1:
            raise InputError(f"times = {times!r:.80} is ambiguous. Give each its unit: '0s,15s'.")
        times = items
    by_name = {Path(str(key)).name: time for key, time in getattr(times, "items", tuple)()}
    if named := any(path.name in by_name for path in owners):
        if lacking := [path for path in owners if path.name not in by_name]:
            raise InputError(f"times names some files, but not {some(lacking)}. Name them all.")
        times = [by_name[path.name] for path in owners]
    seconds = np.ravel(units.array(times, "times", "time", signed=True))
    if seconds.size != len(owners):
        raise InputError(
            f"times has {seconds.size} values for {len(owners)} profiles in "
            f"{some(dict.fromkeys(owners), 3)}. Give one for each."
        )
    if np.unique(seconds).size < seconds.size:
        raise InputError("times holds the same time twice. Give each profile its own.")
    return seconds, named


def _shown(seconds: Array) -> str:
    return some((f"{each:.6g}" for each in seconds), 7) + " s"


def _agree(seconds: Array, stamps: Stamps) -> bool:
    """Whether two sets of times are the same but for their origin."""
    step = np.median(np.diff(np.sort(seconds)))
    return bool(np.ptp(seconds - stamps.seconds) <= stamps.resolution + 2 * _JITTER * step)


def _as_recorded(stamps: Stamps, labels: Sequence[object]) -> Array:
    order = np.argsort(stamps.seconds, kind="stable")
    gaps = np.diff(stamps.seconds[order])
    if gaps.min() == 0:
        first, second = (labels[i] for i in order[gaps.argmin() :][:2])
        raise InputError(
            f"{first} and {second} have the same time in {stamps.source}. If they are two runs or "
            "channels, read one at a time. If the clock is too coarse, pass the true "
            f"{argument('interval', '0.5 s')} or {EACH_TIME}."
        )
    if gaps.max() > max(_PAUSE * np.median(gaps), _LONG) and 0 < gaps.argmax() < gaps.size - 1:
        first, second = (labels[i] for i in order[gaps.argmax() :][:2])
        warn(
            f"By {stamps.source}, {gaps.max():g} s pass between {first} and {second}. If they "
            "belong to different runs, read one at a time."
        )
    return stamps.seconds


def name_stamps(owners: Sequence[Path]) -> Stamps | None:
    """The times in the names of files that hold one profile each."""
    return Names(owners).stamps if is_numbered(owners) else None


def settle_times(
    owners: Sequence[Path],
    stamps: Stamps | None,
    interval: float | None,
    times: Any,
    labels: Sequence[object] = (),
) -> Array | None:
    """The time in s of each profile, given the file that holds it. None if nothing says.

    `stamps` were measured, and outrank `interval`, which was only meant. `times` outrank both.
    """
    if interval is not None and times is not None:
        raise InputError("Pass interval or times, not both.")
    if times is not None:
        seconds, named = _listed(times, owners)
        if not (named or (stamps and _agree(seconds, stamps))):
            _check_pairing(owners, seconds)
        if stamps and not _agree(seconds, stamps):
            warn(
                f"times = {_shown(seconds)} were used, but by {stamps.source} they are "
                f"{_shown(stamps.seconds)}. Leave out times to use those."
            )
        return seconds
    if stamps:
        rank = np.argsort(np.argsort(stamps.seconds, kind="stable")).astype(np.float64)
        if interval is not None and _agree(interval * rank, stamps):
            return interval * rank
        seconds = _as_recorded(stamps, labels or owners)
        # 20240305_000001 ends in a counter, unless the interval suits a clock that steps by 1 s.
        counts = np.median(np.diff(np.sort(seconds))) == stamps.resolution == 1
        if counts and stamps.source == NAMES and interval and not 0.9 < interval < 2:
            return interval * seconds
        if interval is not None:
            warn(
                f"interval = {interval:g} s, but by {stamps.source} the times are "
                f"{_shown(np.sort(seconds))}, which were used. Leave out interval or, if the "
                f"record is wrong, pass {EACH_TIME}."
            )
        return seconds
    return None if interval is None else _by_counter(owners, interval)
