"""Fits to simulated cells above a floor, from two dimensions, and in water that spins up."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import CELL, FLOW

import fpgyro as fg

TIMES, EDGES = np.arange(0, 901, 30.0), np.linspace(0, 0.012, 241)
VESSEL = replace(FLOW, depth=0.057)
TRUTH = {
    name: getattr(CELL, name) for name in ("speed", "reorientation_time", "rotational_diffusivity")
}


def noisy(n, level=0.8, dead=1.0):
    """In 60 bins of 0.2 mm, with β = 1.1 and a shift of 10 s."""
    signal = (40 * (n + 1.1 * dead) / 2.1).coarsen(r=4).mean().assign_coords(time=TIMES)
    return signal + np.random.default_rng(0).normal(0, level, signal.shape)


@cache
def above_a_floor():
    heights = 1e-3 * np.array([0, 2, 13.5, 17, 43.5, 57])
    return fg.solve(CELL, VESSEL, TIMES + 10, edges={"r": EDGES, "z": heights})


def in_region(first, last):
    run = above_a_floor()
    heights = run.z.copy(data=np.diff(run.z_edge))
    return run.n.isel(z=slice(first, last)).weighted(heights[first:last]).mean("z")


@cache
def spinning_up(time, sinking=0.0):
    flow = fg.Unsteady(lambda t: fg.SolidBodyRotation.paper(-7 * np.expm1(-t / time)))
    cell = replace(CELL, sinking_speed=sinking)
    return fg.solve(cell, flow, TIMES + 10, fg.FokkerPlanck(tolerance=3e-4), edges=EDGES).n


def assert_comes_back(result, **truth):
    for name, true in (TRUTH | truth).items():
        assert abs(result[name] - true) < 3 * result[f"{name}_stderr"] < np.inf, name


@pytest.mark.slow
def test_a_floor_is_found_unasked_and_is_not_taken_for_sinking_or_the_lamp():
    result = fg.fit(noisy(in_region(2, 4)), FLOW)
    assert_comes_back(result, floor_gap=0.0135, region_height=0.03)
    assert "rise out of the camera's region, so floor_gap and region_height are" in result.summary
    assert (result.sinking_speed, result.spin_up_time, "light" in result) == (0, 0, False)
    fg.save(result, "fit.nc")
    assert fg.load("fit.nc").identical(result)


@pytest.mark.slow
def test_a_floor_is_told_from_a_lamp_that_fades():
    result = fg.fit(noisy(in_region(2, 4)) * np.linspace(1.1, 0.9, TIMES.size)[:, None], FLOW)
    assert_comes_back(result, floor_gap=0.0135, region_height=0.03)
    np.testing.assert_allclose(result.light[[0, -1]], [1.1, 0.9], atol=0.02)


@pytest.mark.slow
def test_a_peak_that_rises_out_of_view_altogether_is_fitted():
    assert_comes_back(fg.fit(noisy(in_region(1, 3)), FLOW), floor_gap=0.002, region_height=0.015)


@pytest.mark.slow
def test_a_floor_may_be_fixed_bounded_or_left_out():
    data = noisy(in_region(2, 4))
    fixed = {"floor_gap": "13.5 mm", "region_height": "30 mm", "spin_up_time": 0}
    assert_comes_back(result := fg.fit(data, VESSEL, fixed=fixed))
    assert set(result.fixed.split()) == set(fixed)
    result = fg.fit(data, FLOW, bounds={"floor_gap": ("5 mm", "20 mm")})
    assert_comes_back(result, floor_gap=0.0135, region_height=0.03)
    result = fg.fit(data, FLOW, fixed={"floor_gap": np.inf}, time_range=(None, "150 s"))
    assert (result.time[-1], result.fixed, np.isnan(result.region_height)) == (
        150,
        "floor_gap",
        True,
    )
    assert_comes_back(result)


@pytest.mark.slow
def test_frames_give_the_height_and_their_fading_tells_the_floor_from_the_lamp():
    """Without dead cells, the profiles alone hardly can."""
    camera = {"height": "30 mm", "pixel_size": "0.2 mm", "photons": 2, "background": 0}
    fg.simulate(CELL, VESSEL, TIMES, **camera, seed=0)
    data = fg.read_frames("frames", dark="dark.tif", window="12 mm")
    data["fading"] += 0.2  # the sheet is brighter at the top
    lamp = np.random.default_rng(0).normal(1, 0.05, TIMES.size)
    data["density"] *= lamp[:, None]
    result = fg.fit(data, VESSEL, fixed={"background_ratio": 0})
    assert_comes_back(result, floor_gap=0.0135)
    assert result.floor_gap_stderr < 3e-4
    assert (result.region_height, result.region_height_stderr) == (pytest.approx(0.03), 0)
    np.testing.assert_allclose(result.light, lamp / lamp.mean(), atol=0.02)
    with pytest.warns(fg.ResultWarning) as caught:
        fg.fit(data, VESSEL, fixed={"floor_gap": "30 mm", "spin_up_time": 0}, cells="identical")
    assert any("fading of the frames" in str(each.message) for each in caught)


@pytest.mark.parametrize("sinking", [0, pytest.param(3e-6, marks=pytest.mark.slow)])
def test_a_spin_up_is_found_unasked(sinking):
    times = TIMES + 10
    spun = times - 50 * (1 - np.exp(-times / 25)) + 12.5 * (1 - np.exp(-2 * times / 25))
    dead = np.exp(-2 * FLOW.gamma * sinking * spun)[:, None]
    result = fg.fit(noisy(spinning_up(25, sinking), dead=dead), FLOW)
    assert_comes_back(result, spin_up_time=25, time_shift=10)
    assert "the water takes time to spin, so spin_up_time is fitted" in result.summary
    assert abs(result.sinking_speed - sinking) <= 3 * result.sinking_speed_stderr
    assert (result.floor_gap, "light" in result, result.cells) == (np.inf, False, "identical")


@pytest.mark.slow
def test_a_spin_up_that_the_noise_hides_stays_in_the_error_bars():
    data = noisy(spinning_up(12), level=5)
    result, assumed = fg.fit(data, FLOW), fg.fit(data, FLOW, fixed={"spin_up_time": 0})
    assert (result.spin_up_time, "cannot tell a spin-up" in result.summary) == (0, True)
    assert_comes_back(result, spin_up_time=12, time_shift=10)
    assert abs(assumed.time_shift - 10) > 5 * assumed.time_shift_stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "cells"), [({"speed": 1.3e-4}, "identical"), ({"reorientation_time": 7.8}, "auto")]
)
def test_runs_that_do_not_share_their_cells_are_said_to_differ(change, cells):
    runs = [fg.solve(x, FLOW, TIMES + 10, edges=EDGES).n for x in (CELL, replace(CELL, **change))]
    with warnings.catch_warnings(action="ignore", category=fg.ResultWarning):
        result = fg.fit([noisy(n[:, :200])[::2] for n in runs], [FLOW] * 2, cells=cells)
    assert result.warnings.startswith("The runs differ")
    assert (result.excluded.any(), result.reorientation_length_stderr) == (False, np.inf)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fixed": {"floor_gap": 13.5}}, "above 1 m"),
        ({"fixed": {"region_height": 0}}, "above zero"),
        ({"fixed": {"spin_up_time": -1}}, "spin_up_time"),
        ({"fixed": {"floor_gap": [0.01, 0.02]}}, "2 values for 1 runs"),
        ({"fixed": {"floor_gap": 0.01}, "steady_after": 600}, "taken as steady"),
        ({"fixed": {"spin_up_time": 150}, "steady_after": 600}, "taken as steady"),
        ({"time_range": (0, "5 mm")}, "time_range"),
        ({"time_range": 300}, "pair"),
        ({"time_range": (1000, None)}, "holds no profile"),
        ({"time_limit": 0}, "above zero"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fg.fit(noisy(fg.solve(CELL, FLOW, TIMES, edges=EDGES).n), FLOW, **arguments)
