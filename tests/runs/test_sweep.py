import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import (
    CELL,
    FLOW,
    GEOMETRIES,
    LAYER,
    RADIUS,
    ROD,
    each_flow,
    gap,
    model,
    reference,
    versions_of,
    with_shear,
)

import fpgyro as fg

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_warnings_of_workers_are_given_and_given_again_on_resume():
    method = fg.Particles(100_000, time_step=1.6, seed=1)
    for _ in range(2):
        with pytest.warns(fg.ResultWarning, match=r"At frequency = 7.* can bias") as caught:
            result = fg.sweep(
                CELL, FLOW, {"frequency": [1, 7, 8]}, [8], method, store="store", workers=2
            )
        assert [each.filename for each in caught] == [__file__]
        assert [bool(text) for text in result.warnings.values] == [False, True, True]


def test_a_resolution_can_be_taken_from_a_dataset():
    point = fg.sweep(CELL, FLOW, {"frequency": [7]}).isel(frequency=0)
    method = fg.FokkerPlanck(degree=point.degree, elements=point.elements.values)
    assert (method.degree, method.elements) == (point.degree, point.elements)


def test_a_sweep_moves_a_culture_with_its_mean_and_can_sweep_a_spread():
    axes, edges = (
        {"speed": [5e-5, 2e-4], "speed_spread": [0, 0.4]},
        1e-3 * np.array([0, 1, 2, 4, 8, 12]),
    )
    for _ in range(2):
        result = fg.sweep(fg.Culture(CELL, 0.1, 0.3), FLOW, axes, edges=edges, store="a", workers=1)
    alone = fg.steady_state(fg.Culture(fg.Swimmer(2e-4, 7.5, 0.067), 0.4, 0.3), FLOW, edges=edges)
    assert gap(result.isel(speed=1, speed_spread=1), alone) < 1e-12
    with pytest.raises(fg.InputError, match=r"reorientation_time_spread is 0\.3 there"):
        fg.sweep(fg.Culture(CELL, 0.1, 0.2), FLOW, axes, edges=edges, store="a")

    slow, fast = fg.Swimmer(5e-5, 9, 0.05), fg.Swimmer(1.4e-4, 5, 0.08)
    listed = fg.sweep(fg.Culture.of([slow, fast]), FLOW, {"speed": [1.9e-4]}, workers=1)
    np.testing.assert_allclose(listed.member_speed[0], [1e-4, 2.8e-4])


@each_flow
def test_a_sweep_sets_the_numbers_and_resumes(flow):
    axes = {"shear_number": [1, 4], "elongation": [-0.5, 0.5]}
    ends = fg.sweep(ROD, flow, axes, store="store", workers=1)
    cell = fg.Swimmer(63e-6, 3.4, 0.067, 0.5)
    assert fg.dimensionless(cell, alone := with_shear(flow, 4, cell))[2] == pytest.approx(4)
    edges = ends[ends.enclosed_fraction.dims[-1]]
    assert (
        gap(ends.isel(shear_number=1, elongation=1), fg.steady_state(cell, alone, edges=edges))
        < 1e-9
    )
    assert len(fg.plot.sweep(ends).lines) == 2
    before = versions_of("store")
    assert fg.sweep(ROD, flow, axes, store="store", workers=1).identical(ends)
    assert versions_of("store") == before


def test_a_sweep_keeps_tables_of_different_lengths():
    ends = fg.sweep(ROD, LAYER, {"thickness": ["0.5 mm", "2 mm"]}, workers=1)
    last = ends.isel(thickness=1)
    assert (
        fg.ShearLayer((last.table_position, last.table_velocity), 0.008).velocity == LAYER.velocity
    )


def test_a_layer_at_mid_depth_stays_there_in_a_sweep():
    ends = fg.sweep(ROD, LAYER, {"depth": ["3 mm", "20 mm"]}, workers=1)
    np.testing.assert_allclose(ends.height, [0.0015, 0.01])


def test_a_height_that_was_given_stays_though_it_is_half_the_depth():
    placed = fg.ShearLayer.tanh("1 mm/s", "2 mm", "8 mm", height="4 mm")
    assert fg.sweep(ROD, placed, {"depth": ["6 mm", "20 mm"]}, workers=1).height == 0.004
    copies = pickle.loads(pickle.dumps([placed, LAYER]))  # as a worker gets them
    deeper = (fg.sweep(ROD, each, {"depth": [0.02]}, [0], workers=1) for each in copies)
    assert [run.height for run in deeper] == [0.004, 0.01]


def test_a_subclass_with_its_own_constructor_gets_one_seed_and_is_left_unchanged():
    class Few(fg.Particles):
        def __init__(self):
            super().__init__(200)

    runs = fg.sweep(CELL, FLOW, {"frequency": [5, 6]}, [5], method := Few(), workers=1)
    alone = fg.Particles(200, seed=runs.seed)
    again = fg.solve(CELL, fg.SolidBodyRotation.paper(6), [5], alone, edges=runs.r_edge)
    assert gap(runs.sel(frequency=6), again) == 0
    assert method.seed is None


def test_sweeps_over_different_sizes_share_their_bins():
    one, other = (fg.sweep(CELL, FLOW, {"radius": [r, 0.018]}, workers=1) for r in (0.013, 0.017))
    np.testing.assert_array_equal(one.x, other.x)
