"""Gyrotactic swimmers in a spinning vessel: their density, and their parameters from images."""

import lazy_loader

from fpgyro.migrations import answer_to_old_paths

# The public names are listed in __init__.pyi. Each is imported on first use, so that
# `fpgyro --help` need not wait for xarray and SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

answer_to_old_paths()
