"""Both PDE solvers against a separate one, on the paper's experiment."""

import numpy as np
import pytest
import xarray as xr
from support import CELL, GEOMETRIES, REFERENCE_RADII, reference

import fpgyro as fg

METHODS = {"fp": fg.FokkerPlanck(), "gtd-local": fg.GTD(), "gtd-paper": fg.GTD("paper")}


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("frequency", [4, 5, 7, 8])
def test_every_reference_row_is_met_at_default_settings(geometry, name, frequency):
    rows, enclosed = reference(geometry, name, frequency)
    flow = fg.SolidBodyRotation.paper(frequency, geometry)
    run = fg.solve(CELL, flow, rows.time_s[:-1].to_numpy(), METHODS[name])
    end = fg.steady_state(CELL, flow, METHODS[name]).expand_dims(time=[np.inf])
    kept = ["enclosed_fraction", "mean_radius", "specification"]
    both = xr.concat([run[kept], end[kept]], "time", data_vars="all")

    found = both.enclosed_fraction.sel(r_edge=REFERENCE_RADII, method="nearest", tolerance=1e-12)
    np.testing.assert_allclose(found, enclosed, rtol=0, atol=1e-4)
    np.testing.assert_allclose(1e3 * both.mean_radius, rows.mean_radius_mm, rtol=5e-4)
    observed = fg.mean_radius(both, window=0.012, background=1.1)
    np.testing.assert_allclose(1e3 * observed, rows.observed_mean_radius_mm, rtol=5e-4)


@pytest.mark.parametrize(("geometry", "rate"), [("planar", 0.021413), ("cylinder", 0.013186)])
def test_the_slowest_rates_at_7_hz(geometry, rate):
    found = 1 / fg.relaxation_time(CELL, fg.SolidBodyRotation.paper(7, geometry))
    assert found == pytest.approx(rate, abs=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_the_relaxation_time_rules_the_late_approach(name):
    flow, method = fg.SolidBodyRotation.paper(4), METHODS[name]
    tau = fg.relaxation_time(CELL, flow, method)
    first, second, third = fg.solve(CELL, flow, tau * np.array([7, 8, 9]), method).n[:, 0].values
    assert (second - first) / (third - second) == pytest.approx(np.e, rel=0.01)
