"""All that is known of the pickles, results and sweep stores of earlier releases.

Those are 0.1, and two that were both called 0.2. No other module asks which release wrote a thing.
This one is loaded with the package, so it takes only public names, and only when it needs them.
"""

import sys
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import MISSING, fields, replace
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

import fpgyro as fg
from fpgyro.errors import InputError, warn

# Pickles

# The modules that they name, each with its classes and where those are now.
_FLOWS = "fpgyro.model.flows"
_VESSEL = dict.fromkeys(["SolidBodyRotation", "Dimensionless"], f"{_FLOWS}.solid_body")
_MOVED = {
    "parameters": {"Swimmer": "fpgyro"} | _VESSEL,
    "cultures": {"Culture": "fpgyro"},
    "methods": dict.fromkeys(["FokkerPlanck", "GTD", "Particles"], "fpgyro"),
    "flows": {},
    "flows.base": {"ShearNumbers": f"{_FLOWS}.base"},
    "flows.layer": dict.fromkeys(["ShearLayer", "TanhLayer"], f"{_FLOWS}.layer"),
    "flows.poiseuille": dict.fromkeys(["PipeFlow", "ChannelFlow"], "fpgyro"),
    "flows.solid_body": _VESSEL,
    "flows.tabulated": {"Velocity": f"{_FLOWS}.spline"},
    "flows.vortex": dict.fromkeys(["Vortex", "LambOseen"], f"{_FLOWS}.vortex"),
}


def _moved_class(homes: dict[str, str], name: str) -> type:
    if name not in homes:
        raise AttributeError(name)
    return getattr(import_module(homes[name]), name)


def answer_to_old_paths() -> None:
    """Put a stand-in at each old path. It imports nothing until a class is asked for."""
    for old, homes in _MOVED.items():
        module = sys.modules[f"fpgyro.{old}"] = ModuleType(f"fpgyro.{old}")
        vars(module).update(__getattr__=partial(_moved_class, homes), __path__=[])


def pickled_state(cls: Any, state: dict[str, Any]) -> dict[str, Any]:
    """The state of a cell, a flow or a method, with the defaults of the fields added since."""
    state = state | {
        x.name: state.get(x.name, x.default) for x in fields(cls) if x.default is not MISSING
    }
    if "velocity" in state:  # the first 0.2 pickled the whole spline
        state["velocity"] = getattr(state["velocity"], "columns", state["velocity"])
    if "thickness" in state and state["height"] == state["depth"] / 2:  # and kept it at mid-depth
        state["_unsaid"] = {"height": None}
    return state


# Results

#: Settings that an earlier release did not write, with the values that they had there.
IMPLIED: dict[str, Any] = {
    "flow": "solid-body",
    "elongation": 0.0,
    "sinking_speed": 0.0,
    "translational_diffusivity": 0.0,
    "wall": "reflecting",
    "orientations": "sphere",
}

# For each kind of flow, what the checksum of 0.2 covers always, and what only if it is there.
_CHECKED = {
    "solid-body": ("frequency radius geometry gravity", ""),
    "pipe": ("peak_velocity radius", ""),
    "channel": ("peak_velocity half_width", ""),
    "pipe-profile": ("shear_number radius", ""),
    "layer": ("shear_number depth", "peak_velocity thickness height period"),
    "vertical": ("shear_number width", "peak_velocity period"),
    "vortex": ("shear_number radius gravity", "frequency core_radius"),
}


def _checksums(found: dict[str, Any]) -> tuple[int, int]:
    """The checksum of some settings as the first 0.2 wrote it, and as the second did."""

    def crc(values: Iterable[Any], before: int = 0) -> int:
        text = " ".join(each if isinstance(each, str) else f"{each:.8e}" for each in values)
        return zlib.crc32(text.encode(), before)

    def extended(checksum: int, names: Iterable[str]) -> int:
        for name in (x for x in names if found.get(x, 0.0) != IMPLIED.get(x, 0.0)):
            checksum = crc([name, found[name]], checksum)
        return checksum

    names, ready_made = (each.split() for each in _CHECKED.get(found["flow"], ("flows", "")))
    for phase, kind in enumerate(found["flows"].split(", ") if "flows" in found else ()):
        own = ["start"] * (phase > 0) + _CHECKED[kind][0].removeprefix("shear_number").split()
        names += [f"{x}_{phase}" if f"{x}_{phase}" in found else x for x in own]
    cell = ["speed", "reorientation_time", "rotational_diffusivity", "elongation"]
    values = [found[name] for name in cell + names]
    values += [found.get(f"{name}_spread", 0.0) for name in cell[:2]]
    values += [found.get(name, "") for name in ("flow", "method", "closure")]
    first = extended(
        crc(values),
        ["sinking_speed", "translational_diffusivity", "wall", "orientations", "correlation_time"],
    )
    return first % 2**24, extended(first, ready_made) % 2**24


