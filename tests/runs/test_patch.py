"""`dispersion` with times: the moments of a patch as it spreads."""

import numpy as np
import pandas as pd
import pytest
from support import CELL, DATA, FLOW, dead, gap, general_case

import fpgyro as fg

PATCHES = pd.read_csv(DATA / "patches.csv").set_index("case")
CASES = list(dict.fromkeys(PATCHES.index))
ALGA, PIPE = fg.Swimmer(63e-6, 3.4, 0.067, 0.31), fg.PipeFlow(-9e-4, 5e-3)
MOMENTS = ["mean_displacement", "variance", "skewness", "drift", "dispersivity"]
LOCAL = ["local_displacement", "local_variance"]
each_pde = pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD()], ids=["fp", "gtd"])


def patch(cells, flow, times, method=None, **options):
    return fg.dispersion(cells, flow, method, times=times, progress=False, **options)


def standard_scores(particles, exact, names):
    scores = [(particles[x] - exact[x]) / particles[f"{x}_stderr"] for x in names]
    return np.concatenate([each.values.ravel() for each in scores])


@pytest.mark.parametrize("case", CASES)
def test_the_full_equation_and_the_particles_meet_a_separate_solver(case):
    rows = PATCHES.loc[case]
    (cell, flow), within = general_case(rows.iloc[0]), rows.filter(like="within").values
    edges = flow.size * np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
    full = patch(cell, flow, rows.time_s.values, edges=edges)
    plain = fg.solve(cell, flow, rows.time_s.values, edges=edges)
    for run in (full, plain):
        assert np.abs(run.enclosed_fraction.values[:, 1:] - within).max() < 2e-4
    assert full.mean_displacement.values == pytest.approx(rows.mean_displacement, 1e-3, 1e-10)
    assert full.variance.values == pytest.approx(rows.variance, rel=1e-3)
    assert full.skewness.values == pytest.approx(rows.skewness, abs=3e-3)
    particles = patch(cell, flow, rows.time_s.values, fg.Particles(30_000, seed=1), edges=edges)
    assert gap(particles, full) < 1.8 / np.sqrt(30_000)
    scores = standard_scores(particles, full, MOMENTS + LOCAL)
    # A bin of a few cells has a poor standard error.
    assert np.nanquantile(abs(scores), 0.9) < 2.6
    assert abs(standard_scores(particles, full, MOMENTS)).max() < 4


def test_the_particles_standard_errors_are_their_scatter():
    asked = {"times": [20], "edges": [0, 0.003, 0.005]}
    exact = patch(ALGA, PIPE, **asked)
    runs = [patch(ALGA, PIPE, method=fg.Particles(2000, seed=i), **asked) for i in range(60)]
    scores = np.array([standard_scores(run, exact, MOMENTS + LOCAL) for run in runs])
    assert np.sqrt(np.mean(scores**2, axis=0)) == pytest.approx(1, abs=0.3)


@each_pde
@pytest.mark.parametrize(
    "flow", [PIPE, fg.ChannelFlow(-1e-3, 2e-3), fg.ShearLayer.kolmogorov(5e-4, 5e-3)], ids=repr
)
def test_at_long_times_a_patch_gives_the_dispersion(method, flow):
    late, end = patch(ALGA, flow, [1e6, 1e8], method), fg.dispersion(ALGA, flow, method)
    assert late.drift.values == pytest.approx(end.drift.item(), rel=3e-4, abs=1e-9)
    assert late.dispersivity.values == pytest.approx(end.dispersivity.item(), rel=5e-4)
    assert late.variance[1] == pytest.approx(2e8 * end.dispersivity.item(), rel=5e-4)
    assert 10 * late.skewness[1] == pytest.approx(late.skewness[0].item(), rel=0.02, abs=1e-4)


@each_pde
def test_dead_cells_in_a_sine_wave_have_the_exact_moments(method):
    """Their velocity forgets itself at the rate D k²."""
    speed, spreading, times = 2e-4, 1e-8, np.array([0.1, 10, 100, 1000])
    flow, rate = fg.VerticalFlow.kolmogorov(speed, 0.005), spreading * (2 * np.pi / 0.005) ** 2
    run, lost = patch(dead(0, spreading), flow, times, method), -np.expm1(-rate * times)
    variance = 2 * spreading * times + speed**2 * (times - lost / rate) / rate
    assert run.variance.values == pytest.approx(variance, rel=5e-4)
    assert run.dispersivity.values == pytest.approx(spreading + speed**2 * lost / rate / 2, 5e-4)
    ahead = run.local_displacement / np.sqrt(run.variance)
    exact = np.outer(lost / rate / np.sqrt(variance), run.velocity)
    assert ahead.values == pytest.approx(exact, abs=1e-3)


@each_pde
def test_cells_that_keep_to_their_streamlines_spread_as_the_water_does(method):
    run = patch(dead(1e-4), fg.ChannelFlow(1e-3, 0.002), [0, 5], method)
    assert run.mean_displacement.values == pytest.approx([0, 5 * (2e-3 / 3 - 1e-4)], rel=5e-4)
    assert run.variance.values == pytest.approx([0, 25e-6 * 4 / 45], rel=5e-4)
    assert run.skewness.values == pytest.approx([np.nan, -2 * 5**0.5 / 7], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD(), fg.Particles(300, seed=1)])
def test_cells_that_all_move_alike_have_no_variance_and_no_skewness(method):
    run = patch(dead(1e-4), fg.PipeFlow(0, 0.002), [7], method)
    assert run.mean_displacement.item() == pytest.approx(-7e-4)
    assert abs(run.variance.item()) < 1e-20
    assert run.skewness.isnull().all()


