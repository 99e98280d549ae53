"""A folder that holds a sweep's settings, and a file for each finished point."""

import json
import math
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from fpgyro import migrations
from fpgyro.errors import InputError
from fpgyro.results import files, storage
from fpgyro.version import stamp

_SETTINGS = "sweep.json"
_STARTING = threading.Lock()


def _parsed(text: str) -> Any:
    """JSON has no infinity, so a record holds the word."""
    return json.loads(text, parse_constant=str)


def record_of(store: files.PathLike) -> Any:
    """What a store says of its sweep; None if it has not begun, or that cannot be read."""
    with suppress(OSError, ValueError):
        return _parsed((Path(store).expanduser() / _SETTINGS).read_text(encoding="utf-8"))


def _differences(old: Any, new: Any, name: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key in old | new
            for found in _differences(old.get(key), new.get(key), f"{name}.{key}".lstrip("."))
        ]
    # The last bit of a culture's mean depends on the processor that summed it.
    if isinstance(old, float) and isinstance(new, float) and math.isclose(old, new, rel_tol=1e-12):
        return []
    there, here = ("the default" if each is None else f"{each!s:.60}" for each in (old, new))
    words = "differs" if there == here else f"is {there} there and {here} here"
    return [] if old == new else [f"{name} {words}"]


def _start(file: Path, settings: dict[str, Any]) -> None:
    folder = file.parent
    if folder.is_file() or any(not name.name.startswith(".") for name in folder.glob("*")):
        raise InputError(f"store = {folder} holds something else. Give a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    record = stamp("sweep store") | settings
    files.write_whole({file: json.dumps(record, indent=1).encode()})


class Store:
    """Open or start a store.

    `request` is what the user asked, and must match. `choices` is what the sweep would pick by
    itself, such as bins and a seed; a store that exists keeps its own, in `self.choices`.
    """

    def __init__(self, path: files.PathLike, request: dict[str, Any], choices: dict[str, Any]):
        self._folder = folder = Path(path).expanduser()
        file, request = folder / _SETTINGS, _parsed(json.dumps(request))
        with _STARTING:
            if not file.exists():
                _start(
                    file,
                    {"request": request, "choices": choices, "checksums": True},
                )
        try:
            self._record = record = record_of(folder)
            version, stored, self.choices = (
                record[key] for key in ("format_version", "request", "choices")
            )
        except (KeyError, TypeError) as error:
            raise InputError(f"{file} is damaged, or cannot be read. Use a new store.") from error
        storage.check_format(version, file)
        said = migrations.without_implied
        if differences := _differences(said(stored), said(request)):
            raise InputError(
                f"store = {folder} was made with other settings: {'; '.join(differences[:3])}. "
                "Repeat those settings, or use a new store."
            )

    def _file(self, index: int) -> Path:
        return self._folder / f"point-{index:06d}.nc"

    def read(self, index: int) -> xr.Dataset | None:
        """A finished point. None if it is missing or damaged, so that it is solved again."""
        with suppress(FileNotFoundError, InputError):
            point = storage.decode(content := self._file(index).read_bytes(), self._file(index))
            return (
                point
                if migrations.is_undamaged(self._record, point, files.has_seal(content))
                else None
            )
        return None

    def write(self, index: int, point: xr.Dataset) -> None:
        """Save a point, whole or not at all."""
        storage.save(point, self._file(index), overwrite=True)
