"""Fits to simulated cells that sink."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from support import CELL, FLOW

import fpgyro as fg

TIMES = np.arange(0, 901, 45.0)
SLAB = fg.SolidBodyRotation(7, FLOW.radius, geometry="planar")
KNOWN = {"speed": 1e-4, "rotational_diffusivity": 0.067}


@cache
def profiles(sinking, background=1.1, flow=FLOW, spread=0.0, start=20.0, speed=1e-4):
    """In 40 bins of 0.3 mm. The dead come from the solver, not from the fit's formula."""
    cell, edges = replace(CELL, speed=speed, sinking_speed=sinking), np.linspace(0, 0.012, 401)
    cells = fg.Culture(cell, spread, spread / 2) if spread else cell
    n = fg.solve(cells, flow, TIMES + start, fg.FokkerPlanck(tolerance=2e-4), edges=edges).n
    dead = fg.solve(replace(cell, speed=0), flow, TIMES + start, fg.GTD(), edges=edges).n
    signal = (40 * (n + background * dead.values) / (1 + background)).coarsen(r=10).mean()
    noise = np.random.default_rng(0).normal(0, 0.8, signal.shape)
    return (signal + noise).assign_coords(time=TIMES)


def assert_comes_back(result, sinking):
    truth = vars(CELL) | {"sinking_speed": sinking}
    for name in ("speed", "reorientation_time", "rotational_diffusivity", "sinking_speed"):
        assert abs(result[name] - truth[name]) < 3 * result[f"{name}_stderr"] < np.inf, name


def test_sinking_is_found_unasked_and_the_summary_says_so():
    result = fg.fit(profiles(3e-6), FLOW)
    assert_comes_back(result, 3e-6)
    assert abs(result.background_ratio - 1.1) < 3 * result.background_ratio_stderr
    assert "The data show that the cells sink" in result.summary
    assert (result.cells, "light" in result, result.fixed) == ("identical", False, "")


@pytest.mark.slow
def test_in_an_ideal_vessel_the_sinking_speed_is_known_to_a_hundredth():
    result = fg.fit(profiles(3e-6), FLOW, fixed={"spin_up_time": 0, "floor_gap": np.inf})
    assert_comes_back(result, 3e-6)
    assert result.sinking_speed_stderr < 0.01 * 3e-6


@pytest.mark.slow
@pytest.mark.parametrize(("sinking", "flow"), [(-2e-6, FLOW), (3e-7, FLOW), (3e-6, SLAB)])
def test_rising_slight_sinking_and_the_slab_come_back(sinking, flow):
    assert_comes_back(fg.fit(profiles(sinking, flow=flow), flow), sinking)


@pytest.mark.slow
def test_sinking_shows_in_the_swimmers_alone():
    result = fg.fit(profiles(3e-6, background=0), FLOW, fixed={"background_ratio": 0})
    assert_comes_back(result, 3e-6)


@pytest.mark.slow
def test_a_few_frames_do_not_pass_sinking_off_as_fading_light():
    result = fg.fit(profiles(3e-6)[::6], FLOW)
    assert "light" not in result
    assert_comes_back(result, 3e-6)


@pytest.mark.slow
def test_a_culture_that_sinks_comes_back():
    result = fg.fit(profiles(3e-6, spread=0.3), FLOW)
    assert result.cells == "varied"
    assert_comes_back(result, 3e-6)
    assert result.sinking_speed_stderr < 0.033 * 3e-6  # 4% if many cells might be slow


@pytest.mark.slow
def test_many_slow_cells_that_may_pass_for_the_dead_leave_the_sinking_undetermined():
    data = 0.75 * profiles(1e-6, spread=0.3) + 0.25 * profiles(1e-6, speed=2e-5)
    with pytest.warns(fg.ResultWarning, match="do not fix sinking_speed and background_ratio"):
        result = fg.fit(data, FLOW, fixed={"rotational_diffusivity": 0.067})
    assert abs(result.speed - 8e-5) < 3 * result.speed_stderr < np.inf


