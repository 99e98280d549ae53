import numpy as np
import pytest
from support import CELL, DATA, FLOW, LAYER, PIPE, ROD, cells_may_press, gap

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


ALL = ["local", "gradient", "pedley-kessler"]


@cells_may_press
def test_chosen_closures_are_judged_on_the_steady_state():
    particles = fg.Particles(4000, seed=1)
    both = fg.compare(ROD, LAYER, None, closures=ALL, correlation_time="5 s", particles=particles)
    assert both.solver.values.tolist() == ["fp", *(f"gtd-{name}" for name in ALL), "particles"]
    assert (both.n.dims, both.gtd_pedley_kessler_correlation_time) == (("method", "z"), 5)
    methods = None, fg.GTD("pedley-kessler", correlation_time=5)
    exact, reduced = (fg.steady_state(ROD, LAYER, method) for method in methods)
    assert both.error.sel(solver="gtd-pedley-kessler") == gap(exact, reduced)
    assert both.error.sel(solver="particles") < 1.63 / np.sqrt(4000)  # Kolmogorov's 99%
    fg.save(both, "steady.nc")
    assert len(fg.plot.comparison(fg.load("steady.nc")).axes) == 2
    with pytest.raises(fg.InputError, match="Keep 'fp'"):
        fg.plot.comparison(both.sel(solver=["gtd-local", "particles"]))


def test_particles_wait_for_the_slowest_cells_of_a_culture():
    culture = fg.Culture.of([CELL, fg.Swimmer(1e-5, 7.5, 0.067)])
    both = fg.compare(culture, FLOW, None, closures=[], particles=fg.Particles(1000, seed=1))
    assert both.error.sel(solver="particles") < 1.63 / np.sqrt(1000)
    assert both.particles_time > FLOW.radius / 1e-5


def test_the_drift_and_the_dispersivity_are_judged():
    particles = fg.Particles(2000, seed=1)
    both = fg.compare(ROD, PIPE, closures="gradient", dispersion=True, particles=particles)
    exact, reduced = (fg.dispersion(ROD, PIPE, method) for method in (None, fg.GTD("gradient")))
    one = both.sel(solver="gtd-gradient")
    assert one.drift_error == reduced.drift - exact.drift
    assert one.dispersivity_error == reduced.dispersivity / exact.dispersivity - 1
    sampled = both.sel(solver="particles")
    assert abs(sampled.dispersivity - exact.dispersivity) < 4 * sampled.dispersivity_stderr
    fg.save(both, "spread.nc")
    assert fg.load("spread.nc").identical(both)
    assert fg.plot.comparison(both).axes[1].get_xlabel() == "dispersivity (mm²/s)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closures": ["gradient", "fung"]}, "closure = 'fung' is unknown"),
        ({"closures": [fg.GTD()]}, "Give names"),
        ({"closures": ["paper"]}, "solid-body rotation alone"),
        (
            {"correlation_time": 5},
            r"correlation_time has no effect with closures = \['local', 'gradient'\]",
        ),
        ({"dispersion": True, "edges": [0, 1e-3]}, "edges has no effect"),
        ({"times": None, "initial": lambda r: r}, "initial has no effect"),
        ({"times": None, "initial_orientation": "equilibrium"}, "initial_orientation has no"),
    ],
)
def test_what_cannot_be_compared_is_refused(options, message):
    with pytest.raises(fg.InputError, match=message):
        fg.compare(ROD, PIPE, **options)
