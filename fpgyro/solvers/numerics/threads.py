"""The state that numerical work needs of the process, borrowed and given back."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be found too.
from threadpoolctl import ThreadpoolController

_LIBRARIES = ThreadpoolController()
_BORROWED = threading.Lock()

#: The cores that a solve may use: as many as BLAS had threads before it lent them.
CORES = ContextVar("CORES", default=1)


@contextmanager
def one_blas_thread() -> Iterator[int | None]:
    """Gives the number that BLAS had, or None if they are lent already.

    The limit is the whole process's, so one solve at a time sets it, and that one lifts it.
    threadpoolctl may ignore a thread that lifts what another has set.
    """
    if not _BORROWED.acquire(blocking=False):
        yield None
        return
    try:
        blas = _LIBRARIES.select(user_api="blas")
        threads = min((each["num_threads"] for each in blas.info()), default=1)
        with blas.limit(limits=1):
            yield threads
    finally:
        _BORROWED.release()


@contextmanager
def quiet_numerics() -> Iterator[None]:
    """One BLAS thread, which is faster on our small matrices, and no floating-point warnings.

    A run that overflows is seen all the same: its error estimate is infinite.
    """
    with one_blas_thread() as lent, np.errstate(all="ignore"):
        before = CORES.set(lent or CORES.get())
        try:
            yield
        finally:
            CORES.reset(before)