def test_gtd_tends_to_the_full_equation_as_the_free_path_shrinks():
    errors = []
    for epsilon in (0.04, 0.01):
        cell, pipe = fg.from_dimensionless(1, epsilon, 2, PIPE, rotational_diffusivity=0.1)
        full, reduced = (patch(cell, pipe, [5 / epsilon], x) for x in (None, fg.GTD()))
        errors.append([abs(reduced[x] / full[x] - 1).item() for x in MOMENTS[:2] + MOMENTS[3:]])
    assert np.all(np.less(errors[1], 0.5 * np.array(errors[0])))
    assert max(errors[1]) < 0.03


def test_the_bins_add_up_to_the_whole_patch():
    run = patch(ALGA, PIPE, [30], initial=lambda r: 1 + 400 * r).isel(time=0)
    shares = np.diff(run.enclosed_fraction)
    assert shares @ run.local_displacement.values == pytest.approx(run.mean_displacement.item())
    squares = run.local_variance + (run.local_displacement - run.mean_displacement) ** 2
    assert shares @ squares.values == pytest.approx(run.variance.item())


@pytest.mark.parametrize(
    ("cells", "flow", "options"),
    [
        (ALGA, PIPE, {"initial": lambda r: r > 0.004, "initial_orientation": "equilibrium"}),
        (ALGA, fg.Schedule([(0, PIPE), (25, fg.PipeFlow(0, 5e-3)), (40, PIPE)]), {}),
        (fg.Culture(CELL, 0.3), FLOW, {}),
        (fg.Culture.of([ALGA, dead(0), dead(2e-5, 1e-9)], [3, 1, 1]), PIPE, {}),
        (fg.Swimmer(1e-4, 5, 0.1, 0.5, sinking_speed=5e-6), fg.Vortex.lamb_oseen(3, 0.1, 0.01), {}),
    ],
    ids=["ring", "schedule", "culture", "list", "vortex"],
)
def test_starts_schedules_cultures_and_vortices_agree_with_particles(cells, flow, options):
    full = patch(cells, flow, [10, 25, 70], fg.FokkerPlanck(tolerance=1e-3), **options)
    particles = patch(cells, flow, [10, 25, 70], fg.Particles(50_000, seed=2), **options)
    assert abs(standard_scores(particles, full, MOMENTS)).max() < 4


def test_a_patch_is_compared_swept_stored_and_drawn():
    few = fg.Particles(2000, seed=1)
    both = fg.compare(ALGA, PIPE, [0, 20, 60], dispersion=True, particles=few)
    alone = patch(ALGA, PIPE, [0, 20, 60], fg.GTD())
    assert both.sel(solver="gtd-gradient").skewness.values == pytest.approx(
        alone.skewness.values, nan_ok=True
    )
    ratio = alone.variance / both.sel(solver="fp").variance
    assert both.variance_error.values[2, 1:] == pytest.approx(ratio.values[1:] - 1)
    assert both.skewness_stderr.sel(solver="particles")[1] > 0
    fg.save(both, "both.nc")
    assert fg.load("both.nc").identical(both)
    assert fg.plot.comparison(both).axes[2].get_ylabel() == "skewness"
    asked = {"axes": {"speed": [4e-5, 63e-6]}, "times": [0, 20, 60], "method": fg.GTD()}
    for _ in range(2):
        swept = fg.sweep(ALGA, PIPE, **asked, dispersion=True, store="store", workers=1)
        assert swept.variance.values[1] == pytest.approx(alone.variance.values)
    with pytest.raises(fg.InputError, match="store"):
        fg.sweep(ALGA, PIPE, **asked, store="store", workers=1)


def test_the_drift_of_a_patch_in_a_layer_is_along_the_stream():
    run = patch(ALGA, fg.ShearLayer.kolmogorov(5e-4, 5e-3), [10], fg.GTD())
    assert "along the stream" in run.drift.long_name
    assert (run.drift.dims, run.local_variance.dims) == (("time",), ("time", "z"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fg.dispersion(ALGA, PIPE, [10, 20]), r"times=\["),
        (lambda: fg.dispersion(ALGA, PIPE, initial=np.cos), "initial has no effect"),
        (lambda: fg.dispersion(CELL, FLOW), "give times"),
        (lambda: patch(CELL, fg.SolidBodyRotation(7, 0.018, depth=0.05), [1]), "two dimensions"),
        (lambda: patch(dead(1e-6), FLOW, [1]), "translational_diffusivity"),
        (lambda: patch(CELL, FLOW, [1], fg.FokkerPlanck(distribution=True)), "distribution"),
        (lambda: fg.plot.patch(fg.dispersion(ALGA, PIPE)), "with times"),
    ],
)
def test_bad_requests_name_the_remedy(call, words):
    with pytest.raises(fg.InputError, match=words):
        call()


@each_pde
def test_local_moments_are_given_only_where_they_are_known(method):
    asked = {"times": [0, 13.3], "initial": lambda r: np.exp(-(((r - 0.002) / 2e-4) ** 2))}
    run, fine = (
        patch(ALGA, PIPE, method=x, **asked) for x in (method, type(method)(tolerance=3e-6))
    )
    assert abs(run.local_variance / fine.local_variance - 1)[1].max() < 0.03
    for time in (0, 1):
        assert (
            np.diff(run.enclosed_fraction[time]) @ run.local_variance[time].notnull().values > 0.97
        )
