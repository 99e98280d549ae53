"""GTD's closures against a separate solver and the full equation, and the warning of `local`."""

import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rules
from support import (
    CELL,
    DATA,
    FLOW,
    PIPE,
    ROD,
    STILL_LAYER,
    cells_may_press,
    gap,
    general_case,
    order,
    random_sheared,
)

import fpgyro as fg

REFERENCE = pd.read_csv(DATA / "closures.csv")
GRADIENT, PEDLEY_KESSLER = fg.GTD("gradient"), fg.GTD("pedley-kessler")
RISING, COLUMNS = fg.ShearLayer.kolmogorov(1e-3, 5e-3), fg.VerticalFlow.kolmogorov(1e-3, 5e-3)
BACTERIUM, CHANNEL = fg.Swimmer(1e-5, np.inf, 1, 0.9), fg.ChannelFlow(-0.005, 0.001)


@cells_may_press
@pytest.mark.parametrize(
    "row", [*REFERENCE.itertuples()], ids=lambda row: f"{row.closure}{row.Index}"
)
def test_steady_states_match_a_separate_solver(row):
    cell, flow = general_case(row)
    edges = flow.size * np.array([0.1, 0.25, 0.5, 0.75])
    end = fg.steady_state(cell, flow, fg.GTD(row.closure), edges=edges)
    np.testing.assert_allclose(end.enclosed_fraction, row[-4:], rtol=0, atol=1.2e-4)
    exact = fg.theory.steady_density(cell, flow, middle := edges[1] * np.ones(1), row.closure)
    narrow = fg.steady_state(cell, flow, fg.GTD(row.closure), edges=middle * [0.999, 1.001])
    assert narrow.n.item() == pytest.approx(exact.item(), rel=1e-3)


def errors(shape, stability, sinking, epsilon, elongation=0.8, number=6):
    """Those of `local` and `gradient` at steady state. `sinking` is in units of v_s."""
    cell, flow = fg.from_dimensionless(stability, epsilon, number, shape, elongation=elongation)
    cell, edges = replace(cell, sinking_speed=sinking * cell.speed), np.linspace(0, flow.size, 2001)
    options = {"closures": ["local", "gradient"], "particles": None, "tolerance": 1e-6}
    return fg.compare(cell, flow, None, edges=edges, **options).error.values[1:]


def orders(shape, stability, sinking, epsilons, **options):
    return order(epsilons, [errors(shape, stability, sinking, x, **options) for x in epsilons])


@pytest.mark.parametrize(
    ("stability", "sinking", "of_local"), [(0, 0, 0), (0, 0.3, 1), (2, 0, 1), (2, -0.3, 1)]
)
def test_in_a_layer_without_walls_gradient_is_of_second_order(stability, sinking, of_local):
    found = orders(RISING, stability, sinking, [0.005, 0.01])
    np.testing.assert_allclose(found, [of_local, 2], rtol=0, atol=0.15)


@pytest.mark.parametrize(
    ("shape", "stability", "sinking"),
    [(PIPE, 0, 0), (PIPE, 2.2, 0.1), (COLUMNS, 2.2, 0), (FLOW, 1, 0.1)],
    ids=["pipe without a bias", "pipe", "columns", "vessel"],
)
def test_gradient_is_of_first_order_where_a_core_or_a_wall_narrows_with_epsilon(
    shape, stability, sinking
):
    found = orders(shape, stability, sinking, [0.004, 0.008], number=3)
    np.testing.assert_allclose(found, [stability > 0, 1], rtol=0, atol=0.15)


