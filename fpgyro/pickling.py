"""Pickles name a class by its module, and must go on opening when that module moves."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import TypeVar

Class = TypeVar("Class", bound=type)

# The modules that pickles of versions 0.1 and 0.2 name, and where their classes are now.
_MOVED = {
    "parameters": ["fpgyro", "fpgyro.model.flows.solid_body"],
    "cultures": ["fpgyro"],
    "methods": ["fpgyro"],
    "flows": ["fpgyro.model"],
    **{
        f"flows.{name}": [f"fpgyro.model.flows.{name}"]
        for name in ("base", "layer", "poiseuille", "solid_body", "tabulated", "vortex")
    },
}


def public(cls: Class) -> Class:
    """Make a class pickle as ``fpgyro.<its name>``, which no later release may move."""
    cls.__module__ = "fpgyro"
    return cls


def _moved_class(homes: list[str], name: str) -> type:
    if name[:1].isupper():  # tools that scan every module must not set off imports
        for home in map(import_module, homes):
            if hasattr(home, name):
                return getattr(home, name)
    raise AttributeError(name)


def answer_to_old_paths() -> None:
    """Put a stand-in at each old path. It imports nothing until a class is asked for."""
    for old, homes in _MOVED.items():
        module = sys.modules[f"fpgyro.{old}"] = ModuleType(f"fpgyro.{old}")
        vars(module).update(__getattr__=partial(_moved_class, homes), __path__=[])
