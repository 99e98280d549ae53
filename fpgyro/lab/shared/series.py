"""Which files make up a run, and in what order."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from fpgyro.errors import InputError, warn
from fpgyro.lab.shared.formats import FOREIGN, foreign
from fpgyro.lab.shared.messages import EACH_TIME, some
from fpgyro.lab.shared.naming import Names, family, labels, natural_key, pattern_hint
from fpgyro.results.files import PathLike, matches
from fpgyro.units import MAX_TIMES

#: A file, a folder, a pattern such as ``"run/*.tif"``, or several files.
Source: TypeAlias = PathLike | Iterable[PathLike]

#: Groups of suffixes. Of a folder, only the group with the most files is read.
Kinds: TypeAlias = Sequence[Collection[str]]

_REFERENCE = re.compile(r"dark|flat|blank|background|calib|distortion|uniform", re.IGNORECASE)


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
    if len(paths) > MAX_TIMES:
        raise InputError(f"{name} has {len(paths):,} files, above the limit of {MAX_TIMES:,}.")
    if found:
        paths = sorted((path for path in paths if not _is_our_figure(path)), key=natural_key)
    if not paths:
        raise InputError(f"{text or name} holds no {some(kinds[0])} or like files. Check the name.")
    for path, count in Counter(map(Path.resolve, paths)).items():
        if count > 1 or not path.is_file():
            fault = f"is listed twice in {name}" if count > 1 else "is not a file"
            raise InputError(f"{path} {fault}. Give one folder, or list each file once.")
    return paths, found


def _one_family(paths: list[Path], found: bool) -> list[Path]:
    """The files without dark frames and their like. Listed ones may each have their own name."""
    families = defaultdict(list)
    for path, label in zip(paths, labels(paths), strict=True):
        families[family(label)].append(path)
    kept = [files for files in families.values() if not _REFERENCE.search(files[0].name)]
    kept, longest = kept or list(families.values()), max(families.values(), key=len)
    wanted = {path for files in kept for path in files}
    if (len(kept) > 1 and (found or len(wanted) > len(kept))) or len(wanted) == 1 < len(longest):
        examples = some(f"{files[0]} ({len(files)} like it)" for files in families.values())
        raise InputError(
            f"The files are not one numbered series: {examples}. Give a pattern such as "
            f"{pattern_hint(longest[0], labels(longest)[0])}. If they are one run, list the files "
            f"and pass {EACH_TIME}."
        )
    if strays := [path.name for path in paths if path not in wanted]:
        warn(f"Left out {some(strays)}: by name not part of the series.")
    return [path for path in paths if path in wanted]


def is_numbered(paths: Sequence[Path]) -> bool:
    """Whether the files are distinct, and their names differ only in their numbers."""
    return len(set(paths)) == len(paths) and len(set(map(family, labels(paths)))) == 1


def one_run(paths: list[Path], found: bool, timed: bool) -> list[Path]:
    """The files of one run, in order. A list that is `timed` one by one is taken as it is."""
    if (timed and not found) or not is_numbered(paths := _one_family(paths, found)):
        return paths
    names = Names(paths)
    names.check_one_run()
    return names.in_order()
