"""The frames of one run, in order of time, from whatever files hold them."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro.errors import InputError, warn
from fpgyro.lab.frames import stills, tiff, video
from fpgyro.lab.frames.frame import Choice, Frame
from fpgyro.lab.shared import series
from fpgyro.lab.shared.clock import elapsed, without_epoch
from fpgyro.lab.shared.formats import FOREIGN, foreign
from fpgyro.lab.shared.messages import EACH_TIME, argument, decoding, some
from fpgyro.lab.shared.naming import Stamps
from fpgyro.lab.shared.timing import name_stamps, settle_times
from fpgyro.units import MAX_TIMES, Array

_USUAL = (".tif", ".tiff", ".png", ".jpg", ".jpeg")

# A video may be a time-lapse if its own clock gives fewer profiles than this, unless it would then
# stand for more seconds than that.
_FEW_PROFILES, _LONGEST_RUN = 10, 6 * 3600


def gather(source: series.Source, name: str) -> tuple[list[Path], bool]:
    """The image files that `source` stands for, and whether they were found rather than listed."""
    others = (stills.suffixes() | {".btf", ".tf8"}) - {*_USUAL, *FOREIGN}
    return series.gather(source, name, (_USUAL, others, video.SUFFIXES))


def frames_in(path: Path, choice: Choice, keep_open: ExitStack) -> list[Frame]:
    """One file's frames. A video stays open until `keep_open` is closed."""
    if refusal := foreign(path):
        raise refusal
    with decoding(path):
        if path.suffix.lower() in video.SUFFIXES:
            return video.frames(path, keep_open)
        if tiff.is_tiff(path):
            return tiff.frames(path, choice)
        return [stills.frame(path)]


def list_frames(
    paths: list[Path],
    found: bool,
    timed: bool,
    choice: Choice,
    keep_open: ExitStack,
) -> list[Frame]:
    """The frames of one run. `timed` means that the user gave the time of each."""
    if ".ome." in paths[0].name.lower():  # its metadata, and not the names, say what goes with it
        linked = frames_in(paths[0], choice, keep_open)
        owners, given = {frame.path.resolve() for frame in linked}, {p.resolve() for p in paths}
        runs = {path.name.partition("_MMStack")[0] for path in paths}  # a file for each position
        if len(runs) == 1 < len(paths) and "position" in linked[0].chosen:
            return linked
        if len(owners) > 1 and (given <= owners or choice != Choice()):
            if len(given) == 1 and len(linked) > len(owners):
                return linked
            return [frame for frame in linked if frame.path.resolve() in given] or linked
    parts = [frames_in(path, choice, keep_open) for path in series.one_run(paths, found, timed)]
    frames = [frame for part in parts for frame in part]
    stack = max(parts, key=len)
    joined = len(parts) > 1 and len(stack) > 1
    if joined and not (timed or np.all(np.diff(_seconds(frames)[0]) > 0)):
        remedy = f"give the time of every frame, like {EACH_TIME}"
        if stack[0].record.source == video.SOURCE:
            remedy = "join them first, as `ffmpeg -f concat -i list.txt -c copy run.mp4` does"
        raise InputError(
            f"{stack[0].path} is a stack of {len(stack)} images among other files, and no record "
            f"says that they are one run. Read one at a time or, if they are, {remedy}."
        )
    return frames


def _seconds(frames: Sequence[Frame]) -> tuple[Array, float]:
    """The frames' own times, NaN where they have none, and the step of their clock."""
    start, seconds = np.array([(each.record.start, each.record.time) for each in frames], float).T
    if np.ptp(start) > 0 and np.any(np.diff(seconds[np.lexsort((seconds, start))]) <= 0):
        return seconds + elapsed(start), 1.0  # the clock did not run on through the files
    trusted = not np.ptp(start) > 2 * np.ptp(seconds)  # else the files' dates contradict them
    return seconds if trusted else np.nan * seconds, max(x.record.resolution for x in frames)


