"""Versions of the package, and the marks on what it stores."""

from typing import Any

__version__ = "0.3.0"

# Raise this only with a step in `migrations` and a stored sample in tests/data.
FORMAT_VERSION = 1

#: Stands in the metadata of every frame that `simulate` writes.
SIMULATED = "Simulated by fpgyro, not measured."


def stamp(kind: str) -> dict[str, Any]:
    """The attributes that every dataset of ours carries. `kind` says what it holds."""
    return {"kind": kind, "fpgyro_version": __version__, "format_version": FORMAT_VERSION}
