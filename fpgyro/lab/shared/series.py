"""Which files make up a run, and in what order."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from fpgyro.errors import InputError
from fpgyro.lab.shared.formats import FOREIGN, foreign
from fpgyro.lab.shared.naming import Names, family, natural_key, pattern_hint
from fpgyro.lab.shared.report import Report, some
from fpgyro.results.files import PathLike, matches

#: A file, a folder, a pattern such as ``"run/*.tif"``, or several files.
Source: TypeAlias = PathLike | Iterable[PathLike]

#: Groups of suffixes. Of a folder, only the group with the most files is read.
Kinds: TypeAlias = Sequence[Collection[str]]

MOST_FILES = 20_000

REFERENCE = re.compile(r"dark|flat|blank|background|calib|distortion|uniform", re.IGNORECASE)


def _in_folder(folder: Path, kinds: Kinds) -> list[Path]:
    files = [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~$")) and path.is_file() and not _is_our_figure(path)
    ]
    *read, unread = ([p for p in files if p.suffix.lower() in each] for each in (*kinds, FOREIGN))
    if not any(read) and unread and (refusal := foreign(unread[0])):
        raise refusal
    return max(read, key=len)


def _is_our_figure(path: Path) -> bool:
    return path.suffix == ".png" and path.with_suffix(".nc").exists()


def matching(item: Any, name: str) -> list[Path]:
    """One file or folder, or the files that a pattern matches."""
    if not isinstance(item, str | os.PathLike) or item == "":
        raise InputError(f"{name} = {item!r:.80} is not the name of a file or a folder.")
    if os.path.exists(text := os.path.expanduser(item)):
        return [Path(text)]
    if re.search(r"[*?]", text) and (found := [path for path in matches(text) if path.is_file()]):
        return found
    raise InputError(f"There is no file or folder {text}. Check the name given as {name}.")


def gather(source: Source, name: str, kinds: Kinds) -> tuple[list[Path], bool]:
    """The files that `source` stands for, and whether they were found rather than listed."""
    if isinstance(source, str | os.PathLike) or not isinstance(source, Iterable):
        source = [source]
    items = list(source)
    paths = [path for item in items for path in matching(item, name)]
    text = os.path.expanduser(str(items[0])) if len(items) == 1 else ""
    found = bool(text) and paths != [Path(text)]
    if len(paths) == 1 and paths[0].is_dir():
        paths, found = _in_folder(paths[0], kinds), True
    if len(paths) > MOST_FILES:
        raise InputError(f"{name} has {len(paths):,} files, above the limit of {MOST_FILES:,}.")
    if found:
        paths = sorted((path for path in paths if not _is_our_figure(path)), key=natural_key)
    if not paths:
        raise InputError(f"{text or name} holds no {some(kinds[0])} or like files. Check the name.")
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
        families[family(path)].append(path)
    if len(families) == 1:
        return paths
    kept = [members for name, members in families.items() if not REFERENCE.search(name)]
    if len(kept) != 1 or len(kept[0]) < min(2, max(map(len, families.values()))):
        examples = some(f"{files[0].name} ({len(files)} like it)" for files in families.values())
        pattern = pattern_hint(max(families.values(), key=len)[0])
        raise InputError(
            f"The files in {paths[0].parent} are not one numbered series: {examples}. Move the "
            f"others away, or give a list of files or a pattern such as {pattern}."
        )
    wanted = set(kept[0])
    report.doubt(
        f"Left out {some(path.name for path in paths if path not in wanted)} in "
        f"{paths[0].parent}: by name not part of the series, and not passed as an argument."
    )
    return kept[0]


def is_numbered(paths: Sequence[Path]) -> bool:
    """Whether the files are distinct, and their names differ only in their numbers."""
    families = {(path.parent, family(path)) for path in paths}
    return len(families) == 1 and len(set(paths)) == len(paths)


def one_run(paths: list[Path], found: bool, timed: bool, report: Report) -> list[Path]:
    """The files of one run, in order. A list that is `timed` one by one is taken as it is."""
    if found:
        paths = _one_family(paths, report)
    if (timed and not found) or not is_numbered(paths):
        return paths
    names = Names(paths)
    names.check_one_run(report)
    return names.in_order()
