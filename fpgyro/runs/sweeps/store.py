"""A folder that holds a sweep's settings, and a file for each finished point."""

import json
import math
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError, warn
from fpgyro.model import Flow, Schedule
from fpgyro.model.flows.spline import Velocity
from fpgyro.results import files, storage
from fpgyro.solvers.gtd.method import GTD
from fpgyro.solvers.method import Method
from fpgyro.units import Array
from fpgyro.version import stamp

_SETTINGS = "sweep.json"
_STARTING = threading.Lock()


def _parsed(text: str) -> Any:
    """JSON has no infinity, so a record holds the word."""
    return json.loads(text, parse_constant=str)


def _record(store: files.PathLike) -> Any:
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
    return [] if old == new else [f"{name} is {there} there and {here} here"]


def _start(file: Path, settings: dict[str, Any]) -> None:
    folder = file.parent
    if folder.is_file() or any(not name.name.startswith(".") for name in folder.glob("*")):
        raise InputError(f"store = {folder} holds something else. Give a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    record = stamp("sweep store") | settings
    files.write_whole({file: json.dumps(record, indent=1).encode()})


def as_begun(path: files.PathLike, given: Method | None, method: Method) -> Method:
    """The `method` of a sweep, unless its store is from when `GTD()` meant `local` in shear too."""
    if not (isinstance(given, GTD) and given.closure is None):
        return method
    with suppress(OSError, ValueError, KeyError, TypeError):  # `Store` says what is wrong
        record = _record(path)
        begun = record["fpgyro_version"], record["request"]["method"]["closure"]
        if begun == ("0.2.0", "local") and method != (local := replace(given, closure="local")):
            warn(
                f"store = {path} was begun with the 'local' closure, and goes on with it. For "
                "'gradient', which is now the default in shear, use a new store."
            )
            return local
    return method


def _with_plain_spline(flow: Flow, r: Array, u: Array) -> Flow:
    """A steady flow with the plain spline through these rows, if it was made from the same rows."""
    rows = r[np.isfinite(r)], u[np.isfinite(r)]
    with suppress(InputError, TypeError):  # it has no table, or the rows are another flow's
        if flow.changed(velocity=rows) == flow:
            return flow.changed(velocity=Velocity(*rows))
    return flow


def flow_as_begun(path: files.PathLike, flow: Flow) -> Flow:
    """The `flow` of a sweep, unless its store is from when the same table gave another curve."""
    with suppress(OSError, ValueError, KeyError, TypeError):  # `Store` says what is wrong
        if (record := _record(path))["fpgyro_version"] != "0.2.0":
            return flow
        columns = (record["request"]["flow"][f"table_{x}"] for x in ("position", "velocity"))
        phases = zip(flow.timetable, *(np.array(x, float, ndmin=2) for x in columns), strict=True)
        begun = tuple((start, _with_plain_spline(each, r, u)) for (start, each), r, u in phases)
        if begun != flow.timetable:
            warn(
                f"store = {path} was begun with a plain spline through the table of velocity, and "
                "goes on with it. For one that does not ring, or folds a diameter, use a new store."
            )
            return begun[0][1] if flow.steady else Schedule(begun)
    return flow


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
                _start(file, {"request": request, "choices": choices, "checksums": True})
        try:
            record = _record(folder)
            version, stored, self.choices = (
                record[key] for key in ("format_version", "request", "choices")
            )
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file} is damaged ({error}). Use a new store.") from error
        storage.check_format(version, file)
        self.has_checksums = record.get("checksums", False)  # version 0.1 wrote none
        if differences := _differences(stored, request):
            raise InputError(
                f"store = {folder} was made with other settings: {'; '.join(differences[:3])}. "
                "Repeat those settings, or use a new store."
            )

    def _file(self, index: int) -> Path:
        return self._folder / f"point-{index:06d}.nc"

    def read(self, index: int) -> xr.Dataset | None:
        """A finished point. None if it is missing or damaged, so that it is solved again."""
        try:
            content = self._file(index).read_bytes()
            if self.has_checksums and not files.has_seal(content):
                return None
            return storage.decode(content, self._file(index))
        except (FileNotFoundError, InputError):
            return None

    def write(self, index: int, point: xr.Dataset) -> None:
        """Save a point, whole or not at all."""
        storage.save(point, self._file(index), overwrite=True)
