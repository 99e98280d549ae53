"""The frames of one run, in order of time, from whatever files hold them."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.frames import stills, tiff, video
from fpgyro.lab.frames.frame import Choice, Frame, naming
from fpgyro.lab.shared import series
from fpgyro.lab.shared.clock import UNIX
from fpgyro.lab.shared.formats import FOREIGN, foreign
from fpgyro.lab.shared.naming import Stamps
from fpgyro.lab.shared.report import Report, argument, some
from fpgyro.lab.shared.timing import name_stamps, settle_times
from fpgyro.units import Array

_USUAL = (".tif", ".tiff", ".png", ".jpg", ".jpeg")

# A video is a time-lapse if its own clock gives fewer profiles than the first, and may be below
# the second.
_TOO_FEW, _FEW = 3, 10


def gather(source: series.Source, name: str) -> tuple[list[Path], bool]:
    """The image files that `source` stands for, and whether they were found rather than listed."""
    others = (stills.suffixes() | {".btf", ".tf8"}) - {*_USUAL, *FOREIGN}
    return series.gather(source, name, (_USUAL, others, video.SUFFIXES))


def frames_in(path: Path, choice: Choice, keep_open: ExitStack, report: Report) -> list[Frame]:
    """One file's frames. A video stays open until `keep_open` is closed."""
    if refusal := foreign(path):
        raise refusal
    with naming(path):
        if path.suffix.lower() in video.SUFFIXES:
            return video.frames(path, keep_open, report)
        if tiff.is_tiff(path):
            return tiff.frames(path, choice, report)
        return [stills.frame(path)]


def list_frames(
    paths: list[Path],
    found: bool,
    timed: bool,
    choice: Choice,
    keep_open: ExitStack,
    report: Report,
) -> list[Frame]:
    """The frames of one run. `timed` means that the user gave the time of each."""
    if ".ome." in paths[0].name.lower():  # its metadata, and not the names, say what goes with it
        linked = frames_in(paths[0], choice, keep_open, report)
        owners, given = {frame.path.resolve() for frame in linked}, {p.resolve() for p in paths}
        runs = {path.name.partition("_MMStack")[0] for path in paths}  # a file for each position
        if len(runs) == 1 < len(paths) and "position" in linked[0].chosen:
            return linked
        if len(owners) > 1 and (given <= owners or choice != Choice()):
            if len(given) == 1 and len(linked) > len(owners):
                return linked
            return [frame for frame in linked if frame.path.resolve() in given] or linked
    parts = [
        frames_in(path, choice, keep_open, report)
        for path in series.one_run(paths, found, timed, report)
    ]
    frames = [frame for part in parts for frame in part]
    stack = max(parts, key=len)
    joined = len(parts) > 1 and len(stack) > 1
    if joined and not (timed or np.all(np.diff(_seconds(frames, report)[0]) > 0)):
        remedy = f"give the time of every frame, like {argument('times', '0s,15s,45s')}"
        if stack[0].record.source == video.SOURCE:
            remedy = "join them first, as `ffmpeg -f concat -i list.txt -c copy run.mp4` does"
        raise InputError(
            f"{stack[0].path} is a stack of {len(stack)} images among other files, and no record "
            f"says that they are one run. Read one at a time or, if they are, {remedy}."
        )
    return frames


def _seconds(frames: Sequence[Frame], report: Report) -> tuple[Array, float]:
    """The frames' own times, NaN where they have none, and the step of their clock."""
    start, seconds = np.array([(each.record.start, each.record.time) for each in frames], float).T
    if np.ptp(start) > 0 and np.any(np.diff(seconds[np.lexsort((seconds, start))]) <= 0):
        return seconds + (start - start.min()), 1.0  # the clock did not run on through the files
    if np.ptp(start) > 2 * np.ptp(seconds):
        report.doubt(
            f"The times in {frames[0].record.source} span {np.ptp(seconds):.3g} s, and were used, "
            f"but the files' acquisition dates span {np.ptp(start):g} s. Check which is right."
        )
    return seconds, max(frame.record.resolution for frame in frames)


