"""Run independent jobs on Dask, and hand each result back as it ends."""

import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

from fpgyro.errors import InputError
from fpgyro.solvers.numerics.threads import one_blas_thread

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


def _end_with(parent: int) -> None:
    """Make a worker stop if its sweep is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _call(job: Callable[[], Any]) -> Any:
    return job()


def check_client(client: Any, workers: int | None) -> None:
    """Refuse what is not a client, or one beside `workers`."""
    if client is not None and not hasattr(client, "submit"):
        raise InputError(f"client = {client!r} must be a dask.distributed.Client.")
    if client is not None and workers is not None:
        raise InputError(f"workers = {workers} has no effect with a client. Leave one out.")


def on_cluster(
    jobs: dict[int, Callable[[], Any]], finished: Callable[[int, Any], None], client: Any
) -> None:
    """Run on the user's cluster. Results come back here, so it needs no shared disk."""
    from distributed import KilledWorker, as_completed

    futures = client.map(_call, list(jobs.values()), pure=False)
    index = {future.key: i for future, i in zip(futures, jobs, strict=True)}
    try:
        for future in as_completed(futures, loop=client.loop):
            finished(index[future.key], future.result())
            future.release()
    except KilledWorker as error:
        raise BrokenExecutor from error
    finally:
        client.cancel(futures)


@contextmanager
def _processes(count: int) -> Iterator[Any]:
    """A scheduler for Dask, with one thread in each process.

    The processes are loky's, which, unlike those of multiprocessing, do not run the user's script
    again, so it needs no ``__main__`` guard.
    """
    import loky

    if count == 1:
        with one_blas_thread():  # so a culture too keeps to one core
            yield "synchronous"
        return
    unset = multiprocessing.get_start_method(allow_none=True) is None
    pool = loky.ProcessPoolExecutor(
        count, initializer=_end_with, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    finally:
        pool.shutdown()
        if unset:  # starting a process fixes it, and the user's set_start_method would then raise
            multiprocessing.set_start_method(None, force=True)


def locally(
    jobs: dict[int, Callable[[], Any]], finished: Callable[[int, Any], None], workers: int | None
) -> None:
    """Run on this machine's cores."""
    import dask
    import loky
    from dask.delayed import delayed

    tasks = [delayed(_call)(job, dask_key_name=f"point-{i}") for i, job in jobs.items()]

    def report(key: str, result: Any, *_: Any) -> None:
        finished(int(key.removeprefix("point-")), result)

    # Dask's Callback class would also hear of the tasks of every other thread.
    options = {"callbacks": [(None, None, None, report, None)], "optimize_graph": False}
    with _processes(min(workers or loky.cpu_count(), len(jobs))) as scheduler:
        dask.compute(*tasks, scheduler=scheduler, chunksize=1, **options)
