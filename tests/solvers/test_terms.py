"""The PDE methods, for cells that sink, diffuse, have no bias or meet a no-flux wall."""

import math
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import (
    CELL,
    FLOW,
    FRACTIONS,
    FURTHER,
    GENERAL,
    PIPE,
    RADIUS,
    ROD,
    SHEARED,
    STILL_LAYER,
    cells_may_press,
    dead,
    gap,
    general_case,
    order,
    random_further,
    random_general,
    seeds,
)

import fpgyro as fg

both_methods = pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD()], ids=["fp", "gtd"])
SINKING = replace(CELL, sinking_speed=3e-6)


@pytest.mark.parametrize("case", GENERAL.index.unique())
def test_each_reference_case_is_met(case):
    rows = GENERAL.loc[case]
    cell, flow = general_case(end := rows.iloc[-1])
    edges, times = FRACTIONS * flow.size, rows.time_s.to_numpy()
    found = fg.solve(cell, flow, times[times < np.inf], edges=edges).enclosed_fraction
    if end.time_s == np.inf:
        found = np.vstack([found, fg.steady_state(cell, flow, edges=edges).enclosed_fraction])
    assert np.abs(found - rows.filter(like="within").to_numpy()).max() < 1.5e-4
    if not np.isnan(end.drift):
        spread = fg.dispersion(cell, flow)
        assert spread.drift == pytest.approx(end.drift, rel=1e-3, abs=1e-12)
        assert spread.dispersivity == pytest.approx(end.dispersivity, rel=1e-3)


@both_methods
@pytest.mark.parametrize("diffusivity", [0, 4e-14])
def test_dead_cells_thin_out_exponentially_and_gather_in_the_last_bin(method, diffusivity):
    times = np.array([0, 300, 900])
    run = fg.solve(dead(3e-6, diffusivity), FLOW, times, method)
    left = np.exp(-2 * FLOW.gamma * 3e-6 * times)[:, None] * (run.r_edge.values / RADIUS) ** 2
    assert np.abs(run.enclosed_fraction - left)[:, :-1].max() < 1e-4
    assert np.abs(run.enclosed_fraction[:, -1] - 1).max() < 1e-10


@both_methods
@pytest.mark.parametrize("sinking", [2e-6, -5e-6])
def test_dead_cells_settle_in_a_barometric_profile_at_the_exact_rate(method, sinking):
    cell, depth = dead(sinking, 4e-10), STILL_LAYER.size
    run = fg.steady_state(cell, STILL_LAYER, method)
    exact = np.expm1(-sinking * run.z_edge / 4e-10) / np.expm1(-sinking * depth / 4e-10)
    assert np.abs(run.enclosed_fraction - exact).max() < 1e-4
    rate = 4e-10 * (np.pi / depth) ** 2 + sinking**2 / 16e-10
    assert fg.relaxation_time(cell, STILL_LAYER, method) == pytest.approx(1 / rate, rel=1e-4)


@both_methods
def test_dead_cells_in_a_pipe_have_the_dispersivity_of_taylor_and_aris(method):
    spread = fg.dispersion(dead(2e-6, 1e-7), PIPE, method)
    assert spread.drift == pytest.approx(-0.5e-3 - 2e-6, rel=1e-4)
    assert spread.dispersivity == pytest.approx(1e-7 + 25e-12 / (192 * 1e-7), rel=1e-4)


@pytest.mark.parametrize(("orientations", "d"), [("sphere", 3), ("circle", 2)])
@cells_may_press
def test_unbiased_cells_in_still_water_gather_on_a_no_flux_wall_by_the_exact_factor(
    orientations, d
):
    cell = fg.Swimmer(50e-6, math.inf, 1, translational_diffusivity=5e-10)
    channel = fg.ChannelFlow(0, 1e-3, wall="no-flux", orientations=orientations)
    whole = 5e-10 + 50e-6**2 / (d * (d - 1))
    n = fg.steady_state(cell, channel, edges=[0, 1e-4, 1e-3 - 1e-10, 1e-3]).n
    assert n[-1] / n[0] == pytest.approx(whole / 5e-10, rel=1e-4)
    for method in (fg.FokkerPlanck(), fg.GTD()):
        assert fg.dispersion(cell, channel, method).dispersivity == pytest.approx(whole, rel=1e-4)


@pytest.mark.parametrize("flow", [FLOW, PIPE], ids=["vessel", "pipe"])
def test_the_general_path_meets_the_fast_one_as_the_diffusion_vanishes(flow):
    times = [30, 300]
    barely = replace(ROD, translational_diffusivity=1e-15)
    assert gap(fg.solve(barely, flow, times), fg.solve(ROD, flow, times)) < 1e-4


