"""Fits to simulated cultures, and to the faults of a camera."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support import CELL, FLOW

import fpgyro as fg

TIMES = np.arange(0, 901, 30.0)
SLOW_SPIN = fg.SolidBodyRotation.paper(5)
EDGES = np.linspace(0, 0.012, 301)
ROUGH = fg.FokkerPlanck(tolerance=3e-4)


def seen(cells, flow=FLOW, sheet=0.0):
    """The signal in 60 bins of 0.2 mm, for a uniform level of 40, β = 1.1 and a shift of 20 s."""
    n = fg.solve(cells, flow, TIMES + 20, ROUGH, edges=np.append(EDGES, [0.0121, 0.0122])).n
    depths = xr.DataArray(sheet * (np.arange(20) + 0.5) / 40, dims="depth")
    through = n.interp(r=np.hypot(n.r[:300], depths)).mean("depth") if sheet else n[:, :300]
    through = xr.DataArray(through.values, {"time": TIMES, "r": n.r.values[:300]})
    return (40 * (through + 1.1) / 2.1).coarsen(r=5).mean()


def counted(signal, seed=0, photons=100):
    """By quantiles. With NumPy's sampler, a tiny change in one mean can redraw all the rest."""
    quantiles = np.random.default_rng(seed).random(signal.shape)
    return signal.copy(data=stats.poisson.ppf(quantiles, photons * signal) / photons)


def assert_within_errors(result, **truth):
    for name, true in truth.items():
        assert abs(result[name] - true) < 3 * result[f"{name}_stderr"] < np.inf, name


def two_humps():
    """Equal humps about 50 and 130 µm/s, with B ∝ v^0.3 and a scatter of 0.2 in ln B."""
    z, weights = np.polynomial.hermite_e.hermegauss(3)
    speeds = np.geomspace(25e-6, 250e-6, 60)
    shares = sum(np.exp(-((np.log(speeds / at) / 0.17) ** 2) / 2) for at in (50e-6, 130e-6))
    cells = [
        fg.Swimmer(v, 8 * (v / 1e-4) ** 0.3 * np.exp(0.2 * y), 0.067) for v in speeds for y in z
    ]
    return fg.Culture.of(cells, np.outer(shares, weights).ravel())


@pytest.fixture(scope="module")
def humps():
    """The fit of a culture in light that fades and flickers, with dust and a bubble."""
    rng = np.random.default_rng(1)
    light = np.linspace(1.05, 0.95, TIMES.size) * rng.normal(1, 0.02, TIMES.size)
    # With fewer photons, whether the faster hump stands clear hangs on where the fit's bins fall.
    data = counted(seen(two_humps()) * (light / light.mean())[:, None], photons=300)
    data[:, 33] += 15
    data[8:10, 12:16] *= 0.5
    with pytest.warns(fg.ResultWarning, match="left out"):
        return fg.fit(data, FLOW), light / light.mean()


def test_a_culture_is_recognised_and_comes_back(humps):
    result, truth = humps[0], two_humps()
    assert (result.cells, "reject identical cells" in result.summary) == ("varied", True)
    assert_within_errors(
        result,
        speed=truth.cell.speed,
        reorientation_time=truth.cell.reorientation_time,
        rotational_diffusivity=0.067,
        speed_spread=truth.speed_spread,
        reorientation_time_spread=truth.reorientation_time_spread,
        reorientation_length=truth.cell.speed * truth.cell.reorientation_time,
        speed_time_correlation=0.3 * 0.507 / np.hypot(0.3 * 0.507, 0.2),
        background_ratio=1.1,
    )
    assert result.speed_stderr < 0.04 * result.speed


def test_both_humps_show_in_a_distribution_of_area_one(humps):
    result, _ = humps
    assert result.speed_distribution.values @ np.diff(result.cell_speed_edge) == pytest.approx(1)
    low, high = (result[f"speed_distribution_{end}"] for end in ("low", "high"))
    dip = high.sel(cell_speed=80e-6, method="nearest")
    assert (low.sel(cell_speed=[50e-6, 125e-6], method="nearest") > dip).all()
    assert f"faster than {1e6 * result.slowest_speed.item():.2g} um/s" in result.summary


