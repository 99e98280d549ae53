"""Worker processes, for the solves of a culture and the points of a sweep.

Threads would not help: a solve is many short calls, and each hands over the interpreter's lock. The
processes are loky's. Unlike those of multiprocessing, they do not run the user's script again, so
it needs no ``__main__`` guard. They stay for the next call, as they take a second or two to start.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

_IDLE = 300  # seconds, after which a worker ends

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and stop if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def usable_cores() -> int:
    """The cores that this process is allowed. A worker of any pool shares them, and has one.

    It may have no children, or else would wait for them before it ends.
    """
    import loky

    return 1 if multiprocessing.parent_process() else loky.cpu_count()


@contextmanager
def workers(count: int) -> Iterator[Executor]:
    """So many workers, of one thread each. An interrupt or an error stops them."""
    import loky

    unset = multiprocessing.get_start_method(allow_none=True) is None
    pool = loky.get_reusable_executor(
        count, timeout=_IDLE, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    finally:
        if unset:  # starting a process fixes it, and the user's set_start_method would then raise
            multiprocessing.set_start_method(None, force=True)