def test_the_error_of_the_general_path_falls_at_a_high_order():
    cell, sizes = dead(1e-5, 4e-10), [6, 12]
    edges = np.linspace(0, 1e-3, 401)
    exact = np.expm1(-25e3 * edges) / np.expm1(-25)
    errors = []
    for elements in sizes:
        method = fg.FokkerPlanck(elements=elements, tolerance=0.1)
        run = fg.steady_state(cell, STILL_LAYER, method, edges=edges)
        errors.append(np.abs(run.enclosed_fraction - exact).max())
    assert order(sizes, errors) < -4


def test_gtd_with_sinking_and_diffusion_is_the_limit_of_small_epsilon():
    scales, errors = [0.2, 0.05], []
    for scale in scales:  # V falls with the scale, and D with its square
        cell = replace(CELL, speed=scale * 1e-4, sinking_speed=scale * 8e-6)
        cell = replace(cell, translational_diffusivity=scale**2 * 1e-8)
        errors.append(gap(*(fg.steady_state(cell, FLOW, m) for m in (fg.FokkerPlanck(), fg.GTD()))))
    assert order(scales, errors) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("wall", ["reflecting", "no-flux"])
def test_the_flux_is_the_rate_at_which_the_enclosed_cells_fall(wall):
    cell = replace(CELL, sinking_speed=1e-5, translational_diffusivity=2e-8)
    flow, edges = replace(FLOW, wall=wall), np.linspace(0, RADIUS, 361)
    run = fg.solve(cell, flow, [59, 60, 61], edges=edges)
    loss = -run.enclosed_fraction.differentiate("time")[1].interp(r_edge=run.r)
    flux = run.radial_flux[1] * 2 * run.r / RADIUS**2
    assert np.abs(flux - loss).max() < 2e-3 * np.abs(loss).max()


THIN_ROD = fg.Swimmer(50e-6, math.inf, 1, 0.98)


@pytest.mark.slow
@pytest.mark.parametrize("cell", [THIN_ROD, replace(ROD, elongation=0.98)])
@pytest.mark.parametrize("shear", [300, -300])
def test_thin_rods_in_strong_shear_reach_their_steady_state(cell, shear):
    channel = fg.ChannelFlow(shear * cell.rotational_diffusivity * 1e-3 / 2, 1e-3)
    run = fg.steady_state(cell, channel)
    finer = fg.FokkerPlanck(degree=run.degree + 12, elements=2 * run.elements)
    assert gap(run, fg.steady_state(cell, channel, finer)) < 1e-4


def test_the_small_basis_gives_the_steady_state_of_all_harmonics_and_a_finer_run_s_dispersion():
    channel = fg.ChannelFlow(0.003, 2e-4)
    run = fg.steady_state(THIN_ROD, channel)
    every = fg.FokkerPlanck(degree=run.degree, elements=run.elements, distribution=True)
    with warnings.catch_warnings(action="ignore", category=fg.ResultWarning):  # of a lower level
        assert 0 < gap(run, fg.steady_state(THIN_ROD, channel, every)) < 1e-4
    spread, finer = (
        fg.dispersion(THIN_ROD, channel, fg.FokkerPlanck(tolerance=each)) for each in (1e-4, 1e-6)
    )
    assert 0 < abs(spread.dispersivity / finer.dispersivity - 1) < 1e-4


def test_the_equilibrium_of_unbiased_cells_is_isotropic():
    cell = replace(SINKING, reorientation_time=math.inf)
    solved = partial(fg.solve, cell, FLOW, [30], fg.FokkerPlanck(tolerance=1e-3))
    assert gap(solved(initial_orientation="equilibrium"), solved()) < 1e-6


def test_the_relaxation_of_dead_cells_is_not_that_of_their_orientation():
    found = fg.relaxation_time(dead(0, 1e-9), fg.ChannelFlow(0, 1e-4))
    assert found == pytest.approx(1e-8 / (np.pi**2 * 1e-9), rel=1e-4)


@pytest.mark.parametrize(("flow", "sinking"), [(FLOW, 3e-6), (STILL_LAYER, 1e-6)])
def test_rebin_refuses_to_split_the_bin_that_holds_the_cells_on_a_wall(flow, sinking):
    run = fg.solve(dead(sinking), flow, [300])
    with pytest.raises(fg.InputError, match="too wide"):
        fg.rebin(run, flow.size * np.array([0, 1e-5, 1 - 1e-5, 1]))
    assert fg.rebin(run, np.linspace(0, flow.size, 11)).rebinning_error < 1e-3


def test_the_distribution_of_cells_that_only_sink_is_refused():
    with pytest.raises(fg.InputError, match="translational_diffusivity above 0"):
        fg.solve(dead(3e-6), FLOW, [60], fg.FokkerPlanck(distribution=True))