@pytest.mark.slow
def test_sinking_that_a_change_in_the_light_could_hide_stays_in_the_error_bars():
    light = np.random.default_rng(0).normal(1, 0.2, TIMES.size)[:, None]
    data = (profiles(3e-6) * light)[::2]
    noisy = data + np.random.default_rng(1).normal(0, 12, data.shape)
    with warnings.catch_warnings(action="ignore", category=fg.ResultWarning):
        result = fg.fit(noisy, FLOW)
    assert "cannot tell sinking from the change in the light" in result.summary
    assert abs(result.sinking_speed - 3e-6) < 3 * result.sinking_speed_stderr


@pytest.mark.slow
def test_a_fixed_sinking_speed_is_used_and_listed():
    result = fg.fit(profiles(3e-6), FLOW, fixed={"sinking_speed": "3 um/s"})
    assert (result.sinking_speed_stderr, result.fixed) == (0, "sinking_speed")
    assert abs(result.speed - 1e-4) < 3 * result.speed_stderr


@pytest.mark.slow
def test_bounds_make_weightless_cells_be_weighed():
    result = fg.fit(profiles(0.0), FLOW, bounds={"sinking_speed": (None, None)})
    assert abs(result.sinking_speed) < 3 * result.sinking_speed_stderr < 1e-7


@pytest.mark.parametrize(
    "procedure", [pytest.param(fg.fit, marks=pytest.mark.slow), fg.fit_gaussian]
)
def test_a_steady_profile_takes_a_known_sinking_speed(procedure):
    fixed = KNOWN | {"sinking_speed": 3e-6}
    late = profiles(3e-6, start=1200.0).assign_coords(time=TIMES + 1200)
    result = procedure(late, FLOW, fixed=fixed, steady_after=1500)
    assert result.reorientation_time == pytest.approx(7.5, rel=0.005)
    assert abs(result.background_ratio - 1.1) < 0.1


def test_the_summary_says_if_sinking_was_not_looked_for():
    late = profiles(3e-6, start=1200.0).isel(time=-1, drop=True)
    assert "Sinking was not looked for" in fg.fit_gaussian(late, FLOW, fixed=KNOWN).summary


@pytest.mark.slow
def test_the_default_window_misses_the_blurred_line_on_the_wall():
    cell, edges = replace(CELL, sinking_speed=3e-6), np.linspace(0, FLOW.radius, 61)
    n, dead = (fg.solve(x, FLOW, TIMES, edges=edges).n for x in (cell, replace(cell, speed=0)))
    light = 2000 * (n + dead.values)
    light[:, -8:] = gaussian_filter1d(light, 1.5, axis=1)[:, -8:]
    result = fg.fit(light.copy(data=np.random.default_rng(0).poisson(light)), FLOW)
    assert_comes_back(result, 3e-6)


@pytest.mark.slow
def test_grey_levels_of_cells_that_sink_need_their_dark_level():
    table = (profiles(3e-6) + 3).to_dataframe("Gray value").rename_axis(["time_s", "r_m"])
    with pytest.raises(fg.InputError, match=r"offset.*--dark"):
        fg.fit(table, FLOW, cells="identical")
    assert_comes_back(fg.fit(table, FLOW, dark=3), 3e-6)


@pytest.mark.slow
def test_an_offset_that_any_data_show_is_refused():
    with pytest.raises(fg.InputError, match="seem to hold a camera's offset"):
        fg.fit(profiles(3e-6) + 30, FLOW, cells="identical")


def test_a_bad_sinking_speed_is_refused():
    data = profiles(3e-6)
    with pytest.raises(fg.InputError, match="um/s"):
        fg.fit(data, FLOW, fixed={"sinking_speed": 3})
    with pytest.raises(fg.InputError, match="has no time"):
        fg.fit([data, data.isel(time=-1, drop=True)], [FLOW] * 2, fixed={"sinking_speed": 3e-6})
