"""Which files make up a run, in what order, and when each was taken."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.files import PathLike
from fpgyro.lab.report import Report, argument, some
from fpgyro.units import Array, Measure

#: A file, a folder, a pattern such as ``"run/*.tif"``, or several files.
Source: TypeAlias = PathLike | Iterable[PathLike]

MOST_FILES = 20_000

_REFERENCE = re.compile(r"dark|flat|blank|background|calib|distortion|uniform", re.IGNORECASE)


def natural_key(path: Path) -> list[Any]:
    """Sorts frame2 before frame10."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def _family(path: Path) -> str:
    return re.sub(r"[0-9]+", "#", path.name.casefold())


def _in_folder(folder: Path, suffixes: Collection[str]) -> list[Path]:
    return [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in suffixes and not path.name.startswith((".", "~$"))
        if path.is_file()
    ]


def _is_our_figure(path: Path) -> bool:
    return path.suffix == ".png" and path.with_suffix(".nc").exists()


def _existing(item: Any, name: str) -> Path:
    if not isinstance(item, str | os.PathLike) or item == "":
        raise InputError(f"{name} = {item!r:.80} is not the name of a file or a folder.")
    path = Path(item).expanduser()
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the name given as {name}.")
    return path


def gather(source: Source, name: str, suffixes: Collection[str]) -> tuple[list[Path], bool]:
    """The files that `source` stands for, and whether they were found rather than listed."""
    found = False
    if isinstance(source, str | os.PathLike) or not isinstance(source, Iterable):
        source = [source]
    items = list(source)
    text = os.path.expanduser(str(items[0])) if len(items) == 1 else ""
    if re.search(r"[*?]", text) and not os.path.exists(text):
        paths, found = [Path(match) for match in glob.glob(text) if os.path.isfile(match)], True
    else:
        paths = [_existing(item, name) for item in items]
        if len(paths) == 1 and paths[0].is_dir():
            paths, found = _in_folder(paths[0], suffixes), True
    if len(paths) > MOST_FILES:
        raise InputError(f"{name} has {len(paths):,} files, above the limit of {MOST_FILES:,}.")
    if found:
        paths = sorted((path for path in paths if not _is_our_figure(path)), key=natural_key)
    if not paths:
        raise InputError(
            f"{text or name} holds no {', '.join(sorted(suffixes))} files. Check the name."
        )
    seen = set()
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path} is not a file. Give one folder, or a list of files.")
        if path.resolve() in seen:
            raise InputError(f"{path} is listed twice in {name}. List each file once.")
        seen.add(path.resolve())
    return paths, found


def _one_family(paths: list[Path], report: Report) -> list[Path]:
    families = defaultdict(list)
    for path in paths:
        families[_family(path)].append(path)
    if len(families) == 1:
        return paths
    kept = [members for name, members in families.items() if not _REFERENCE.search(name)]
    if len(kept) != 1 or len(kept[0]) < min(2, max(map(len, families.values()))):
        examples = some(f"{files[0].name} ({len(files)} like it)" for files in families.values())
        largest = max(families.values(), key=len)[0]
        pattern = largest.with_name(re.sub(r"[0-9]+", "*", largest.name))
        raise InputError(
            f"The files in {paths[0].parent} are not one numbered series: {examples}. Move the "
            f"others away, or give a list of files or a pattern such as '{pattern}'."
        )
    wanted = set(kept[0])
    report.doubt(
        f"Left out {some(path.name for path in paths if path not in wanted)} in "
        f"{paths[0].parent}: by name not part of the series, and not passed as an argument."
    )
    return kept[0]


def series(
    source: Source,
    suffixes: Collection[str],
    report: Report,
    *,
    keep_order: bool,
    without: Iterable[Path] = (),
) -> list[Path]:
    """The files of one run. A numbered list is put in natural order unless `keep_order`."""
    paths, found = gather(source, "source", suffixes)
    excluded = {path.resolve() for path in without}
    paths = [path for path in paths if path.resolve() not in excluded]
    if not paths:
        raise InputError("There are no frames: every file is also given as dark or flat.")
    if found:
        return _one_family(paths, report)
    return sorted(paths, key=natural_key) if _numbered(paths) and not keep_order else paths