def _stamps(frames: Sequence[Frame]) -> Stamps | None:
    """The frames' own times, or else those in their names. Times that never change are none."""
    named, (seconds, step) = name_stamps([frame.path for frame in frames]), _seconds(frames)
    if not np.ptp(seconds) > 0 or (named and 0 < named.resolution < step):
        return named
    return Stamps(without_epoch(seconds), step, frames[0].record.source)


def _thinned(frames: list[Frame], interval: float, confirmed: bool) -> list[Frame]:
    """The frames of a video that are nearest to each multiple of `interval` on its own clock."""
    seconds = np.array([frame.record.time for frame in frames], dtype=float)
    step = seconds[-1] / max(seconds.size - 1, 1)
    count = int((seconds[-1] + step / 2) / interval) + 1
    short = count < min(_FEW_PROFILES, seconds.size) and seconds.size * interval < _LONGEST_RUN
    if (short or count < 3 or interval < 0.98 * step) and not confirmed:
        raise InputError(
            f"By {video.SOURCE}, {frames[0].path} lasts {seconds[-1]:.4g} s, with frames "
            f"{step:.3g} s apart. If they were taken {interval:g} s apart, pass time_lapse=True "
            "(--time-lapse). If it plays in real time, pass time_lapse=False (--real-time)."
        )
    if interval < 0.98 * step:
        return frames
    halfway = (seconds[1:] + seconds[:-1]) / 2
    return [frames[i] for i in np.unique(np.searchsorted(halfway, interval * np.arange(count)))]


def in_order_of_time(
    frames: list[Frame],
    interval: float | None,
    times: Any,
    time_lapse: bool | None,
    found: bool,
) -> tuple[list[Frame], Array | None]:
    """The frames that are to be read, and their times in s."""
    name, record = some(dict.fromkeys(frame.path for frame in frames), 1), frames[0].record
    if time_lapse and (record.source != video.SOURCE or (interval is None and times is None)):
        raise InputError(
            "time_lapse is for a video, and needs the true interval between its frames."
        )
    if record.source == video.SOURCE and (interval or times is not None):
        if interval and times is None and not time_lapse:
            frames, interval = _thinned(frames, interval, time_lapse is not None), None
            times = None if len(frames) > 1 else [0]
        else:
            frames = [replace(frame, record=replace(frame.record, time=None)) for frame in frames]
    if len(frames) > MAX_TIMES:
        raise InputError(
            f"{name} has {len(frames):,} frames, above the limit of {MAX_TIMES:,}. "
            f"Keep fewer: a video is thinned by {argument('interval', '15 s')}."
        )
    if (stamps := _stamps(frames)) and found:  # `times` pair with them in that order
        frames = [frames[i] for i in np.argsort(stamps.seconds, kind="stable")]
        stamps = replace(stamps, seconds=np.sort(stamps.seconds))
    stacked = len({frame.index for frame in frames}) == len(frames) and frames[0].index is not None
    if not stamps and len(frames) > 1 and (planned := record.interval):
        if interval is None and times is None:
            interval = planned
        elif interval and abs(interval / planned - 1) > 0.02:
            warn(
                f"interval = {interval:g} s was used, but by {record.source} of {name} it is "
                f"{planned:g} s. Leave out interval to use that."
            )
    if stacked and interval and times is None and not stamps:  # a lost plane keeps its place
        seconds: Array | None = interval * np.array([frame.index for frame in frames], dtype=float)
    else:
        owners = [frame.path for frame in frames]
        seconds = settle_times(owners, stamps, interval, times, frames)
    if len(frames) == 1 and interval:
        raise InputError(
            f"{name} is a single image: leave out interval. If it is a kymograph, with a row for "
            "each time, save it as a text image and read that with read_profiles and "
            f"{argument('layout', 'rows')}."
        )
    if seconds is not None:
        return [frames[i] for i in np.argsort(seconds)], np.sort(seconds)
    if len(frames) > 1:
        raise InputError(
            f"{name}: there are {len(frames)} frames but no times, or records that disagree. Pass "
            f"{argument('interval', '15 s')} or {EACH_TIME}."
        )
    return frames, None
