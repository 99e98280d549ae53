"""A culture's solves are shared among the cores, and nothing else changes."""

import multiprocessing
import os
import subprocess
import sys
import textwrap
from functools import partial

import loky
import pytest
from support import CELL, FLOW
from threadpoolctl import threadpool_limits

import fpgyro as fg

CULTURE = fg.Culture(CELL, 0.4, 0.3)

two_cores = pytest.mark.skipif(loky.cpu_count() < 2, reason="needs two cores")


def python(code, **environment):
    """What a script prints. It has two BLAS threads, and a `solve` of the culture."""
    prelude = """
        import multiprocessing, fpgyro as fg
        cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
        solve = lambda: fg.solve(fg.Culture(cell, 0.4, 0.3), flow, [60], fg.GTD())
    """
    command = [sys.executable, "-c", textwrap.dedent(prelude) + textwrap.dedent(code)]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"} | environment
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.mark.parametrize("kind", [fg.GTD, fg.FokkerPlanck])
def test_a_culture_is_the_same_to_the_last_digit_on_any_number_of_cores(kind):
    runs = []
    for cores in (1, 2):
        with threadpool_limits(cores):
            runs.append(fg.solve(CULTURE, FLOW, [15, 120, 900], kind(tolerance=1e-3)))
    assert runs[0].identical(runs[1])


@two_cores
@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "count"),
    [({}, "2"), ({"LOKY_MAX_CPU_COUNT": "1"}, "0"), ({"OPENBLAS_NUM_THREADS": "1"}, "0")],
)
def test_a_culture_keeps_to_the_cores_that_it_is_allowed(limit, count):
    assert python("solve(); print(len(multiprocessing.active_children()))", **limit) == count


@two_cores
@pytest.mark.slow
def test_a_culture_is_solved_beside_a_native_thread_that_is_inside_blas():
    code = """
        import _thread, os, numpy
        def work():
            square = numpy.ones((1500, 1500))
            while True:
                square @ square
        _thread.start_new_thread(work, ())
        print(solve().solves > 1, flush=True)
        for child in multiprocessing.active_children():
            child.terminate()
        os._exit(0)
    """
    assert python(code, PYTHONWARNINGS="ignore") == "True"


@two_cores
@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    "long_call",
    [
        "fg.sweep(cell, flow, {'frequency': [4 + i / 500 for i in range(2000)]}, [900], workers=2)",
        "fg.solve(fg.Culture(cell, 0.4, 0.3), fg.PlaneFlow.taylor_green(3e-4, 0.01), [2000])",
    ],
    ids=["sweep", "culture"],
)
def test_an_interrupt_stops_the_workers_and_the_next_call_has_new_ones(long_call):
    code = f"""
        import os, signal, threading, warnings
        warnings.filterwarnings("ignore", "This solve may take")
        signal.signal(signal.SIGINT, signal.default_int_handler)
        workers = lambda: {{child.pid for child in multiprocessing.active_children()}}
        before, first = solve(), workers()
        def interrupt():  # as from a terminal
            for pid in (*first, os.getpid()):
                os.kill(pid, signal.SIGINT)
        threading.Timer(3, interrupt).start()
        try:
            {long_call}
        except KeyboardInterrupt:
            print(len(first), len(first & workers()), solve().identical(before), len(workers()))
    """
    assert python(code) == "2 0 True 2"


@pytest.mark.slow
def test_a_sweep_does_not_depend_on_the_number_of_workers():
    sweep = partial(fg.sweep, CULTURE, FLOW, {"frequency": [5, 7]}, times=[60], method=fg.GTD())
    assert sweep(workers=1).identical(sweep(workers=2))


@pytest.mark.slow
@pytest.mark.parametrize("given", [None, 2])
def test_a_sweep_of_cultures_runs_inside_a_pool_s_worker(given):
    arguments = fg.Culture(CELL, 0.2), FLOW, {"frequency": [5, 7]}, None, fg.GTD(tolerance=1e-3)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        inside = pool.apply(fg.sweep, arguments, {"workers": given})
    assert inside.equals(fg.sweep(*arguments, workers=1))