def has_own_attributes(dataset: Any, found: dict[str, Any]) -> bool:
    """Whether the settings `found` in an earlier result are those of every run in it.

    0.1 left no way to tell, and is believed unless its variables were selected. In 0.2, a table of
    velocity added under 2¹² to the ``settings_checksum``.
    """
    if not {"specification", "settings_checksum"} & set(dataset):
        selected = set(dataset) <= {"n", "enclosed_fraction", "mean_radius"}
        return found.get("fpgyro_version") == "0.1.0" and not selected
    with suppress(KeyError, TypeError):  # a setting is missing, or varies
        first, second = _checksums(found | {"method": dataset.attrs.get("method", "")})
        others = set(np.unique(dataset["settings_checksum"]).tolist()) - {first}
        room = 1 if found["flow"] in ("solid-body", "pipe", "channel") else 2**12
        return len(others) < 2 and all((each - second) % 2**24 < room for each in others)
    return False


def with_implied(run: Any, names: Iterable[str], described: Callable[[str, Any], Any]) -> Any:
    """A run with the members' columns, and those of these attributes, that its release left out."""
    later = IMPLIED.keys() & vars(fg.Swimmer.paper()) if "member" in run.sizes else ()
    for name in sorted(x for x in later if f"member_{x}" not in run):
        column = np.full(run.sizes["member"], IMPLIED[name])
        run = run.assign({f"member_{name}": described(f"member_{name}", column)})
    attrs = {name: IMPLIED[name] for name in names if name in IMPLIED} | run.attrs
    if "member" in run.sizes:
        attrs["members"] = run.sizes["member"]
    return run.drop_vars("settings_checksum", errors="ignore").assign_attrs(attrs)


# Stores


def without_implied(settings: dict[str, Any]) -> dict[str, Any]:
    """A store's request, without what those of earlier releases leave unsaid."""
    return {
        name: without_implied(value) if isinstance(value, dict) else value
        for name, value in settings.items()
        if np.any(np.array(value, object) != IMPLIED.get(name.removeprefix("member_")))
    }


def is_undamaged(record: dict[str, Any], point: Any, sealed: bool) -> bool:
    """Whether a point of a store can be trusted. The files of 0.1 were not `sealed`.

    Such a point is kept if it agrees with itself, as a damaged one seldom does.
    """
    if sealed or record.get("checksums") or "failure" in point.attrs:
        return sealed or not record.get("checksums")
    with suppress(KeyError, ValueError):
        n, attrs = point["n"].values, point.attrs
        inside = (point["r_edge"].values / attrs["radius"]) ** (
            1 + (attrs["geometry"] == "cylinder")
        )
        cells = np.diff(point["enclosed_fraction"])
        checks = [
            np.allclose(n * np.diff(inside), cells, 1e-9, 1e-14),
            (point["mean_radius"] > 0).all(),
        ]
        if "radial_flux" in point and attrs["speed"]:
            outward, up = (point[f"mean_orientation_{axis}"].values for axis in "rz")
            known, flux = np.isfinite(outward), point["radial_flux"].values
            checks += [np.allclose((outward * n * attrs["speed"])[known], flux[known], atol=0)]
            checks += [np.array_equal(known, np.isfinite(up))]
        return all(checks)
    return False


def _with_plain_spline(flow: Any, r: Any, u: Any) -> Any:
    """A steady flow with the plain spline through these rows, if it was made from the same rows."""
    rows = r[np.isfinite(r)], u[np.isfinite(r)]
    with suppress(InputError, TypeError, ValueError):  # it has no table, or they are another's rows
        if replace(flow, velocity=rows) == flow:
            return replace(flow, velocity=type(flow.velocity)(*rows))
    return flow


def as_begun(store: Any, record: Any, flow: Any, method: Any) -> tuple[Any, Any]:
    """A sweep's flow and method, as they were meant by the release that wrote its store's `record`.

    In 0.2, `GTD()` meant `local` in shear too, and a table of velocity gave a plain spline.
    """
    with suppress(AttributeError, KeyError, TypeError, ValueError):  # the store says what is wrong
        if record["fpgyro_version"] != "0.2.0":
            return flow, method
        stored = record["request"]["flow"]
        sheared = set(stored.get("flows", stored.get("flow", "")).split(", ")) - {"", "solid-body"}
        if (
            sheared
            and record["request"]["method"].get("closure") == "local"
            and getattr(method, "closure", "") is None
        ):
            method = replace(method, closure="local")
            warn(
                f"store = {store} was begun with the 'local' closure, and goes on with it. For "
                "'gradient', which is now the default in shear, use a new store."
            )
        pairs = getattr(flow, "flows", ((0.0, flow),))
        columns = (np.array(stored[f"table_{x}"], float, ndmin=2) for x in ("position", "velocity"))
        begun = tuple(
            (t, _with_plain_spline(x, r, u)) for (t, x), r, u in zip(pairs, *columns, strict=True)
        )
        if begun != pairs:
            flow = fg.Schedule(begun) if isinstance(flow, fg.Schedule) else begun[0][1]
            warn(
                f"store = {store} was begun with a plain spline through the table of velocity, and "
                "goes on with it. For one that does not ring, or folds a diameter, use a new store."
            )
    return flow, method
