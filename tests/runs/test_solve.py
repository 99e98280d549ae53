"""What `solve` takes and gives, whatever the method."""

import io
import itertools
import math
import sys

import numpy as np
import pytest
import xarray as xr
from support import CELL, FLOW, GEOMETRIES, RADIUS, gap, model

import fpgyro as fg

PDES = [fg.FokkerPlanck(), fg.GTD()]
ALL = [*PDES, fg.Particles(2000, seed=1)]


def named(method):
    return type(method).__name__


@pytest.mark.parametrize("method", ALL, ids=named)
def test_all_methods_share_one_labelled_layout_that_survives_a_file(method):
    run = fg.solve(CELL, FLOW, [0, 30], method)
    assert (run.n.dims, run.enclosed_fraction.dims, run.mean_radius.dims) == (
        ("time", "r"),
        ("time", "r_edge"),
        ("time",),
    )
    assert np.isin(RADIUS * np.linspace(0, 1, 181), run.r_edge).all()
    assert all({"units", "long_name"} <= set(each.attrs) for each in run.variables.values())
    assert (run.speed, run.frequency, run.geometry, run.format_version) == (1e-4, 7, "cylinder", 1)
    run.to_netcdf("run.nc")
    assert fg.load("run.nc").identical(run)


@pytest.mark.parametrize("method", PDES, ids=named)
def test_results_do_not_depend_on_the_other_times_or_the_bins(method):
    whole = fg.solve(CELL, FLOW, range(0, 301, 15), method).isel(time=[-1])
    whole = whole.sel(r_edge=[1e-3, 1.1e-3, 7e-3], method="nearest", tolerance=1e-12)
    part = fg.solve(CELL, FLOW, 300, method, edges=["1 mm", "1.1 mm", "7 mm"])
    assert gap(part, whole) < 1e-4
    assert part.mean_radius.item() == pytest.approx(whole.mean_radius.item(), rel=1e-4)


def test_the_default_bins_resolve_a_narrow_core():
    cell, flow = model(10, 0.003, 30, "cylinder")
    end = fg.steady_state(cell, flow)
    assert "time" not in end.coords
    assert (end.r < fg.theory.gaussian_width(cell, flow)).sum() >= 8
    assert fg.mean_radius(end, window=0.012) == pytest.approx(end.mean_radius.item(), rel=1e-3)


def test_any_two_default_runs_in_one_vessel_can_be_subtracted():
    slow = fg.solve(CELL, FLOW, [150])
    heavy = fg.Culture.of([CELL, fg.Swimmer(5e-5, 2, 0.1, translational_diffusivity=1e-9)])
    others = [
        fg.solve(CELL, fg.SolidBodyRotation.paper(14), [150]),
        fg.solve(heavy, fg.PipeFlow(-1e-3, RADIUS), [150], fg.Particles(100)),
        fg.sweep(CELL, FLOW, {"frequency": [30]}, [150], fg.GTD(tolerance=1e-2), workers=1),
    ]
    for other in others:
        assert (slow.n - other.n).sizes["r"] == slow.sizes["r"]
    true = gap(slow, fg.solve(CELL, fg.SolidBodyRotation.paper(14), [150], edges=slow.r_edge))
    assert abs(slow.enclosed_fraction - others[0].enclosed_fraction).max() == pytest.approx(true)


def test_the_default_bins_show_a_boundary_layer_of_a_thousandth_of_the_vessel():
    cell = fg.Swimmer(5e-5, np.inf, 1, translational_diffusivity=5e-11)
    end = fg.steady_state(cell, fg.ChannelFlow(0, 1e-3, wall="no-flux"))
    on_the_wall = 1 + 5e-5**2 / 6 / 5e-11  # over the density far from it, exactly
    assert end.n[-1] / end.n[0] == pytest.approx(on_the_wall, rel=0.05)
    assert (end.r > 1e-3 - 1e-6).sum() >= 10


@pytest.mark.parametrize("method", PDES, ids=named)
@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize(("speed", "frequency"), [(0, 7), (1e-4, 0), (0, 0)])
def test_dead_cells_and_still_water_stay_uniform(method, geometry, speed, frequency):
    cell, flow = fg.Swimmer(speed, 7.5, 0.067), fg.SolidBodyRotation(frequency, RADIUS, geometry)
    for run in (fg.solve(cell, flow, [0, 15, 1e5], method), fg.steady_state(cell, flow, method)):
        np.testing.assert_allclose(run.n, 1, atol=1e-9)
        np.testing.assert_allclose(run.mean_radius, RADIUS / 2, rtol=1e-9)


def ring(r):
    return (r > 0.008) & (r < 0.011)