def _stamps(frames: Sequence[Frame], report: Report) -> Stamps | None:
    """The frames' own times, or else those in their names. Times that never change are none."""
    named = name_stamps([frame.path for frame in frames])
    seconds, resolution = _seconds(frames, report)
    if not np.ptp(seconds) > 0:
        return named
    seconds -= seconds.min() * (seconds.min() > UNIX)
    own = Stamps(seconds, resolution, frames[0].record.source)
    return named if named and 0 < named.resolution < own.resolution else own


def _thinned(frames: list[Frame], interval: float, report: Report) -> list[Frame] | None:
    """The frames of a video that are nearest to each multiple of `interval`.

    None if the video is too short for that, as a time-lapse is that plays faster than life.
    """
    seconds = np.array([frame.record.time for frame in frames], dtype=float)
    step = seconds[-1] / max(seconds.size - 1, 1)
    count = int((seconds[-1] + step / 2) / interval) + 1
    record = (
        f"By {video.SOURCE}, {frames[0].path} lasts {seconds[-1]:.4g} s, with frames {step:.3g} s "
        "apart."
    )
    lapse = "time_lapse=True (--time-lapse)"
    if count < _TOO_FEW or interval < 0.98 * step:
        report.doubt(
            f"{record} With interval = {interval:g} s it was taken for a time-lapse, with that "
            f"time between frames. Pass {lapse} to confirm that."
        )
        return None
    if count < _FEW and count < seconds.size:
        report.doubt(
            f"{record} Thinned to interval = {interval:g} s it gives only {count} profiles. If it "
            f"is a time-lapse with that time between frames, pass {lapse}."
        )
    halfway = (seconds[1:] + seconds[:-1]) / 2
    return [frames[i] for i in np.unique(np.searchsorted(halfway, interval * np.arange(count)))]


def in_order_of_time(
    frames: list[Frame],
    interval: float | None,
    times: Any,
    time_lapse: bool,
    found: bool,
    report: Report,
) -> tuple[list[Frame], Array | None]:
    """The frames that are to be read, and their times in s."""
    name, record = some(dict.fromkeys(frame.path for frame in frames), 1), frames[0].record
    if time_lapse and (record.source != video.SOURCE or (interval is None and times is None)):
        raise InputError(
            "time_lapse is for a video, and needs the true interval between its frames."
        )
    if record.source == video.SOURCE and (interval or times is not None):
        if interval and not time_lapse and (kept := _thinned(frames, interval, report)):
            frames, interval = kept, None
        else:
            frames = [replace(frame, record=replace(frame.record, time=None)) for frame in frames]
    if len(frames) > series.MOST_FILES:
        raise InputError(
            f"{name} has {len(frames):,} frames, above the limit of {series.MOST_FILES:,}. Keep "
            f"fewer: a video is thinned by {argument('interval', '15 s')}."
        )
    if (stamps := _stamps(frames, report)) and found:  # `times` pair with them in that order
        frames = [frames[i] for i in np.argsort(stamps.seconds, kind="stable")]
        stamps = replace(stamps, seconds=np.sort(stamps.seconds))
    stacked = len({frame.index for frame in frames}) == len(frames) and frames[0].index is not None
    if not stamps and len(frames) > 1 and (planned := record.interval):
        if interval is None and times is None:
            interval = planned
        elif interval and abs(interval / planned - 1) > 0.02:
            report.doubt(
                f"interval = {interval:g} s was used, but by {record.source} of {name} it is "
                f"{planned:g} s. Leave out interval to use that."
            )
    if stacked and interval and times is None and not stamps:  # a lost plane keeps its place
        seconds: Array | None = interval * np.array([frame.index for frame in frames], dtype=float)
    else:
        owners = [frame.path for frame in frames]
        seconds = settle_times(owners, stamps, interval, times, report, frames)
    if len(frames) == 1 and interval:
        report.doubt(
            f"interval was given, but {name} is a single image, whose rows were averaged into one "
            "profile. If it is a kymograph, with a row for each time, save it as a text image and "
            f"read that with read_profiles and {argument('layout', 'rows')}."
        )
    if seconds is not None:
        return [frames[i] for i in np.argsort(seconds)], np.sort(seconds)
    if len(frames) > 1:
        raise InputError(
            f"{name}: there are {len(frames)} frames but no times. Pass "
            f"{argument('interval', '15 s')} or {argument('times', '0s,15s,45s')}."
        )
    return frames, None