def _numbered(paths: Sequence[Path]) -> bool:
    return len({(path.parent, _family(path)) for path in paths}) == 1


def _check_numbering(paths: Sequence[Path], report: Report) -> None:
    """A lost frame would make every later time too early."""
    numbers = zip(*(natural_key(Path(path.name))[1::2] for path in paths), strict=True)
    counters = [values for values in numbers if len(set(values)) > 1]
    if len(counters) != 1:
        return
    steps = np.diff(np.array(counters[0], dtype=float))
    (gaps,) = np.nonzero(steps != steps.min())
    if gaps.size:
        report.doubt(
            f"The numbering jumps from {paths[gaps[0]].name} to {paths[gaps[0] + 1].name}, but "
            "the files were taken to be one interval apart. If some are missing, pass the time "
            f"of each, like {argument('times', '0s,15s,45s')}."
        )


def _check_mixed_list(paths: list[Path], report: Report) -> None:
    """A shell's ``*.tif`` puts 10 before 2, and brings the dark frame along."""
    strays = [path.name for path in paths if _REFERENCE.search(path.name)]
    if 0 < len(strays) < len(paths):
        report.doubt(f"The list holds {some(strays)}, taken as part of the run. Check the list.")
    latest: dict[tuple[Path, str], Path] = {}
    for path in paths:
        before = latest.get((path.parent, _family(path)), path)
        if natural_key(path) < natural_key(before):
            report.doubt(
                f"The files are not one numbered series and were taken in the order listed, "
                f"with {before.name} before {path.name}. Check the order."
            )
            return
        latest[path.parent, _family(path)] = path


def clock(
    owners: Sequence[Path], interval: Measure | None, times: Any, report: Report
) -> Array | None:
    """The time in s of each profile, given the file that holds it. None if neither is given."""
    if interval is not None and times is not None:
        raise InputError("Pass interval or times, not both.")
    numbered = _numbered(owners) and len(set(owners)) == len(owners)
    if interval is not None:
        if numbered:
            _check_numbering(owners, report)
        else:
            _check_mixed_list(list(dict.fromkeys(owners)), report)
        step = units.scalar(interval, "interval", "time", positive=True)
        return np.arange(len(owners), dtype=np.float64) * step
    if times is None:
        return None
    if isinstance(times, range) and len(times[: len(owners) + 1]) > len(owners):
        raise InputError(f"times = {times} is too long for {len(owners)} profiles. Give one each.")
    seconds = np.ravel(units.array(_listed(times), "times", "time", signed=True))
    if seconds.size != len(owners):
        raise InputError(
            f"times has {seconds.size} values for {len(owners)} profiles in "
            f"{some(dict.fromkeys(owners), 3)}. Give one for each."
        )
    if np.unique(seconds).size < seconds.size:
        raise InputError("times holds the same time twice. Give each profile its own.")
    by_time = [owners[i] for i in np.argsort(seconds)]
    if numbered and by_time != sorted(owners, key=natural_key):
        report.doubt(
            f"By the times given, the files run {some(path.name for path in by_time)}, which is "
            "not the order of their numbers. Check that the two lists match."
        )
    return seconds


def _listed(times: Any) -> Any:
    if not isinstance(times, str):
        return times
    items = times.split(",")
    # "0,1,2 min" would otherwise be 0 s, 1 s and 2 min, and "7,5 s" two times.
    labelled = {item.strip()[-1:].isalpha() for item in items if item.strip() != "0"}
    if len(labelled) > 1:
        raise InputError(f"times = {times!r:.80} is ambiguous. Give each its unit: '0s,15s,30s'.")
    return items
