import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import CELL, FLOW, GEOMETRIES, RADIUS, gap, model, reference

import fpgyro as fg
from fpgyro.runs.sweeps import plan

SPEEDS = {"frequency": [4, "300 rpm", 7, 8]}


def test_each_point_is_the_run_that_its_labels_say():
    result = fg.sweep(CELL, FLOW, SPEEDS | {"geometry": ["planar", "cylinder"]}, [60, 300])
    assert result.n.dims == ("frequency", "geometry", "time", "r")
    seen = fg.mean_radius(result, 0.012, 1.1)
    for i, frequency in enumerate([4, 5, 7, 8]):
        for j, geometry in enumerate(["planar", "cylinder"]):
            rows = reference(geometry, "fp", frequency)[0].iloc[[1, 3]]
            np.testing.assert_allclose(
                1e3 * result.mean_radius[i, j], rows.mean_radius_mm, rtol=5e-4
            )
            np.testing.assert_allclose(1e3 * seen[i, j], rows.observed_mean_radius_mm, rtol=5e-4)
    fg.save(result, "sweep.nc")
    assert fg.load("sweep.nc").identical(result)


def test_dimensionless_axes_set_their_numbers_and_hold_the_others():
    result = fg.sweep(CELL, FLOW, {"stability": [0.5, 2], "gamma_radius": [1, 6]}, workers=1)
    alone = fg.steady_state(
        *model(2, fg.dimensionless(CELL, FLOW).epsilon, 6, "cylinder"), edges=result.r_edge
    )
    point = result.sel(stability=2, gamma_radius=6)
    assert gap(point, alone) < 1e-9
    assert point.speed.item() == pytest.approx(alone.speed)
    assert "frequency" not in result.attrs


def test_bins_grow_with_a_swept_radius():
    result = fg.sweep(CELL, FLOW, {"radius": ["18 mm", "30 mm"]}, workers=1)
    np.testing.assert_allclose(result.r_edge[:, -1], [RADIUS, 0.03])
    assert 1e3 * fg.mean_radius(result, 0.012, 1.1)[0] == pytest.approx(1.98409, rel=5e-4)


def test_a_failed_point_is_marked_and_the_rest_go_on():
    axes = {"rotational_diffusivity": [0, 0.067]}
    with pytest.warns(fg.ResultWarning, match="1 of 2 points failed"):
        result, again = (fg.sweep(CELL, FLOW, axes, store="store", workers=1) for _ in range(2))
    assert result.failed.values.tolist() == [True, False]
    assert "no spectral solution" in result.failure[0].item()
    assert result.n[0].isnull().all()
    assert 1e3 * fg.mean_radius(result, 0.012, 1.1)[1] == pytest.approx(1.98409, rel=5e-4)
    assert again.identical(result)


def test_a_cluster_gives_the_local_result():
    from distributed import Client, LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        Client(cluster) as client,
    ):
        result = fg.sweep(CELL, FLOW, SPEEDS, client=client, store="store")
    assert gap(result, fg.sweep(CELL, FLOW, SPEEDS, workers=1)) < 1e-12
    assert len(list(Path("store").glob("point-*.nc"))) == 4


def test_a_killed_sweep_resumes_without_redoing_finished_points(monkeypatch):
    frequencies = np.linspace(3, 8, 24).tolist()
    Path("script.py").write_text(  # with no __main__ guard, as users write them
        "import fpgyro as fg\n"
        f"fg.sweep(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), "
        f"{{'frequency': {frequencies}}},"
        " [15, 300], store='store', workers=2)"
    )
    with subprocess.Popen([sys.executable, "script.py"], stderr=subprocess.DEVNULL) as child:
        while len(list(Path().glob("store/point-*.nc"))) < 5 and child.poll() is None:
            time.sleep(0.01)
        child.kill()
    finished = len(list(Path().glob("store/point-*.nc")))
    assert 5 <= finished < 24

    calls, solve = [], plan.solve
    monkeypatch.setattr(plan, "solve", lambda *a, **k: calls.append(1) or solve(*a, **k))
    resumed = fg.sweep(CELL, FLOW, {"frequency": frequencies}, [15, 300], store="store", workers=1)
    assert len(calls) == 24 - finished
    assert resumed.identical(fg.sweep(CELL, FLOW, {"frequency": frequencies}, [15, 300], workers=1))


def test_a_store_keeps_its_drawn_seed_and_mends_a_damaged_point():
    arguments = (CELL, FLOW, {"frequency": [4, 7]}, [30], fg.Particles(500))
    first = fg.sweep(*arguments, store="store", workers=1)
    Path("store/point-000001.nc").write_bytes(b"half a file")
    assert fg.sweep(*arguments, store="store", workers=1).identical(first)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"axes": {"frequency": [4, 6]}}, "axes"),
        (
            {"method": fg.FokkerPlanck(tolerance=1e-3)},
            "method.tolerance is 0.0001 there and 0.001 here",
        ),
        ({"swimmer": fg.Swimmer(2e-4, 7.5, 0.067)}, "swimmer.speed"),
        ({"times": [15]}, "times"),
    ],
)
def test_a_store_with_other_settings_is_refused(change, message):
    arguments = {"swimmer": CELL, "flow": FLOW, "axes": {"frequency": [4]}, "store": "store"}
    fg.sweep(**arguments)
    with pytest.raises(fg.InputError, match=message):
        fg.sweep(**arguments | change)


def test_a_folder_with_other_files_is_not_taken_as_a_store():
    Path("notes.txt").write_text("mine")
    with pytest.raises(fg.InputError, match="holds something else"):
        fg.sweep(CELL, FLOW, SPEEDS, store=".")


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({}, "axes"),
        ({"lambda": [1]}, "stability"),
        ({"speed": [50, 100]}, "um/s"),
        ({"frequency": [4, -1]}, "frequency"),
        ({"frequency": [4, 4]}, "twice"),
        ({"speed": [1e-4], "epsilon": [0.1]}, "only one"),
        ({"frequency": range(1, 1001), "stability": range(1, 1001)}, "limit"),
    ],
)
def test_bad_axes_are_refused_before_any_work(axes, message):
    with pytest.raises(fg.InputError, match=message):
        fg.sweep(CELL, FLOW, axes)


def test_sweeps_in_two_threads_keep_their_points_apart():
    def run(geometry, store):
        flow = fg.SolidBodyRotation.paper(7, geometry)
        return fg.sweep(CELL, flow, {"frequency": np.linspace(4, 8, 12)}, store=store, workers=1)

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(run, GEOMETRIES, GEOMETRIES))
    for geometry, result in zip(GEOMETRIES, together, strict=True):
        alone = run(geometry, None)
        assert result.identical(alone)
        stored = [fg.load(file).geometry for file in Path(geometry).glob("point-*.nc")]
        assert stored == 12 * [geometry]


def test_the_warnings_of_workers_are_given_and_given_again_on_resume():
    method = fg.Particles(100_000, time_step=1.6, seed=1)
    for _ in range(2):
        with pytest.warns(fg.ResultWarning, match=r"At frequency = 7.* can bias") as caught:
            result = fg.sweep(
                CELL, FLOW, {"frequency": [1, 7, 8]}, [8], method, store="store", workers=2
            )
        assert [each.filename for each in caught] == [__file__]
        assert [bool(text) for text in result.warnings.values] == [False, True, True]
