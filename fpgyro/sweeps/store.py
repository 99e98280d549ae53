"""A folder that holds a sweep's settings, and a file for each finished point."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from fpgyro import storage
from fpgyro.errors import InputError

_SETTINGS = "sweep.json"


def _differences(old: Any, new: Any, name: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key in old | new
            for found in _differences(old.get(key), new.get(key), f"{name}.{key}".lstrip("."))
        ]
    return [] if old == new else [f"{name} is {old!s:.60} there and {new!s:.60} here"]


class Store:
    """Open or start a store.

    `request` is what the user asked, and must match. `choices` is what the sweep would pick by
    itself, such as bins and a seed; a store that exists keeps its own, in `self.choices`.
    """

    def __init__(self, path: storage.PathLike, request: dict[str, Any], choices: dict[str, Any]):
        self._folder = folder = Path(path).expanduser()
        file = folder / _SETTINGS
        if not file.exists():
            if folder.is_file() or any(not name.name.startswith(".") for name in folder.glob("*")):
                raise InputError(
                    f"store = {folder} holds something else. Give a new or empty folder."
                )
            folder.mkdir(parents=True, exist_ok=True)
            record = storage.stamp("sweep store") | {"request": request, "choices": choices}
            with storage.whole_file(file) as scratch:
                scratch.write_text(json.dumps(record, indent=1), encoding="utf-8")
        try:
            record = json.loads(file.read_text(encoding="utf-8"))
            version, stored, self.choices = (
                record[key] for key in ("format_version", "request", "choices")
            )
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file} is damaged ({error}). Use a new store.") from error
        storage.check_format(version, file)
        if differences := _differences(stored, json.loads(json.dumps(request))):
            raise InputError(
                f"store = {folder} was made with other settings: {'; '.join(differences[:3])}. "
                "Repeat those settings, or use a new store."
            )

    def _file(self, index: int) -> Path:
        return self._folder / f"point-{index:06d}.nc"

    def read(self, index: int) -> xr.Dataset | None:
        """A finished point. None if it is missing or damaged, so that it is solved again."""
        try:
            return storage.load(self._file(index))
        except InputError:
            return None

    def write(self, index: int, point: xr.Dataset) -> None:
        """Save a point, whole or not at all."""
        storage.save(point, self._file(index), overwrite=True)
