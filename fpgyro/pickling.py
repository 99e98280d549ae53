"""Pickles name a class by its module, and must go on opening when that module moves.

So ours name only `blank` and `made`, which must stay here, and a public class by its public name.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

# What pickles of versions 0.1 and 0.2 name: each module, its classes, and where they are now.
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


def _public_class(name: str) -> Any:
    return getattr(import_module("fpgyro"), name)


def blank(name: str) -> Any:
    """An instance of a public class, for a pickle to fill."""
    kind = _public_class(name)
    return kind.__new__(kind)


def made(name: str, maker: str | None, arguments: dict[str, Any]) -> Any:
    """What a public class makes of these arguments, or its method that is named `maker`."""
    kind = _public_class(name)
    return (getattr(kind, maker) if maker else kind)(**arguments)


def public(cls: Class) -> Class:
    """Make the instances of a class pickle by its public name. A subclass's go their own way."""

    def reduce(self: Any, protocol: int) -> Any:
        if type(self) is cls:
            return blank, (cls.__name__,), self.__getstate__()
        return object.__reduce_ex__(self, protocol)

    cls.__reduce_ex__ = reduce  # type: ignore[assignment,method-assign]
    return cls


def _moved_class(homes: dict[str, str], name: str) -> type:
    if name not in homes:
        raise AttributeError(name)
    return getattr(import_module(homes[name]), name)


def answer_to_old_paths() -> None:
    """Put a stand-in at each old path. It imports nothing until a class is asked for."""
    for old, homes in _MOVED.items():
        module = sys.modules[f"fpgyro.{old}"] = ModuleType(f"fpgyro.{old}")
        vars(module).update(__getattr__=partial(_moved_class, homes), __path__=[])