def check_a_random_case(kind, seed, trapped=False):
    draw = random_further if kind in FURTHER else random_general
    cell, flow = draw(kind, np.random.default_rng(seed))
    times = np.linspace(0, flow.size / cell.speed, 4)
    for method in (fg.FokkerPlanck(tolerance=1e-3), fg.GTD(tolerance=1e-3)):
        requests = [(fg.solve, times)]
        if trapped:
            with pytest.raises(fg.ToleranceError, match="separate traps"):
                fg.steady_state(cell, flow, method)
        elif not isinstance(flow, fg.Schedule):
            requests.append((fg.steady_state,))
        for request, *given in requests:
            run = request(cell, flow, *given, method)
            assert gap(run, request(cell, flow, *given, replace(method, tolerance=5e-5))) < 1e-3
            assert np.abs(run.enclosed_fraction[..., -1] - 1).max() < 1e-10


@seeds([1], slow=[0])
@cells_may_press
def test_random_terms_and_walls_meet_the_tolerance_in_the_vessel(seed):
    check_a_random_case("vessel", seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("index", "kind"), list(enumerate([*SHEARED, "vessel"])))
@cells_may_press
def test_random_terms_and_walls_meet_the_tolerance_in_every_flow(index, kind, seed):
    check_a_random_case(kind, [seed, index])


@seeds([2], slow=[0, 1, 3])
@pytest.mark.parametrize("kind", FURTHER)
@cells_may_press
def test_random_profiles_and_schedules_meet_the_tolerance(kind, seed):
    trapped = (kind, seed) == ("periodic-vertical", 1)  # n falls by e^24 between two of its peaks
    check_a_random_case(kind, [seed, FURTHER.index(kind)], trapped)


def _summed(cells, weights, flow, times, method, edges):
    runs = (fg.solve(cell, flow, times, method, edges=edges).enclosed_fraction for cell in cells)
    return sum(weight * run for weight, run in zip(weights, runs, strict=True)) / sum(weights)


@pytest.mark.slow
def test_a_long_list_of_every_kind_of_cell_is_the_sum_of_its_members():
    rng, method = np.random.default_rng(0), fg.FokkerPlanck(tolerance=1e-3)
    speeds = 1e-4 * np.exp(0.2 * rng.standard_normal(45))
    cells = [replace(SINKING, speed=speed) for speed in speeds[:30]]
    cells += [replace(CELL, speed=speed, sinking_speed=-2e-6) for speed in speeds[30:]]
    cells += [dead(3e-6), replace(CELL, reorientation_time=math.inf), replace(SINKING, speed=8e-6)]
    weights, edges = rng.random(len(cells)), FRACTIONS * RADIUS
    run = fg.solve(fg.Culture.of(cells, weights), FLOW, [200], method, edges=edges)
    exact = _summed(cells, weights, FLOW, [200], method, edges)
    assert run.solves < len(cells)
    assert np.abs(run.enclosed_fraction - exact).max() < 1e-3
    assert (run.mean_orientation_z[0, :3] > 0).all()  # the dead are left out


@pytest.mark.slow
@both_methods
@cells_may_press
def test_a_culture_whose_slowest_cells_are_thrown_on_the_wall_is_the_sum_of_its_members(method):
    cell, edges = replace(CELL, speed=4e-5, sinking_speed=3.5e-6), FRACTIONS * RADIUS
    deviation, z = math.sqrt(math.log1p(0.5**2)), np.arange(-4, 4.01, 0.1)
    cells = [replace(cell, speed=v) for v in 4e-5 * np.exp(deviation * z - deviation**2 / 2)]
    exact = _summed(cells, np.exp(-(z**2) / 2), FLOW, [600], method, edges)
    run = fg.solve(fg.Culture(cell, speed_spread=0.5), FLOW, [600], method, edges=edges)
    assert np.abs(run.enclosed_fraction - exact).max() < 1.5e-4
    assert 1 - run.enclosed_fraction[0, -1] > 0.005


def test_the_flux_of_a_long_list_whose_noise_varies_is_the_sum_of_its_members():
    cells = [replace(CELL, rotational_diffusivity=d) for d in np.geomspace(0.04, 0.12, 25)]
    method, edges = fg.FokkerPlanck(tolerance=1e-3), FRACTIONS * RADIUS
    run = fg.solve(fg.Culture.of(cells), FLOW, [20], method, edges=edges)
    exact = sum(fg.solve(cell, FLOW, [20], method, edges=edges).radial_flux for cell in cells) / 25
    assert run.solves < 25
    assert np.abs(run.radial_flux - exact).max() < 0.01 * np.abs(exact).max()


def test_a_trace_of_cells_with_two_traps_counts_as_error_and_more_of_them_are_refused():
    def culture(weight):
        return fg.Culture.of([SINKING, replace(SINKING, speed=13e-6)], [1, weight])

    run = fg.steady_state(culture(4e-5), FLOW)
    assert 4e-5 < run.error_estimate < 1e-4
    assert gap(run, fg.steady_state(SINKING, FLOW, edges=run.r_edge.values)) < 1e-4
    with pytest.raises(fg.ToleranceError, match="separate traps"):
        fg.steady_state(culture(1e-3), FLOW)