def test_the_light_is_fitted_and_the_dust_and_the_bubble_are_named(humps):
    result, light = humps
    np.testing.assert_allclose(result.light, light, atol=0.012)
    assert result.excluded[:, 33].all()
    assert result.excluded[8:10, 12:16].all()
    assert result.excluded.sum() < 50
    assert "r = 6.7 mm and time = 0 to 900 s" in result.warnings
    assert "r = 2.5 to 3.1 mm and time = 240 to 270 s" in result.warnings


def test_the_fit_of_a_culture_is_stored_and_drawn(humps):
    fg.save(humps[0], "fit.nc")
    assert fg.load("fit.nc").identical(humps[0])
    assert "swimming speed (µm/s)" in [ax.get_xlabel() for ax in fg.plot.fit(humps[0]).axes]


@pytest.mark.slow
def test_two_spins_share_a_narrow_culture_whose_mean_speed_is_known():
    culture, flows = fg.Culture(fg.Swimmer(1e-4, 10, 0.067), 0.12), [FLOW, SLOW_SPIN]
    data = [counted(seen(culture, flow), seed) for seed, flow in enumerate(flows)]
    result = fg.fit(data, flows, cells="varied", fixed={"speed": "100 um/s"})
    assert (result.speed, result.speed_stderr, "light" in result) == (1e-4, 0, False)
    assert_within_errors(
        result, reorientation_time=10, rotational_diffusivity=0.067, speed_spread=0.12
    )
    assert result.reorientation_time_spread < 3 * result.reorientation_time_spread_stderr


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_sample_of_cells_that_follows_no_law_comes_back(seed):
    rng = np.random.default_rng(seed)
    speeds, times = rng.gamma(6, 1e-4 / 6, 200), rng.lognormal(np.log(6), 0.3, 200)
    sample = fg.Culture.of([fg.Swimmer(*pair, 0.067) for pair in zip(speeds, times, strict=True)])
    assert_within_errors(
        fg.fit(counted(seen(sample), seed), FLOW),
        speed=speeds.mean(),
        reorientation_time=times.mean(),
        rotational_diffusivity=0.067,
        reorientation_time_spread=times.std() / times.mean(),
    )


@pytest.mark.slow
def test_a_culture_far_from_the_papers_comes_back_with_its_noise_and_spread_known():
    culture = fg.Culture(fg.Swimmer(1.2e-4, 10, 0.12), 0.3, 0.2)
    fixed = {"rotational_diffusivity": 0.12, "reorientation_time_spread": 0.2}
    result = fg.fit(counted(seen(culture)), FLOW, fixed=fixed)
    assert_within_errors(result, speed=1.2e-4, reorientation_time=10, speed_spread=0.3)


@pytest.mark.slow
def test_a_spread_too_small_to_see_in_the_residuals_is_still_looked_for():
    data = counted(seen(fg.Culture(CELL, 0.04)))
    assert fg.fit(data, FLOW, cells="identical").warnings == ""
    with warnings.catch_warnings(action="ignore", category=fg.ResultWarning):
        assert re.search("reject identical cells|was tried too", fg.fit(data, FLOW).summary)


def test_a_thick_sheet_and_fading_light_leave_identical_cells_identical():
    fading = np.linspace(1.05, 0.95, TIMES.size)[:, None]
    result = fg.fit(counted(fading * seen(CELL, sheet=0.002)), FLOW, sheet_thickness="2 mm")
    assert (result.cells, result.speed_spread, result.sheet_thickness) == ("identical", 0, 0.002)
    assert_within_errors(
        result, **{name: getattr(CELL, name) for name in result.parameter.values[:3]}
    )


def test_one_steady_profile_cannot_fix_a_culture():
    data = counted(40 * (fg.steady_state(fg.Culture(CELL, 0.4), FLOW, edges=EDGES).n + 1.1) / 2.1)
    with pytest.raises(fg.InputError, match="cannot fix a culture"):
        fg.fit(data, FLOW, cells="varied")
    with pytest.warns(fg.ResultWarning, match="does not fit"):
        result = fg.fit(data, FLOW, fixed={"speed": 1e-4, "rotational_diffusivity": 0.067})
    assert (result.cells, "cannot fix a culture" in result.summary) == ("identical", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cells": "mixed"}, "'varied'"),
        ({"fixed": {"speed_spread": 40}}, "speed_spread = 40"),
        ({"fixed": {"speed_spread": 0.3}, "cells": "identical"}, "no spread"),
        ({"sheet_thickness": 2}, "'2 mm'"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fg.fit(seen(CELL), FLOW, **arguments)
