"""Independent jobs on several cores.

Threads would not help: a solve is many short calls, and each hands over the interpreter's lock. A
new interpreter takes about as long to start as a culture does to solve. So the helpers are forks,
which start at once. This process does every job whose result does not arrive, so a helper that
fails, hangs or is killed costs only time.
"""

import gc
import multiprocessing
import os
import pickle
import re
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, TypeVar

Result = TypeVar("Result")

# A helper's last job may take this many times as long as all of ours, and a second.
_PATIENCE = 3.0

# The threads of Jupyter and of progress bars, by their modules or names. They do no arithmetic.
_HOUSEKEEPING = re.compile(r"ipykernel\.(?!subshell)|IPython\.|tqdm\.|IOPub|_watch_pipe_fd")


def _may_fork() -> bool:
    """Not where the user's threads or processes share the cores, or where forks are unsafe.

    A fork hangs if another thread is inside BLAS, and is lost if the user collects ended children.
    """
    others = set(threading.enumerate()) - {threading.main_thread()}
    return (
        sys.platform == "linux"
        and all(_HOUSEKEEPING.search(f"{type(each).__module__} {each.name}") for each in others)
        and not (multiprocessing.parent_process() or multiprocessing.current_process().daemon)
        and signal.getsignal(signal.SIGCHLD) == signal.SIG_DFL
    )


@contextmanager
def _tickets(count: int) -> Iterator[Iterator[int]]:
    """The numbers up to `count`, at most 256. Each goes to whichever process asks first."""
    reading, writing = os.pipe()
    os.write(writing, bytes(range(count)))
    os.close(writing)
    try:
        yield (ticket[0] for ticket in iter(lambda: os.read(reading, 1), b""))
    finally:
        os.close(reading)


@contextmanager
def _signals_held() -> Iterator[None]:
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _disown() -> None:
    """The user's finalizers and signal handlers must not run in a helper too."""
    gc.freeze()
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])


def _help(jobs: Sequence[Callable[[], Any]], tickets: Iterator[int], outbox: IO[bytes]) -> None:
    parent = os.getppid()
    with suppress(BaseException):  # the parent will meet the same error, and report it
        _disown()
        for ticket in tickets:
            pickle.dump((ticket, jobs[ticket]()), outbox)
            outbox.flush()
            if os.getppid() != parent:
                break


@contextmanager
def _helper(
    jobs: Sequence[Callable[[], Any]], tickets: Iterator[int]
) -> Iterator[Callable[[float], dict[int, Any]]]:
    """Start one. Gives a function that waits some seconds for it, and returns what it has done."""
    with tempfile.TemporaryFile() as outbox:
        process = multiprocessing.get_context("fork").Process(
            target=_help, args=(jobs, tickets, outbox)
        )

        def collect(seconds: float) -> dict[int, Any]:
            process.join(seconds)
            process.kill()
            process.join()
            outbox.seek(0)
            done = {}
            with suppress(EOFError, pickle.UnpicklingError):  # the end, or half a result
                while True:
                    ticket, result = pickle.load(outbox)
                    done[ticket] = result
            return done

        try:
            with _signals_held(), warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # that the fork could hang
                process.start()
            yield collect
        finally:
            if process.is_alive():
                process.kill()
                process.join()


def in_parallel(
    jobs: Sequence[Callable[[], Result]], cores: int, tick: Callable[[float], None]
) -> list[Result]:
    """The result of each job, on at most `cores`. `tick` is told the fraction that is done."""
    done: dict[int, Result] = {}
    began, helpers = time.monotonic(), []
    with _tickets(len(jobs)) as tickets, ExitStack() as running:
        with suppress(OSError):  # there is no room for another process
            for _ in range(min(cores, len(jobs)) - 1 if _may_fork() else 0):
                helpers.append(running.enter_context(_helper(jobs, tickets)))
        for ticket in tickets:
            done[ticket] = jobs[ticket]()
            tick((ticket + 1) / len(jobs))
        patience = 1 + _PATIENCE * (time.monotonic() - began)
        for collect in helpers:
            done |= collect(patience)
    return [done[i] if i in done else job() for i, job in enumerate(jobs)]
