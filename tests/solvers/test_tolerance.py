"""The promise of both PDE solvers: within the tolerance or an error, never silently wrong."""

import numpy as np
import pytest
from support import CELL, FLOW, GEOMETRIES, gap, model, seeds

import fpgyro as fg

each_kind = pytest.mark.parametrize("kind", [fg.GTD, fg.FokkerPlanck])
hand_set = pytest.mark.filterwarnings("ignore::fpgyro.ResultWarning")


def random_model(rng, least=0, most=np.inf):
    """From the range of docs/accuracy.md, with a bias at the wall between these."""
    while True:
        numbers = np.exp(rng.uniform(np.log([0.05, 0.003, 0.1]), np.log([10, 3, 30])))
        if least < numbers[0] * np.hypot(1, numbers[2]) <= most:
            return model(*numbers, str(rng.choice(GEOMETRIES)))


def much_finer(run):
    if run.method == "gtd":
        return fg.GTD(run.closure, run.tolerance / 3, 4 * run.cells)
    return fg.FokkerPlanck(
        tolerance=run.tolerance / 3, degree=run.degree + 4, elements=2 * run.elements
    )


def random_method(kind, rng, tolerance):
    closure = {"closure": str(rng.choice(["local", "paper"]))} if kind is fg.GTD else {}
    return kind(tolerance=tolerance, **closure)


@hand_set
@each_kind
@pytest.mark.parametrize("seed", range(25))
def test_every_steady_state_meets_the_tolerance(kind, seed):
    rng = np.random.default_rng(seed)
    cell, flow = random_model(rng)
    end = fg.steady_state(cell, flow, random_method(kind, rng, 1e-4))
    finer = fg.steady_state(cell, flow, much_finer(end))
    assert gap(end, finer) <= 1e-4
    assert end.mean_radius == pytest.approx(finer.mean_radius.item(), rel=5e-4)


@hand_set
@each_kind
@pytest.mark.parametrize("least", [0, 20], ids=["whole range", "hard end"])
@seeds([0], slow=range(1, 16))
def test_transients_up_to_a_bias_of_100_succeed_from_a_tenth_of_a_second_to_days(kind, least, seed):
    rng = np.random.default_rng([least, seed])
    cell, flow = random_model(rng, least, 100)
    times = np.geomspace(0.1, 3e5, 15)
    run = fg.solve(cell, flow, times, random_method(kind, rng, 1e-3))
    assert gap(run, fg.solve(cell, flow, times, much_finer(run))) <= 1e-3
    assert abs(run.enclosed_fraction[:, -1] - 1).max() < 1e-10


@hand_set
@each_kind
@seeds([], slow=range(4))
def test_beyond_a_bias_of_100_the_start_of_a_run_meets_a_loose_tolerance(kind, seed):
    rng = np.random.default_rng(200 + seed)
    cell, flow = random_model(rng, 100)
    times = flow.radius / cell.speed * np.array([0.02, 0.3])
    run = fg.solve(cell, flow, times, random_method(kind, rng, 2e-3))
    assert gap(run, fg.solve(cell, flow, times, much_finer(run))) <= 2e-3


@hand_set
@each_kind
@pytest.mark.slow
def test_a_large_fast_tank_succeeds_at_the_default(kind):
    flow, times = fg.SolidBodyRotation(9, 0.05), range(0, 901, 60)
    run = fg.solve(CELL, flow, times, kind())
    assert gap(run, fg.solve(CELL, flow, times, much_finer(run))) <= 1e-4


@each_kind
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_a_long_run_keeps_its_mass_and_ends_at_the_steady_state(kind, geometry):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    run = fg.solve(CELL, flow, [0.1, 30, 900, 1e6, 1e12], kind())
    volumes = np.diff((run.r_edge / flow.radius) ** (1 if geometry == "planar" else 2))
    np.testing.assert_allclose(run.n.values @ volumes, 1, rtol=0, atol=1e-10)
    assert gap(run.isel(time=[-2, -1]), fg.steady_state(CELL, flow, kind())) < 1e-4


@each_kind
def test_an_impossible_tolerance_names_one_that_works(kind):
    with pytest.raises(fg.ToleranceError, match="tolerance=") as caught:
        fg.solve(CELL, FLOW, [150], kind(tolerance=1e-15))
    achievable = caught.value.achievable
    assert fg.solve(CELL, FLOW, [150], kind(tolerance=achievable)).error_estimate <= achievable


@pytest.mark.parametrize(
    "method", [fg.GTD(cells=30), fg.FokkerPlanck(degree=2), fg.FokkerPlanck(elements=3)]
)
def test_a_coarse_resolution_by_hand_warns_and_owns_up_to_its_error(method):
    with pytest.warns(fg.ResultWarning, match="estimated error"):
        run = fg.solve(CELL, FLOW, [30, 300], method)
    assert 1e-4 < gap(run, fg.solve(CELL, FLOW, [30, 300], type(method)())) < run.error_estimate


@each_kind
@seeds([0], slow=[1, 2])
def test_a_hard_transient_in_the_cylinder_ends_at_its_steady_state(kind, seed):
    rng = np.random.default_rng(300 + seed)
    cell, flow = random_model(rng, 20, 100)
    flow = fg.SolidBodyRotation(flow.frequency, flow.radius, "cylinder")
    times = np.geomspace(0.1, 3e5, 15)
    run, loose = (fg.solve(cell, flow, times, kind(tolerance=each)) for each in (1e-3, 5e-3))
    assert gap(run, loose) <= 5e-3
    assert gap(run.isel(time=-1), fg.steady_state(cell, flow, kind())) <= 1e-3


def test_a_tolerance_that_a_fixed_resolution_misses_is_not_offered():
    with pytest.raises(fg.ToleranceError, match=r"degree = 2 .* estimated error is") as caught:
        fg.solve(CELL, FLOW, [60], fg.FokkerPlanck(tolerance=1e-12, degree=2, elements=3))
    assert caught.value.achievable is None