@pytest.mark.slow
def test_gradient_finds_how_a_vortex_traps_rods():
    found = orders(fg.Vortex.lamb_oseen(1, 0.005, 0.005), 0, 0, [0.004, 0.008])
    np.testing.assert_allclose(found, [0, 1], rtol=0, atol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_gradient_converges_for_any_bias(seed):
    rng = np.random.default_rng(seed)
    sinking, elongation = rng.uniform(-0.5, 0.5) * (seed % 2), rng.uniform(0.3, 0.95)
    weak, strong = 10 ** rng.uniform([-3, -0.5], [-0.5, 1])
    for shape, epsilons in ((RISING, [0.005, 0.02]), (COLUMNS, [strong / 2000, strong / 1000])):
        assert orders(shape, strong, sinking, epsilons, elongation=elongation)[1] > 0.85
        # No one order holds while ε passes λ, but there the error is far below ε.
        assert errors(shape, weak, sinking, 0.002, elongation)[1] < 0.002 / 10


@pytest.mark.parametrize("flow", [CHANNEL, fg.VerticalFlow.kolmogorov(1.6e-3, 1e-3)], ids=str)
def test_gradient_follows_the_trapping_of_rods_in_time_and_along_the_stream(flow):
    options = {"closures": ["local", "gradient"], "particles": None}
    _, local, gradient = fg.compare(BACTERIUM, flow, [1e3, 1e4], **options).error.max("time")
    assert gradient < 6e-4 < 0.015 < local
    spread = fg.compare(BACTERIUM, flow, dispersion=True, **options).sel(solver="gtd-gradient")
    assert abs(spread.dispersivity_error) < 0.005
    assert abs(spread.drift_error) < 0.2 * BACTERIUM.speed


@pytest.mark.parametrize("wall", ["reflecting", "periodic"])
def test_across_a_kink_the_density_of_rods_follows_the_shear_as_in_a_smooth_flow(wall):
    """Without a bias, the steady density of `gradient` is a function of the shear alone."""
    saw = fg.VerticalFlow(lambda x: np.minimum(10 * x, 2.5 * (1e-3 - x)), 1e-3, wall=wall)
    strong, weak = fg.theory.steady_density(BACTERIUM, CHANNEL, [1e-3, 2.5e-4], "gradient")
    end = fg.steady_state(BACTERIUM, saw, GRADIENT, edges=[0, 1e-4])
    expected = strong / (0.2 * strong + 0.8 * weak)
    assert end.enclosed_fraction[-1] == pytest.approx(0.1 * expected, abs=2e-5)
    assert fg.theory.steady_density(BACTERIUM, saw, 1e-4, "gradient") == pytest.approx(
        expected, rel=2e-4
    )


def test_the_dispersivity_of_pedley_and_kessler_is_taylors_for_spheres_without_a_bias():
    cell, method = fg.Swimmer(1e-4, np.inf, 1), fg.GTD("pedley-kessler", correlation_time="2 s")
    diffusivity = 2 * 1e-8 / 3
    expected = diffusivity + (1e-3 * 5e-3) ** 2 / (192 * diffusivity)
    assert fg.dispersion(cell, PIPE, method).dispersivity == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "method", [GRADIENT, PEDLEY_KESSLER, fg.GTD("pedley-kessler", correlation_time=5)], ids=str
)
def test_a_culture_is_the_mean_of_its_cells(method):
    noises = np.geomspace(0.04, 0.12, 26)  # alike but for their pace, unless a time is set
    cells = [fg.Swimmer(1.5e-3 * noise, 0.5 / noise, noise) for noise in noises]
    options = {"times": [200, 2000], "method": method, "edges": [1e-3, 2e-3, 6e-3]}
    each = [fg.solve(cell, FLOW, **options).enclosed_fraction for cell in cells]
    whole = fg.solve(fg.Culture.of(cells), FLOW, **options).enclosed_fraction
    np.testing.assert_allclose(whole, np.mean(each, axis=0), rtol=0, atol=2e-4)


