import numpy as np
import pytest
import xarray as xr
from support import CELL, FLOW, GEOMETRIES, RADIUS

import fpgyro as fg


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("weighting", ["line", "cell"])
def test_the_mean_radius_of_a_parabola_with_a_background(geometry, weighting):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    run = fg.solve(CELL, flow, 0, fg.GTD(), initial=lambda r: 1 - (r / RADIUS) ** 2)
    peak, power = (2, int(weighting == "cell")) if geometry == "cylinder" else (1.5, 0)
    seen = np.polynomial.Polynomial([peak + 0.7, 0, -peak])
    x = np.polynomial.Polynomial([0, 1])
    exact = RADIUS * (seen * x ** (power + 1)).integ()(0.613) / (seen * x**power).integ()(0.613)
    found = fg.mean_radius(run, 0.613 * RADIUS, 0.7, weighting)
    assert found.item() == pytest.approx(exact, rel=1e-6)


def test_equation_16_on_measured_profiles_matches_the_model():
    run = fg.solve(CELL, FLOW, [60, 600])
    data = xr.Dataset({"density": 19 * (run.n + 1.1)})
    data.density[0, 50] = np.nan
    expected = fg.mean_radius(run, "12 mm", 1.1)
    np.testing.assert_allclose(fg.mean_radius(data, "12 mm"), expected, rtol=1e-3)
    with pytest.raises(fg.InputError, match="holds its own"):
        fg.mean_radius(data, background=1.1)


def test_coarse_bins_are_refused():
    end = fg.steady_state(CELL, FLOW, edges=np.linspace(0, RADIUS, 7))
    with pytest.raises(fg.InputError, match="finer edges"):
        fg.mean_radius(end, window=0.012)


@pytest.mark.parametrize(
    ("edges", "arguments", "message"),
    [
        (None, {"window": 12}, "window = 12 m"),
        (None, {"background": -1}, "background"),
        (None, {"weighting": "area"}, "weighting"),
        (np.linspace(0, 0.01, 50), {"background": 1}, "outside the data"),
        (np.linspace(0.001, RADIUS, 50), {"window": 0.012}, "start at 0"),
    ],
)
def test_a_mean_that_the_data_cannot_give_is_refused(edges, arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fg.mean_radius(fg.steady_state(CELL, FLOW, edges=edges), **arguments)


def test_measured_radii_are_converted_and_checked():
    r = xr.DataArray(np.arange(0.5, 12), dims="r", attrs={"units": "mm"})
    data = xr.Dataset({"density": (("r", "time"), np.ones((12, 2)))}, {"r": r, "time": [0, 15]})
    np.testing.assert_allclose(fg.mean_radius(data, "10 mm"), 0.005)
    assert fg.plot.profiles(data).lines[0].get_xdata()[-1] == pytest.approx(11.5)
    with pytest.raises(fg.InputError, match="not negative"):
        fg.mean_radius(data.assign_coords(r=np.linspace(-0.01, 0.01, 12)))


def test_a_result_that_was_cut_along_r_is_sent_to_the_window():
    with pytest.raises(fg.InputError, match="use window"):
        fg.mean_radius(fg.steady_state(CELL, FLOW).sel(r=slice(0, 0.012)))


def test_a_window_without_cells_has_no_mean_radius():
    run = fg.solve(CELL, FLOW, [0, 400], fg.GTD(), initial=lambda r: r > 0.01)
    assert fg.mean_radius(run, window=0.005).isnull().values.tolist() == [True, False]