@pytest.mark.parametrize("method", PDES, ids=named)
def test_a_profile_with_jumps_starts_exactly_and_meets_the_tolerance(method):
    run = fg.solve(CELL, FLOW, [0, 30, 200], method, initial=ring)
    exact = np.clip((run.r_edge**2 - 0.008**2) / (0.011**2 - 0.008**2), 0, 1)
    np.testing.assert_allclose(run.enclosed_fraction[0], exact, atol=1e-5)
    np.testing.assert_allclose(run.initial_n, run.n[0], atol=1e-9)
    finer = fg.solve(CELL, FLOW, [0, 30, 200], type(method)(tolerance=2e-5), initial=ring)
    assert gap(run, finer) < 1e-4


def test_dead_cells_keep_their_profile():
    run = fg.solve(fg.Swimmer(0, 7.5, 0.067), FLOW, [0, 500], initial=ring)
    np.testing.assert_array_equal(run.n[0], run.n[1])


def test_a_run_can_go_on_from_another():
    whole = fg.solve(CELL, FLOW, [100, 250], fg.GTD(), edges=np.linspace(0, RADIUS, 721))
    rest = fg.solve(CELL, FLOW, 150, fg.GTD(), initial=whole.n[0], edges=whole.r_edge)
    assert gap(rest, whole.isel(time=[1])) < 1e-4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [30, 15]}, "times must increase"),
        ({"times": [15, 15]}, "times must increase"),
        ({"times": [-1, 15]}, "times"),
        ({"times": [np.nan]}, "times"),
        ({"times": []}, "times"),
        ({"times": None}, "times"),
        ({"times": "3 mm"}, "times"),
        ({"times": range(10**15)}, "limit of 50,000"),
        ({"times": range(40_000), "edges": np.linspace(0, RADIUS, 1000)}, "limit of 15,000,000"),
        ({"times": range(5000), "method": fg.FokkerPlanck(distribution=True)}, "distribution"),
        ({"edges": [0, 9, 18]}, "edges.*outside the vessel"),
        ({"edges": [0.01, 0.005]}, "edges must increase"),
        ({"edges": 100}, "edges"),
        ({"method": "gtd"}, "method"),
        ({"method": fg.GTD}, "brackets"),
        ({"swimmer": FLOW}, "swimmer"),
        ({"initial": lambda r: r - 0.01}, "initial"),
        ({"initial": lambda r: 0 * r}, "initial is zero"),
        ({"initial": np.ones(180)}, "initial must be"),
        ({"initial": ([0, 9, 18], [1, 2, 1])}, "cover the vessel"),
        ({"initial": ([0, 0.009], [1, 1])}, "cover the vessel"),
        ({"initial": ([0, 0.009, 0.018], [1, -0.1, 1])}, "negative"),
        ({"initial_orientation": "up"}, "initial_orientation"),
    ],
)
def test_a_bad_request_is_refused_by_name(arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fg.solve(**{"swimmer": CELL, "flow": FLOW, "times": [15]} | arguments)


def test_particles_have_no_steady_state():
    with pytest.raises(fg.InputError, match="late time"):
        fg.steady_state(CELL, FLOW, fg.Particles())


@pytest.mark.parametrize("method", ALL, ids=named)
@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_and_not_in_a_pipe(method, terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("tqdm.std.time", itertools.count(step=60).__next__)  # so the job is long
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    fg.solve(CELL, FLOW, [15], method)
    assert ("%|" in stream.getvalue()) == terminal


def test_a_steady_state_can_start_a_spin_down():
    end = fg.steady_state(CELL, FLOW)
    start = {"initial": end.n, "initial_orientation": "equilibrium"}
    run = fg.solve(CELL, fg.SolidBodyRotation(0, RADIUS), [0, 60], **start)
    assert run.mean_radius[0].item() == pytest.approx(end.mean_radius.item(), rel=2e-3)
    assert run.mean_radius[1] > 1.1 * run.mean_radius[0]


@pytest.mark.parametrize(
    "initial",
    [
        lambda r: min(1, 0.009 / r),  # for one r at a time, and infinite on the axis
        lambda r: 1 if r < 0.009 else math.exp(math.log(0.009 / r)),
        lambda r: 0.009 / np.maximum(r, 0.009),
        lambda r: 0.009 / float(r.clip(0.009)),  # for one of NumPy's floats
        lambda r: xr.DataArray(0.009 / np.maximum(r, 0.009), attrs={"units": "1/ml"}),
    ],
)
def test_a_start_may_be_written_for_one_radius_or_for_many(initial):
    run = fg.solve(CELL, FLOW, 0, initial=initial, edges=[0, 0.009])
    assert run.enclosed_fraction[0, 1] == pytest.approx(1 / 3, abs=1e-5)