def test_the_default_closure_is_gradient_in_shear_and_local_in_the_vessel():
    end, x = fg.steady_state(BACTERIUM, CHANNEL, fg.GTD()), 0.5e-3
    assert end.closure == "gradient"
    assert gap(end, fg.steady_state(BACTERIUM, CHANNEL)) < 0.005
    density = fg.theory.steady_density(BACTERIUM, CHANNEL, x)
    assert density == pytest.approx(end.n.interp(r=x).item(), rel=1e-3)
    pipe = fg.PipeFlow(-1e-3, FLOW.radius)
    for later, closure in [(replace(FLOW, frequency=3), "local"), (pipe, "gradient")]:
        assert (
            fg.solve(CELL, fg.Schedule([(0, FLOW), (5, later)]), [9], fg.GTD()).closure == closure
        )
    assert fg.dispersion(ROD, PIPE, fg.GTD()).closure == "gradient"
    assert fg.sweep(ROD, PIPE, {"speed": [5e-5]}, method=fg.GTD(), workers=1).closure == "gradient"


@pytest.mark.parametrize("closure", ["local", "gradient", "pedley-kessler"])
@pytest.mark.parametrize(
    "ask",
    [
        fg.steady_state,
        fg.dispersion,
        fg.relaxation_time,
        lambda cell, flow, method: fg.solve(
            fg.Culture(cell, 0.2), flow, [300], method, edges=[0, 1e-3]
        ),
    ],
)
def test_every_closure_says_when_cells_press_on_a_wall(closure, ask):
    with pytest.warns(fg.ResultWarning, match="press on a wall.*FokkerPlanck") as caught:
        ask(ROD, STILL_LAYER, fg.GTD(closure, 1e-2))
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("seed", range(8))
def test_a_closure_that_says_nothing_of_walls_misplaces_few_cells_at_a_small_epsilon(seed):
    rng = np.random.default_rng(seed)
    cell, flow = random_sheared(["pipe", "layer"][seed % 2], rng, (0.01, 0.03), (0.3, 30))
    if seed % 4 == 2:
        cell = replace(cell, translational_diffusivity=3e-3 * cell.speed * flow.size)
        flow = replace(flow, wall="no-flux")
    with warnings.catch_warnings(record=True, action="always") as caught:
        end = fg.steady_state(cell, flow, fg.GTD(tolerance=1e-3))
    error = gap(end, fg.steady_state(cell, flow, fg.FokkerPlanck(tolerance=2e-3)))
    assert len(caught) == (seed in (1, 5, 7))
    assert error > 0.003 if caught else error < 0.02


def test_a_closure_is_quiet_in_the_papers_run_in_a_downward_pipe_and_in_a_comparison(recwarn):
    for cell, flow in [(CELL, FLOW), (ROD, PIPE)]:
        fg.solve(cell, flow, range(0, 901, 15), fg.GTD())
        fg.steady_state(cell, flow, fg.GTD())
    fg.compare(ROD, STILL_LAYER, None, particles=None)
    assert not recwarn.list


@pytest.mark.parametrize(
    ("closure", "time"),
    [("local", 5), ("gradient", 5), ("paper", 5)]
    + [("pedley-kessler", time) for time in (0, -1, np.nan, np.inf, "5 mm", [1, 2])],
)
def test_a_correlation_time_that_cannot_be_used_is_named(closure, time):
    with pytest.raises(fg.InputError, match="correlation_time"):
        fg.GTD(closure, correlation_time=time)
    with pytest.raises(fg.InputError, match="correlation_time"):
        fg.theory.diffusivity(CELL, FLOW, 0, closure, correlation_time=time)


def test_a_correlation_time_is_shown_recorded_and_pickled_but_not_fitted():
    method = fg.GTD("pedley-kessler", correlation_time="0.1 min")
    assert pickle.loads(pickle.dumps(method)) == eval(f"fg.{method!r}") == method
    end, default = (fg.steady_state(CELL, FLOW, each) for each in (method, PEDLEY_KESSLER))
    assert end.correlation_time == 6
    assert json.loads(end.specification.item())["correlation_time"] == 6
    assert "correlation_time" not in json.loads(default.specification.item())
    with pytest.raises(fg.InputError, match="correlation_time"):
        fg.fit(end.n, FLOW, method)


@pytest.mark.slow
@pytest.mark.parametrize("shape", rules.SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_the_rules_of_thumb_hold(shape, seed):
    used = rules.shares_of_bounds(rules.draw(shape, seed))
    assert 0 < max(used.values()) <= 1
