"""Fits to simulated data."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from support import CELL, FLOW, RADIUS

import fpgyro as fg

TRUTH = {
    "speed": 1e-4,
    "reorientation_time": 7.5,
    "rotational_diffusivity": 0.067,
    "background_ratio": 1.1,
    "time_shift": 20.0,
    "intensity_scale": 40.0,
}
KNOWN = {"speed": "100 um/s", "rotational_diffusivity": 0.067}
TIMES = np.arange(0, 601, 30.0)


@cache
def clean(cell=CELL, flow=FLOW, shift=20.0):
    """The camera's signal in 60 bins of 0.2 mm, for a uniform level of 40 and β = 1.1."""
    n = fg.solve(cell, flow, TIMES + shift, edges=np.linspace(0, 0.012, 301)).n
    return (40 * (n + 1.1) / 2.1).coarsen(r=5).mean().assign_coords(time=TIMES)


def noisy(signal, seed=0, level=0.8):
    return signal + np.random.default_rng(seed).normal(0, level, signal.shape)


def steady_signal():
    n = fg.steady_state(CELL, FLOW, edges=np.linspace(0, 0.012, 241)).n
    return 40 * (n + 1.1) / 2.1


def scores(result, truth):
    return np.array(
        [
            (result[name].item() - true) / result[f"{name}_stderr"].item()
            for name, true in truth.items()
        ]
    )


@pytest.fixture(scope="module")
def fitted():
    data = noisy(clean())
    data[3], data[7, 20:25] = np.nan, np.nan
    return fg.fit(data, FLOW)


def test_all_parameters_come_back_without_a_guess(fitted):
    assert np.abs(scores(fitted, TRUTH)).max() < 3
    assert fitted.speed_stderr < 0.01 * fitted.speed
    assert fitted.noise.mean() == pytest.approx(0.8, rel=0.06)


def test_weightless_cells_are_not_made_to_sink(fitted):
    assert (fitted.sinking_speed, fitted.sinking_speed_stderr, fitted.fixed) == (0, 0, "")
    assert list(fitted.parameter) == list(TRUTH)
    assert "sink" not in fitted.summary


def test_the_result_holds_curves_and_correlations_and_survives_a_file(fitted):
    np.testing.assert_allclose(fitted.fitted + fitted.residual, fitted.density)
    assert abs(fitted.fitted - clean()).max() < 0.8
    np.testing.assert_allclose(np.diag(fitted.correlation), 1)
    assert (
        abs(fitted.correlation.sel(parameter="speed", other_parameter="reorientation_time")) > 0.5
    )
    fg.save(fitted, "fit.nc")
    assert fg.load("fit.nc").identical(fitted)
    assert len(fg.plot.fit(fitted).axes) == 4


@pytest.mark.parametrize(
    "cell", [(4e-4, 7.5, 0.067), (2.5e-5, 7.5, 0.067), (1e-4, 2.5, 0.067), (1e-4, 22, 0.067)]
)
@pytest.mark.slow
def test_other_cells_come_back_too(cell):
    result = fg.fit(noisy(clean(fg.Swimmer(*cell))), FLOW)
    assert np.abs(scores(result, TRUTH | dict(zip(TRUTH, cell, strict=False)))).max() < 3


@pytest.mark.slow
def test_intervals_cover_the_truth_under_counting_noise():
    signal, truth = (
        steady_signal(),
        {
            name: TRUTH[name]
            for name in ("reorientation_time", "background_ratio", "intensity_scale")
        },
    )
    rng, z = np.random.default_rng(1), []
    for _ in range(30):
        z.append(
            scores(
                fg.fit(signal.copy(data=rng.poisson(10 * signal) / 10), FLOW, fixed=KNOWN), truth
            )
        )
    assert 0.88 <= np.mean(np.abs(z) < 1.96) < 1
    assert np.std(z) == pytest.approx(1, abs=0.22)


@pytest.mark.slow
def test_runs_at_two_frequencies_share_the_cell_but_not_the_shift_or_scale():
    slow = fg.SolidBodyRotation.paper(5)
    data = [noisy(clean()[::2]), noisy(2 * clean(flow=slow, shift=45.0)[::2, :50], seed=1)]
    result = fg.fit(data, [FLOW, slow], fixed={"rotational_diffusivity": 0.067})
    for run, own in enumerate(({}, {"time_shift": 45, "intensity_scale": 80})):
        truth = {
            name: true for name, true in (TRUTH | own).items() if name != "rotational_diffusivity"
        }
        assert np.abs(scores(result.isel(run=run), truth)).max() < 3
    assert (result.rotational_diffusivity, result.rotational_diffusivity_stderr) == (0.067, 0)
    assert len(fg.plot.fit(result).axes) == 8


@pytest.mark.slow
def test_a_gtd_fit_is_biased_and_says_that_it_does_not_fit():
    with pytest.warns(fg.ResultWarning) as caught:
        result = fg.fit(noisy(clean()), FLOW, fg.GTD())
    assert any("does not fit" in str(warning.message) for warning in caught)
    assert abs(result.speed / 1e-4 - 1) > 0.2


@pytest.mark.parametrize("procedure", [fg.fit, fg.fit_gaussian])
def test_one_steady_profile_cannot_fix_three_parameters(procedure):
    with pytest.warns(fg.ResultWarning) as caught:
        result = procedure(noisy(steady_signal(), level=4), FLOW)
    assert any("tied" in str(each.message) and "Fix two" in str(each.message) for each in caught)
    assert all(np.isinf(result[f"{name}_stderr"]) for name in list(TRUTH)[:3])
    assert result.summary.count("not determined") == 3
    assert abs(scores(result, {"background_ratio": 1.1})) < 3


