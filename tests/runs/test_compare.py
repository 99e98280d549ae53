import numpy as np
import pytest
from support import CELL, DATA, FLOW

import fpgyro as fg


@pytest.fixture(scope="module")
def compared():
    return fg.compare(CELL, FLOW, range(0, 901, 30), particles=fg.Particles(20_000, seed=1))


def test_model_error_stands_out_from_sampling_noise(compared):
    assert compared.method.values.tolist() == ["fp", "gtd-local", "gtd-paper", "particles"]
    exact, local, paper, particles = compared.error.max("time").values
    assert (exact, local, paper) == (
        0,
        pytest.approx(0.031, abs=5e-4),
        pytest.approx(0.42, abs=5e-3),
    )
    assert compared.error[2].idxmax() == 240
    assert 0 < particles < 5 * compared.error_estimate[3]


def test_the_comparison_survives_a_file_and_keeps_the_seed(compared):
    fg.save(compared, "all.nc")
    assert fg.load("all.nc").identical(compared)
    assert compared.particles_seed == 1


def test_the_camera_mean_works_along_method(compared):
    means = fg.mean_radius(compared, 0.012, 1.1)
    assert means.dims == ("method", "time")
    np.testing.assert_allclose(1e3 * means[:3, -1], [1.98432, 1.92740, 2.13411], rtol=5e-4)


def test_a_method_is_selected_by_solver_also_from_a_file(compared):
    fg.save(compared, "all.nc")
    for dataset in (compared, fg.load("all.nc"), fg.load(DATA / "format-1/comparison.nc")):
        one = dataset.sel(solver="gtd-local")
        assert one.n.dims == ("time", "r")
        assert one.identical(dataset.sel({"method": "gtd-local"}))
    assert (compared.n - compared.n.sel(solver="fp")).sel(solver="fp").max() == 0
