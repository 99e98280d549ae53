"""When each profile was taken: from the record, from the arguments, or from both."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.shared.naming import Names, Stamps, family, natural_key
from fpgyro.lab.shared.report import Report, argument, some
from fpgyro.lab.shared.series import REFERENCE, is_numbered
from fpgyro.units import Array

_JITTER = 0.02  # of an interval, by which a camera may be early or late
_PAUSE, _LONG = 20, 300.0  # in usual intervals and in s: a gap that may part two runs

_EACH = argument("times", "0s,15s,45s")


def _check_numbering(paths: Sequence[Path], report: Report) -> None:
    """A lost frame would make every later time too early."""
    if len(paths) < 3 or (counter := Names(paths).counter()) is None:
        return
    steps = np.diff(counter)
    (gaps,) = np.nonzero(~np.isclose(steps, steps.min()))
    if gaps.size:
        report.doubt(
            f"The numbering jumps from {paths[gaps[0]].name} to {paths[gaps[0] + 1].name}, but "
            "the files were taken to be one interval apart. If some are missing, pass the time "
            f"of each, like {_EACH}."
        )


def _check_mixed_list(paths: list[Path], report: Report) -> None:
    """A shell's ``*.tif`` puts 10 before 2, and brings the dark frame along."""
    strays = [path.name for path in paths if REFERENCE.search(path.name)]
    if 0 < len(strays) < len(paths):
        report.doubt(f"The list holds {some(strays)}, taken as part of the run. Check the list.")
    latest: dict[tuple[Path, str], Path] = {}
    for path in paths:
        before = latest.get((path.parent, family(path)), path)
        if natural_key(path) < natural_key(before):
            report.doubt(
                f"The files are not one numbered series and were taken in the order listed, "
                f"with {before.name} before {path.name}. Check the order."
            )
            return
        latest[path.parent, family(path)] = path
    if len(latest) > 1 and len(paths) >= 2 * len(latest) and not strays:
        report.doubt(
            f"The list joins {len(latest)} series into one run: {some(latest.values(), 3)}. If "
            "they are different runs or channels, read one at a time."
        )


def _listed(times: Any, owners: Sequence[Path]) -> Array:
    """The user's `times`, one for each profile."""
    if isinstance(times, range) and len(times[: len(owners) + 1]) > len(owners):
        raise InputError(f"times = {times} is too long for {len(owners)} profiles. Give one each.")
    if isinstance(times, str):
        # "0,1,2 min" would otherwise be 0 s, 1 s and 2 min, and "7,5 s" two times.
        items = times.split(",")
        if len({item.strip()[-1:].isalpha() for item in items if item.strip() != "0"}) > 1:
            raise InputError(f"times = {times!r:.80} is ambiguous. Give each its unit: '0s,15s'.")
        times = items
    by_name = {Path(str(key)).name: time for key, time in getattr(times, "items", tuple)()}
    if any(path.name in by_name for path in owners):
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
    return seconds


def _shown(seconds: Array) -> str:
    return some((f"{each:.6g}" for each in seconds), 7) + " s"


def _agree(seconds: Array, stamps: Stamps) -> bool:
    """Whether two sets of times are the same but for their origin."""
    step = np.median(np.diff(np.sort(seconds)))
    return bool(np.ptp(seconds - stamps.seconds) <= stamps.resolution + 2 * _JITTER * step)


def _as_recorded(stamps: Stamps, labels: Sequence[object], report: Report) -> Array:
    order = np.argsort(stamps.seconds, kind="stable")
    gaps = np.diff(stamps.seconds[order])
    if gaps.min() == 0:
        first, second = (labels[i] for i in order[gaps.argmin() :][:2])
        raise InputError(
            f"{first} and {second} have the same time in {stamps.source}. If they are two runs or "
            "channels, read one at a time. If the clock is too coarse, pass the true "
            f"{argument('interval', '0.5 s')} or {_EACH}."
        )
    if gaps.max() > max(_PAUSE * np.median(gaps), _LONG) and 0 < gaps.argmax() < gaps.size - 1:
        first, second = (labels[i] for i in order[gaps.argmax() :][:2])
        report.doubt(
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
    report: Report,
    labels: Sequence[object] = (),
) -> Array | None:
    """The time in s of each profile, given the file that holds it. None if nothing says.

    `stamps` were measured, and outrank `interval`, which was only meant. `times` outrank both.
    """
    if interval is not None and times is not None:
        raise InputError("Pass interval or times, not both.")
    if times is not None:
        seconds = _listed(times, owners)
        by_time = [owners[i] for i in np.argsort(seconds)]
        if stamps and not _agree(seconds, stamps):
            report.doubt(
                f"times = {_shown(seconds)} were used, but by {stamps.source} they are "
                f"{_shown(stamps.seconds)}. Leave out times to use those."
            )
        elif not stamps and is_numbered(owners) and by_time != Names(owners).in_order():
            report.doubt(
                f"By the times given, the files run {some(path.name for path in by_time)}, which "
                "is not the order of their numbers. Check that the two lists match."
            )
        return seconds
    if stamps:
        rank = np.argsort(np.argsort(stamps.seconds, kind="stable")).astype(np.float64)
        if interval is not None and _agree(interval * rank, stamps):
            return interval * rank
        seconds = _as_recorded(stamps, labels or owners, report)
        if interval is not None:
            report.doubt(
                f"interval = {interval:g} s, but by {stamps.source} the times are "
                f"{_shown(np.sort(seconds))}, which were used. Leave out interval or, if the "
                f"record is wrong, pass {_EACH}."
            )
        return seconds
    if interval is None:
        return None
    if is_numbered(owners):
        _check_numbering(owners, report)
    else:
        _check_mixed_list(list(dict.fromkeys(owners)), report)
    return interval * np.arange(len(owners), dtype=np.float64)