def test_the_procedure_of_the_paper_gives_b_and_the_background():
    r = np.linspace(0, 0.012, 241)
    signal = xr.DataArray(19 * (fg.theory.gaussian_density(CELL, FLOW, r) + 1.1), {"r": r})
    series = noisy(signal.expand_dims(time=[900.0, 1000.0]))
    result = fg.fit_gaussian(series, FLOW, fixed=KNOWN, steady_after="15 min")
    assert np.abs(scores(result, {"reorientation_time": 7.5, "background_ratio": 1.1})).max() < 3
    with pytest.raises(fg.InputError, match="steady_after"):
        fg.fit_gaussian(series, FLOW, fixed=KNOWN)


def test_the_shift_alone_is_found_on_a_clock_that_ends_at_zero():
    data = noisy(clean()[::2]).assign_coords(time=TIMES[::2] - 600)
    fixed = {name: true for name, true in TRUTH.items() if name != "time_shift"}
    result = fg.fit(data, FLOW, fixed=fixed, bounds={"time_shift": (0, 1000)})
    assert abs(scores(result, {"time_shift": 620})) < 3


def test_a_value_on_a_bound_is_reported():
    with pytest.warns(fg.ResultWarning) as caught:
        result = fg.fit(
            noisy(steady_signal()), FLOW, fixed=KNOWN, bounds={"reorientation_time": (None, "7 s")}
        )
    assert any("reorientation_time sits on its upper bound" in str(each.message) for each in caught)
    assert result.reorientation_time == pytest.approx(7, rel=1e-3)


def test_frames_with_photon_noise_give_the_speed_and_b():
    rng, pixel = np.random.default_rng(0), 1e-4
    run = fg.solve(CELL, FLOW, TIMES + 20)
    r = np.abs(np.arange(300) - 163.4) * pixel
    Path("frames").mkdir()
    for i, n in enumerate(run.n.values):
        light = 30 * (np.interp(r, run.r, n) + 1.1)
        tifffile.imwrite(
            f"frames/frame{i}.tif", (rng.poisson(light, (40, 300)) + 100).astype(np.uint16)
        )
    data = fg.read_frames("frames", pixel_size=pixel, interval=30, dark=100)
    result = fg.fit(data, FLOW)
    assert (result.speed, result.reorientation_time) == pytest.approx((1e-4, 7.5), rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fixed": {"B": 7.5}}, "reorientation_time"),
        ({"fixed": {"speed": 100}}, "um/s"),
        ({"fixed": TRUTH}, "nothing to fit"),
        ({"fixed": KNOWN, "bounds": {"speed": (0, 1e-3)}}, "both fixed and bounded"),
        ({"bounds": {"speed": (2e-4, 1e-4)}}, "must be lower"),
        ({"bounds": {"speed": 1e-4}}, "pair"),
        ({"flow": [FLOW, FLOW]}, "same length"),
        ({"flow": fg.SolidBodyRotation(0, RADIUS)}, "frequency = 0"),
        ({"method": fg.Particles()}, "Particles"),
        ({"window": "0.5 mm"}, "5 radii"),
        ({"steady_after": 1e4}, "past the last"),
        ({"sampling": "area"}, "sampling"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fg.fit(**{"data": clean(), "flow": FLOW} | arguments)


def test_profiles_that_are_not_yet_steady_are_refused():
    with pytest.raises(fg.InputError, match=r"not steady.*later steady_after"):
        fg.fit_gaussian(noisy(clean(), level=8), FLOW, fixed=KNOWN, steady_after=300)


def test_an_outlier_is_named():
    data = noisy(steady_signal())
    data[100] += 60
    with pytest.warns(fg.ResultWarning) as caught:
        fg.fit(data, FLOW, fixed=KNOWN)
    assert any("r = 5.025 mm" in str(each.message) for each in caught)


def test_flat_data_fix_nothing_but_their_level():
    with pytest.warns(fg.ResultWarning):
        result = fg.fit_gaussian(noisy(0 * steady_signal() + 40), FLOW, fixed=KNOWN)
    assert "background_ratio" in result.undetermined
    assert result.intensity_scale == pytest.approx(40, abs=1)


def test_data_past_the_wall_are_reported_whatever_the_window():
    with pytest.warns(fg.ResultWarning, match="past the wall"):
        fg.fit(noisy(steady_signal()), fg.SolidBodyRotation(7, 0.01), fixed=KNOWN, window=0.012)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:background_ratio sits on its lower bound")
def test_a_fit_of_data_without_noise_converges():
    """The background is 0, and the tables' error of 1e-4 may put it on its bound or just above."""
    result = fg.fit(fg.solve(CELL, FLOW, range(0, 901, 60)), FLOW)
    assert "converged" not in result.warnings
    assert result.background_ratio < 3e-4
    assert result.speed == pytest.approx(1e-4, rel=1e-3)


def test_a_dataframe_is_fitted_and_identical_cells_may_be_given_no_spread():
    table = noisy(steady_signal()).to_dataframe("density").rename_axis("r_m")
    fixed = pd.Series({"speed": 1e-4, "rotational_diffusivity": 0.067, "speed_spread": 0})
    result = fg.fit(table, FLOW, cells="identical", fixed=fixed)
    assert result.reorientation_time == pytest.approx(7.5, rel=0.1)
