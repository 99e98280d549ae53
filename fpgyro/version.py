"""Versions of the package, and the marks on what it stores."""

__version__ = "0.2.0"

# Raise this only with a migration in `storage.load` and a stored sample in tests/data.
FORMAT_VERSION = 1

#: Stands in the metadata of every frame that `simulate` writes.
SIMULATED = "Simulated by fpgyro, not measured."
