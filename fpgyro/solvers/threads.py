"""The state that numerical work needs of the process, borrowed and given back."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be found too.
from threadpoolctl import ThreadpoolController


class _OneBlasThread:
    """The limit is the whole process's, so the first solve in sets it and the last out lifts it."""

    def __init__(self) -> None:
        self._libraries = ThreadpoolController()
        self._lock = threading.Lock()
        self._solves = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._solves == 0:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._solves += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._solves -= 1
            if self._solves == 0:
                self._limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()


@contextmanager
def quiet_numerics() -> Iterator[None]:
    """One BLAS thread, which is faster on our small matrices, and no floating-point warnings.

    A run that overflows is seen all the same: its error estimate is infinite.
    """
    with _ONE_BLAS_THREAD, np.errstate(all="ignore"):
        yield
