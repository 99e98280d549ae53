"""Numba's compiler and its cache, for the kernels of any method."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit


def compiled(function: Any, signature: Any, **options: Any) -> Callable[..., None]:
    """The function for these types. It is kept in Numba's cache, if one can be written."""
    # That cache sees changes only in the function's own file, but it keeps a function by its name.
    beside = sorted(Path(inspect.getfile(function)).parents[1].rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in beside)).hexdigest()
    function.__qualname__ = f"{function.__name__}_{digest[:16]}"
    try:
        kernel = njit(cache=True, nogil=True, **options)(function)
        try:
            kernel.compile(signature)
        except (EOFError, pickle.UnpicklingError):  # a file was cut short, as by a power cut
            kernel.recompile()  # which empties the cache
            kernel.compile(signature)
    except (RuntimeError, OSError):  # no folder will do, or the disk is full
        return njit(signature, nogil=True, **options)(function)
    kernel.disable_compile()
    return kernel
