"""fpgyro leaves the user's process as it found it, and works in a cramped one."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from support import CELL, FLOW

import fpgyro as fg

PRELUDE = "import fpgyro as fg; cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and signals")


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(code)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


@pytest.mark.slow
def test_solves_and_sweeps_start_no_threading_layer_and_fix_no_start_method():
    done = python(
        """
        import multiprocessing, numba, numpy, sys, threading, warnings
        def state():
            return sys.excepthook, numpy.geterr(), multiprocessing.get_start_method(True)
        before = state()
        for method in (fg.FokkerPlanck(), fg.GTD(), fg.Particles(100)):
            fg.solve(cell, flow, [15], method)
        assert threading.active_count() == 1, threading.enumerate()
        fg.sweep(cell, flow, {"frequency": [4, 7]}, workers=2)
        assert state() == before, state()
        multiprocessing.set_start_method("spawn")
        try:
            print(numba.threading_layer())
        except ValueError:
            print("no layer")
        """
    )
    assert (done.stdout, done.stderr) == ("no layer\n", "")


@pytest.mark.slow
def test_solves_in_threads_give_blas_its_threads_back():
    # In a new process, for threadpoolctl favours the first thread that sets a limit.
    done = python(
        """
        import scipy.linalg, threadpoolctl
        from concurrent.futures import ThreadPoolExecutor
        counts = lambda: [each["num_threads"] for each in threadpoolctl.threadpool_info()]
        before = counts()
        for _ in range(4):
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(lambda end: fg.solve(cell, flow, [end]), range(300, 308)))
            assert counts() == before, counts()
        """,
        OPENBLAS_NUM_THREADS="2",
    )
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_particles_run_where_numba_can_keep_no_cache():
    # Only the locator for notebooks is left, so no folder will do, even for root.
    done = python(
        "print(fg.solve(cell, flow, [15], fg.Particles(100)).enclosed_fraction[0, -1].item())",
        NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator",
    )
    assert (done.stdout, done.stderr) == ("1.0\n", "")


@posix
def test_a_refused_write_raises_and_the_command_exits_with_1():
    done = python(
        """
        import resource, matplotlib.font_manager
        from fpgyro.cli import main
        run = fg.solve(cell, flow, range(0, 901, 15))
        fg.save(run, "old.nc")
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
        try:
            fg.save(2 * run, "old.nc", overwrite=True)
        except OSError as error:
            print(error.filename, fg.load("old.nc").identical(run))
        main(["run"])
        """
    )
    assert (done.returncode, done.stdout.splitlines()[0]) == (1, "old.nc True")
    (line,) = done.stderr.splitlines()
    assert "nothing was written" in line
    assert "fpgyro-run.nc" in line
    assert [path.name for path in Path().iterdir()] == ["old.nc"]


@posix
@pytest.mark.slow
def test_a_killed_worker_gives_one_line_that_says_how_to_resume():
    done = python(
        """
        import multiprocessing, pathlib, os, signal, threading, time
        from fpgyro.cli import main
        def kill():
            while not list(pathlib.Path().glob("store/point-*")):
                time.sleep(0.01)
            os.kill(multiprocessing.active_children()[0].pid, signal.SIGKILL)
        threading.Thread(target=kill, daemon=True).start()
        main("sweep --axis frequency=3:8:300 --duration 300 --workers 2 --store store".split())
        """
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "killed" in line
    assert "Repeat the sweep to resume" in line


def test_what_users_print_fits_a_windows_code_page():
    swept = fg.sweep(CELL, FLOW, {"stability": [1], "epsilon": [0.1]}, workers=1)
    with pytest.warns(fg.ResultWarning) as caught:
        fg.sweep(fg.Swimmer(1e-4, 7.5, 0), FLOW, {"stability": [1]})
    for thing in (CELL, FLOW, swept, swept.stability, caught[0].message):
        assert str(thing).encode("cp1252").decode("cp1252") == str(thing)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
def test_an_empty_file_in_numba_s_cache_is_written_again(pattern, tmp_path):
    code = "print(fg.solve(cell, flow, [15], fg.Particles(100, seed=1)).mean_radius.item())"
    first = python(code, NUMBA_CACHE_DIR=str(tmp_path))
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(b"")
    again = python(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert (again.stdout, again.stderr) == (first.stdout, "")
    assert file.stat().st_size


@pytest.mark.slow
def test_gtd_solves_in_a_rank_of_an_mpi_job_and_leaves_mpi4py_in_place():
    done = python(
        """
        import sys, types
        world = types.SimpleNamespace(COMM_WORLD=types.SimpleNamespace(size=2))
        sys.modules["mpi4py"] = mpi4py = types.SimpleNamespace(MPI=world)
        end = fg.steady_state(cell, flow, fg.GTD())
        print(f"{end.mean_radius:.2e}", sys.modules["mpi4py"] is mpi4py)
        """
    )
    assert (done.stdout, done.stderr) == (
        f"{fg.steady_state(CELL, FLOW, fg.GTD()).mean_radius:.2e} True\n",
        "",
    )
