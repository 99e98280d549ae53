"""A culture's solves are shared among the cores, and nothing else changes."""

import inspect
import multiprocessing
import os
import signal
import sys
import threading
import time
from functools import partial
from pathlib import Path

import pytest
from support import CELL, FLOW
from threadpoolctl import threadpool_limits

import fpgyro as fg
from fpgyro.solvers.numerics.parallel import in_parallel

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has helpers")

CULTURE = fg.Culture(CELL, 0.4, 0.3)


@pytest.fixture(autouse=True)
def _without_the_idle_threads_of_earlier_tests(monkeypatch):
    every, idle = threading.enumerate, set(threading.enumerate())
    monkeypatch.setattr(threading, "enumerate", lambda: list(set(every()) - idle))


@pytest.fixture
def forks(monkeypatch):
    """A list that grows with each fork of this process."""
    fork, seen = os.fork, []
    monkeypatch.setattr(os, "fork", lambda: seen.append(1) or fork())
    return seen


def shared(in_helper=lambda: None, in_parent=lambda: None):
    """Each of six jobs' number and process. The parent waits until a helper has begun one."""
    parent = os.getpid()

    def job(number):
        if os.getpid() != parent:
            Path("begun").touch()
            in_helper()
            return number, "helper"
        deadline = time.monotonic() + 30
        while not Path("begun").exists() and time.monotonic() < deadline:
            time.sleep(0.001)
        in_parent()
        return number, "parent"

    return dict(in_parallel([partial(job, i) for i in range(6)], 2, lambda done: None))


def leftovers():
    return multiprocessing.active_children(), threading.enumerate(), os.listdir("/proc/self/fd")


def test_a_helper_takes_a_share_of_the_jobs_and_leaves_nothing_behind():
    before, done = leftovers(), shared()
    assert list(done) == list(range(6))
    assert "helper" in done.values()
    assert leftovers() == before


@pytest.mark.parametrize(
    "mishap",
    [lambda: 1 / 0, lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: time.sleep(1000)],
    ids=["fails", "is killed", "hangs"],
)
def test_the_jobs_of_a_helper_are_not_lost_if_it(mishap, capfd):
    before = leftovers()
    assert shared(mishap) == dict.fromkeys(range(6), "parent")
    assert (leftovers(), capfd.readouterr().err) == (before, "")


def test_an_interrupt_ends_the_helper_too():
    before = leftovers()
    with pytest.raises(KeyboardInterrupt):
        shared(lambda: time.sleep(1000), lambda: signal.raise_signal(signal.SIGINT))
    assert leftovers() == before


def test_a_helper_does_not_run_the_users_signal_handlers():
    before = signal.signal(signal.SIGUSR1, lambda *_: Path("handled").touch())
    try:
        done = shared(lambda: signal.raise_signal(signal.SIGUSR1))
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert (len(done), Path("handled").exists()) == (6, False)
    assert not signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_the_jobs_are_done_where_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert in_parallel([os.getpid] * 3, 2, lambda done: None) == [os.getpid()] * 3


@pytest.mark.parametrize("kind", [fg.GTD, fg.FokkerPlanck])
def test_a_culture_is_the_same_to_the_last_digit_on_any_number_of_cores(kind, forks):
    runs, counts = [], []
    for cores in (1, 2, 3):
        with threadpool_limits(cores):
            runs.append(fg.solve(CULTURE, FLOW, [15, 120, 900], kind(tolerance=1e-3)))
        counts.append(len(forks))
    assert 0 == counts[0] < counts[1] < counts[2] - counts[1]
    assert runs[0].identical(runs[1])
    assert runs[0].identical(runs[2])


def test_there_is_no_fork_beside_a_users_thread_which_could_be_inside_blas(forks):
    stop = threading.Event()
    thread = threading.Thread(target=stop.wait, daemon=True)
    thread.start()
    in_parallel([os.getpid] * 3, 2, float)
    stop.set()
    thread.join()
    assert not forks


def test_nor_where_ended_children_vanish_or_in_a_daemon(forks, monkeypatch):
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    in_parallel([os.getpid] * 3, 2, float)
    signal.signal(signal.SIGCHLD, before)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    in_parallel([os.getpid] * 3, 2, float)
    assert not forks


@pytest.mark.slow
def test_a_notebook_has_helpers(monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    code = """import os, fpgyro as fg
        forks = []
        os.register_at_fork(before=lambda: forks.append(1))
        culture = fg.Culture(fg.Swimmer.paper(), 0.4, 0.3)
        fg.solve(culture, fg.SolidBodyRotation.paper(), [60], fg.GTD())
        bool(forks)"""
    cell = nbformat.v4.new_code_cell(inspect.cleandoc(code))
    nbclient.execute(nbformat.v4.new_notebook(cells=[cell]))
    assert cell.outputs[-1].data["text/plain"] == "True"


@pytest.mark.slow
def test_a_sweep_keeps_to_its_workers_and_does_not_depend_on_their_number(forks):
    sweep = partial(fg.sweep, CULTURE, FLOW, {"frequency": [5, 7]}, times=[60], method=fg.GTD())
    with threadpool_limits(2):
        alone = sweep(workers=1)
    assert not forks
    assert alone.identical(sweep(workers=2))


def test_a_worker_process_gets_no_helpers():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        jobs = [partial(time.sleep, 0.05), os.getpid] * 4
        assert len(set(pool.apply(in_parallel, (jobs, 2, float)))) == 2  # None, and one process
