"""Run independent jobs on Dask, and hand each result back as it ends."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

from fpgyro.errors import InputError
from fpgyro.solvers.numerics import parallel
from fpgyro.solvers.numerics.threads import one_blas_thread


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
def _scheduler(count: int) -> Iterator[Any]:
    """One for Dask, with so many processes."""
    if count == 1 or multiprocessing.parent_process():  # a pool's worker shares the cores already
        with one_blas_thread():  # so a culture too keeps to one core
            yield "synchronous"
    else:
        with parallel.workers(count) as pool:
            yield pool


def locally(
    jobs: dict[int, Callable[[], Any]], finished: Callable[[int, Any], None], workers: int | None
) -> None:
    """Run on this machine's cores."""
    import dask
    from dask.delayed import delayed

    tasks = [delayed(_call)(job, dask_key_name=f"point-{i}") for i, job in jobs.items()]

    def report(key: str, result: Any, *_: Any) -> None:
        finished(int(key.removeprefix("point-")), result)

    # Dask's Callback class would also hear of the tasks of every other thread.
    options = {"callbacks": [(None, None, None, report, None)], "optimize_graph": False}
    with _scheduler(min(workers or parallel.usable_cores(), len(jobs))) as scheduler:
        dask.compute(*tasks, scheduler=scheduler, chunksize=1, **options)
