"""The three methods in two dimensions, against a separate solver, exact results and each other."""

from dataclasses import replace

import numpy as np
import pytest
from planes import (
    ALGA,
    KINDS,
    PEAK,
    PERIOD,
    REFERENCE,
    SHALLOW,
    VORTICES,
    at_reference_corners,
    on_grid,
    random_case,
    vortices,
)
from support import gap, general_case, order

import fpgyro as fg

pytestmark = pytest.mark.filterwarnings("ignore:(Cells press|Strain beats|This solve may)")
slow = pytest.mark.slow

TAYLOR_GREEN = ["Taylor-Green, algae", "Taylor-Green, rods, circle"]
CASES = [*TAYLOR_GREEN, "a roll in a box", pytest.param("the vessel", marks=slow)]
NOISE = 2.1  # over √N: the largest gap in a plane's enclosed fraction is under this, 998 in 1000


def _transient(case):
    rows = REFERENCE.loc[case].query("time_s < 1e9")
    return *general_case(rows.iloc[0]), rows.time_s.values, rows.filter(like="within").values


@pytest.mark.parametrize("case", CASES)
def test_the_full_equation_meets_the_reference_and_keeps_its_mass(case):
    cell, flow, times, expected = _transient(case)
    run = fg.solve(cell, flow, times)
    assert run.tolerance == 1e-3
    assert np.abs(at_reference_corners(run) - expected).max() < run.error_estimate + 1e-4 < 1.1e-3
    np.testing.assert_allclose(run.enclosed_fraction[:, -1, -1], 1, atol=1e-10, rtol=0)


@pytest.mark.parametrize("count", [5000, pytest.param(200_000, marks=slow)])
@pytest.mark.parametrize("case", CASES)
def test_particles_meet_the_reference_within_their_noise(case, count):
    cell, flow, times, expected = _transient(case)
    run = fg.solve(cell, flow, times, fg.Particles(count, seed=1))
    errors = np.sqrt(expected * (1 - expected) / count)
    assert (np.abs(at_reference_corners(run) - expected) < 4 * errors + 1e-4).all()


@pytest.mark.parametrize("case", TAYLOR_GREEN)
def test_the_steady_state_and_the_dispersion_meet_the_reference(case):
    row = REFERENCE.loc[case].iloc[-1]
    end, spread = (ask(*general_case(row)) for ask in (fg.steady_state, fg.dispersion))
    np.testing.assert_allclose(
        at_reference_corners(end), row.filter(like="within").astype(float), atol=2e-4
    )
    np.testing.assert_allclose(spread.drift, [0, row.drift_z], 1e-3, 1e-12)
    expected = np.diag([row.dispersivity_xx, row.dispersivity_zz])
    np.testing.assert_allclose(spread.dispersivity, expected, 1e-3, 1e-14)


@slow
def test_particles_disperse_as_the_full_equation_does_in_a_slanted_flow():
    def slanted(x, z):
        return (PEAK * np.sin(2 * np.pi * (z - x) / PERIOD),) * 2

    flow = fg.PlaneFlow(slanted, PERIOD, PERIOD, "periodic")
    exact, run = (fg.dispersion(ALGA, flow, x) for x in (None, fg.Particles(20_000, seed=2)))
    assert exact.dispersivity.sel(i="x", j="z") > exact.dispersivity.max() / 2
    for name in ("drift", "dispersivity"):
        assert (abs(run[name] - exact[name]) < 4 * run[f"{name}_stderr"]).all()


def _profile(x):
    return PEAK * (0.3 + np.sin(2 * np.pi * x / PERIOD))


def _pair(vertical, wall):
    """A flow of one coordinate, the same as a `PlaneFlow`, and the name of that coordinate."""
    along = "periodic" if wall == "periodic" else f"periodic-{'z' if vertical else 'x'}"
    if vertical:
        plane = fg.PlaneFlow(lambda x, z: (0, _profile(x)), PERIOD, 0.003, along)
        return fg.VerticalFlow(_profile, PERIOD, wall=wall), plane, "x"
    plane = fg.PlaneFlow(lambda x, z: (_profile(z), 0), 0.003, PERIOD, along)
    return fg.ShearLayer(_profile, PERIOD, wall=wall), plane, "z"


@pytest.mark.parametrize("method", [None, fg.GTD("gradient"), fg.GTD("pedley-kessler")], ids=str)
@pytest.mark.parametrize(
    ("vertical", "wall"),
    [
        (True, "reflecting"),
        (False, "periodic"),
        pytest.param(True, "periodic", marks=slow),
        pytest.param(False, "reflecting", marks=slow),
    ],
)
def test_a_flow_that_varies_with_one_coordinate_gives_that_result(vertical, wall, method):
    cell = replace(ALGA, sinking_speed=4e-6, translational_diffusivity=1e-9)
    line, plane, across = _pair(vertical, wall)
    along, edges = "z" if vertical else "x", np.linspace(0, PERIOD, 21)
    expected = fg.solve(cell, line, [10, 60], method, edges=edges)
    run = fg.solve(cell, plane, [10, 60], method, edges={across: edges})
    assert gap(run.isel({f"{along}_edge": -1}), expected) < 1e-3
    expected, spread = fg.dispersion(cell, line, method), fg.dispersion(cell, plane, method)
    small = 1e-3 * cell.speed / 10  # the tolerance of a drift is relative to no less than v_s/10
    assert float(spread.drift.sel(i=along)) == pytest.approx(float(expected.drift), 1e-3, small)
    found = spread.dispersivity.sel(i=along, j=along)
    assert float(found) == pytest.approx(float(expected.dispersivity), rel=1e-3)


@pytest.mark.parametrize("method", [None, fg.GTD("local"), fg.GTD("paper")], ids=str)
@pytest.mark.parametrize("geometry", ["cylinder", "planar"])
def test_a_tall_vessel_is_an_endless_one_but_for_its_ends(geometry, method):
    """In 30 s no cell swims over 2 mm, so the density at mid-depth knows nothing of the ends."""
    cell, edges = replace(ALGA, translational_diffusivity=5e-10), np.linspace(0, 0.006, 13)
    tall = replace(SHALLOW, geometry=geometry, depth=0.016)
    run = fg.solve(cell, tall, [30], method, edges={"r": edges, "z": [0.006, 0.01]})
    endless = fg.solve(cell, replace(tall, depth=None), [30], method, edges=edges)
    np.testing.assert_allclose(
        4 * run.enclosed_fraction.diff("z_edge")[:, 0], endless.enclosed_fraction, atol=1e-3
    )


def test_taylor_green_flow_as_a_grid_gives_the_result_of_the_formula():
    x = PERIOD * np.arange(64) / 64
    grid = fg.PlaneFlow(on_grid(vortices, x, x), PERIOD, PERIOD, "periodic")
    assert gap(fg.solve(ALGA, grid, [60]), fg.solve(ALGA, VORTICES, [60])) < 1e-6


@pytest.mark.parametrize("method", [None, fg.GTD()], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_unbiased_spheres_stay_uniform(kind, method):
    cell, flow, times, _ = random_case(kind, np.random.default_rng(3))
    sphere = fg.Swimmer(cell.speed, np.inf, 0.1, translational_diffusivity=1e-9)
    np.testing.assert_allclose(fg.solve(sphere, flow, times / 10, method).n, 1, atol=1e-8)


@pytest.mark.parametrize("method", [None, fg.GTD()], ids=str)
def test_dead_cells_in_a_stream_carry_a_wave_that_fades_as_it_should(method):
    k, diffusivity, time = 2 * np.pi / PERIOD, 4e-9, 40
    flow = fg.PlaneFlow(lambda x, z: (3e-5, -1e-5), PERIOD, PERIOD, "periodic")
    dead = fg.Swimmer(0, np.inf, 0.1, sinking_speed=1e-5, translational_diffusivity=diffusivity)
    run = fg.solve(dead, flow, [time], method, initial=lambda x, z: 1 + np.sin(k * (x + 2 * z)))
    height = np.exp(-5 * k**2 * diffusivity * time)
    expected = fg.solve(
        dead,
        flow,
        [0],
        method,
        initial=lambda x, z: 1 + height * np.sin(k * (x + 2 * z + 1e-5 * time)),
    )
    assert (
        gap(run, expected)
        < 1e-3
        < gap(run, fg.steady_state(dead, flow, method).expand_dims("time")) / 3
    )


@pytest.mark.parametrize("method", [None, fg.GTD(), fg.Particles(20_000, seed=1)], ids=str)
def test_dead_cells_settle_exponentially_on_the_floor_and_as_a_gaussian_on_the_wall(method):
    dead = fg.Swimmer(0, np.inf, 0.01, sinking_speed=2e-5, translational_diffusivity=4e-8)
    run = (
        fg.solve(dead, SHALLOW, [1200], method)
        if isinstance(method, fg.Particles)
        else fg.steady_state(dead, SHALLOW, method)
    )
    up, out = np.expm1(-run.z_edge / 0.002), np.expm1(SHALLOW.gamma * run.r_edge**2 / 0.004)
    error = abs(run.enclosed_fraction - up / up[-1] * out / out[-1]).max()
    assert error < (NOISE / np.sqrt(run.attrs["count"]) if "count" in run.attrs else 1e-3)


@pytest.mark.parametrize("method", [None, fg.GTD()], ids=str)
def test_weak_vortices_add_an_eighth_of_the_squared_peclet_number_to_diffusion(method):
    """The first term of the series in Pe = U/(k D). The next is of order Pe⁴/100."""
    peclet, cell = 0.3, fg.Swimmer(0, np.inf, 0.1, translational_diffusivity=1e-9)
    flow = fg.PlaneFlow.taylor_green(peclet * 1e-9 * 2 * np.pi / PERIOD, PERIOD)
    tensor = fg.dispersion(cell, flow, method).dispersivity / 1e-9
    np.testing.assert_allclose(tensor, (1 + peclet**2 / 8) * np.eye(2), atol=3e-4)


def test_each_scheme_converges_at_its_order():
    def errors(methods, fine):
        exact = fg.solve(ALGA, VORTICES, [40], fine)
        return [gap(fg.solve(ALGA, VORTICES, [40], method), exact) for method in methods]

    full = [fg.FokkerPlanck(tolerance=0.1, degree=4, elements=count) for count in (6, 9, 13, 30)]
    assert order([6, 9, 13], errors(full[:-1], full[-1])) < -3.5
    reduced = [fg.GTD("pedley-kessler", 0.1, count**2) for count in (20, 30, 45, 150)]
    assert order([20, 30, 45], errors(reduced[:-1], reduced[-1])) == pytest.approx(-2, abs=0.3)


@pytest.mark.parametrize("space", ["sphere", "circle"])
def test_taylor_s_tensor_in_a_vortex_is_that_of_a_rotating_swimmer(space):
    """Unbiased spheres turn with a rigid eddy, so in its frame they spread as in still water.

    With the tensor of a closure that left G out, it would be 1 + (Ω/d_r)² times less on the circle.
    """
    cell, k, size = fg.Swimmer(3e-5, np.inf, 0.1), 2 * np.pi / 0.02, 4e-4
    flow = fg.PlaneFlow.taylor_green(0.2 / k, 0.02, orientations=space)
    edges = dict.fromkeys("xz", 0.005 + np.linspace(-0.003, 0.003, 61))

    def patch(x, z):
        return np.exp(-((x - 0.005) ** 2 + (z - 0.005) ** 2) / (2 * size**2))

    run = fg.solve(cell, flow, [0, 30], fg.GTD("local", 3e-3), initial=patch, edges=edges)
    variance = ((run.x - 0.005) ** 2 + (run.z - 0.005) ** 2).weighted(run.n).mean(["x", "z"])
    still = 9e-9 / {"sphere": 6, "circle": 2}[space]
    assert float(variance[1] - variance[0]) == pytest.approx(4 * still * 30, rel=0.05)


@slow
def test_the_gradient_closure_is_an_order_closer_than_local_if_cells_cross_the_shear_slowly():
    """The shear is slanted and a stream passes through it, so every part of that drift counts."""

    def errors(speed):
        def slanted(x, z):
            wave = 4e-5 * np.sin(2 * np.pi * (z - x) / PERIOD)
            return wave + speed, wave

        cell = fg.Swimmer(speed, 3.4, 0.1, 0.9)
        flow = fg.PlaneFlow(slanted, PERIOD, PERIOD, "periodic", "circle")
        full, *closures = (
            fg.steady_state(cell, flow, method).n
            for method in (None, fg.GTD("local", cells=10_000), fg.GTD("gradient", cells=10_000))
        )
        return np.array([abs(each - full).max() for each in closures])

    np.testing.assert_allclose(np.log2(errors(1e-5) / errors(5e-6)), [1, 2], atol=0.2)


@pytest.mark.parametrize("method", [None, fg.Particles(20_000, seed=1)], ids=str)
def test_cells_in_equilibrium_rise_at_their_mean_speed_from_the_start(method):
    still = fg.PlaneFlow(lambda x, z: (0, 0), 0.002, 0.01, "periodic-x")
    band = {"initial": lambda x, z: np.exp(-(((z - 0.004) / 0.001) ** 2))}
    run = fg.solve(ALGA, still, [0, 5], method, initial_orientation="equilibrium", **band)
    speed = ALGA.speed * fg.theory.transport_coefficients(ALGA.stability).mean_up
    assert float(run.mean_height.diff("time")[0]) == pytest.approx(5 * speed, rel=0.03)


def test_the_compiled_kernel_gives_what_the_benchmark_s_plain_numpy_does():
    from benchmarks.plane_speed import MILD, in_numpy, one_run

    np.testing.assert_allclose(one_run(*MILD, 24, 4), in_numpy(*MILD, 24, 4), atol=1e-6)


def test_the_result_does_not_depend_on_the_number_of_cores():
    from threadpoolctl import threadpool_limits

    method, runs = fg.FokkerPlanck(degree=6, elements=14), []
    for cores in (1, 3):
        with threadpool_limits(cores):
            runs.append(fg.solve(ALGA, VORTICES, [5], method))
    assert runs[0].identical(runs[1])


@slow
@pytest.mark.parametrize("seed", range(100, 112))
def test_a_random_case_meets_its_tolerance_and_the_particles(seed):
    kind = KINDS[seed % len(KINDS)]
    cell, flow, times, start = random_case(kind, np.random.default_rng(seed))

    def solved(method):
        return fg.solve(cell, flow, times, method, initial=start)

    full, reduced = solved(fg.FokkerPlanck(tolerance=3e-3)), solved(fg.GTD(tolerance=3e-3))
    finer = fg.FokkerPlanck(
        tolerance=3e-3, degree=full.degree + 2, elements=round(1.4 * full.elements)
    )
    assert gap(full, solved(finer)) < 3e-3
    assert gap(reduced, solved(fg.GTD(tolerance=3e-3, cells=3 * reduced.cells))) < 3e-3
    assert gap(full, solved(fg.Particles(40_000, seed=seed))) < NOISE / 200 + full.error_estimate
    for run in (full, reduced):
        np.testing.assert_allclose(run.enclosed_fraction[:, -1, -1], 1, atol=1e-10, rtol=0)


def _jets(period, peak):
    """Two downward jets of unlike strength, as a flow of one coordinate and in a plane."""

    def w(x):
        return peak * (np.cos(4 * np.pi * x / period) + 0.3 * np.sin(2 * np.pi * x / period))

    plane = fg.PlaneFlow(lambda x, z: (0, w(x)), period, period, "periodic", "circle")
    return fg.VerticalFlow(w, period, wall="periodic", orientations="circle"), plane


@pytest.mark.parametrize(
    ("cell", "period", "peak", "method"),
    [
        (fg.Swimmer(6e-5, 3.4, 0.1), 0.02, 4e-4, fg.GTD(tolerance=0.01)),
        pytest.param(
            fg.Swimmer(6e-5, 1, 0.3), 0.006, 4e-4, fg.FokkerPlanck(tolerance=0.01), marks=slow
        ),
    ],
)
def test_cells_are_shared_rightly_between_two_traps(cell, period, peak, method):
    line, plane = _jets(period, peak)
    expected = fg.steady_state(cell, line, method, edges=np.linspace(0, period, 101))
    assert gap(fg.steady_state(cell, plane, method).isel(z_edge=-1), expected) < 0.01


def test_traps_that_are_as_good_as_sealed_are_refused():
    with pytest.raises(fg.ToleranceError, match="separate traps"):
        fg.steady_state(fg.Swimmer(6e-5, 3.4, 0.1), _jets(0.06, 2e-3)[1], fg.GTD(tolerance=0.1))


@slow
def test_particles_wait_for_shear_to_mix_them_before_they_give_a_dispersivity():
    cell, couette = fg.Swimmer(6e-5, np.inf, 0.1), fg.ShearLayer(lambda z: 2 * z, 0.001)
    plane = fg.PlaneFlow(lambda x, z: (2 * z, 0), 0.001, 0.001, "periodic-x")
    run = fg.dispersion(cell, plane, fg.Particles(2000, seed=1))
    gaps = abs(run.dispersivity - fg.dispersion(cell, couette).dispersivity)
    assert gaps < 4 * run.dispersivity_stderr


def test_particles_that_sink_lie_on_the_floor_as_with_one_coordinate():
    cell, edges = fg.Swimmer(6e-5, 3.4, 0.1, sinking_speed=4e-5), [0, 2e-5, 0.002]
    plane = fg.PlaneFlow(lambda x, z: (0.05 * z, 0), 0.002, 0.002, "periodic-x")
    run = fg.solve(cell, plane, [60], fg.Particles(60_000, seed=1), edges={"z": edges})
    layer = fg.ShearLayer(lambda z: 0.05 * z, 0.002)
    expected = fg.solve(cell, layer, [60], fg.FokkerPlanck(tolerance=1e-3), edges=edges)
    assert gap(run.isel(x_edge=-1), expected) < 3 * run.error_estimate


def test_the_estimate_covers_the_time_steps_when_outputs_are_closer_than_those():
    flow = fg.PlaneFlow(lambda x, z: (PERIOD, 0), PERIOD, PERIOD, "periodic")
    run = fg.solve(
        replace(ALGA, speed=0),
        flow,
        np.arange(1001) / 20,
        initial=lambda x, z: 1 + np.cos(2 * np.pi * x / PERIOD),
        edges={"z": [0, PERIOD]},
    )
    assert gap(run.isel(time=-1), run.isel(time=0)) < 2 * run.error_estimate


@pytest.mark.parametrize("method", [None, fg.GTD()], ids=str)
def test_dead_cells_that_do_not_sink_stay_where_they_are(method):
    dead = replace(ALGA, speed=0)
    run = fg.solve(dead, SHALLOW, [0, 50], method, initial=lambda r, z: r + z)
    assert gap(run.isel(time=0), run.isel(time=1)) < 1e-3
    np.testing.assert_allclose(fg.steady_state(dead, VORTICES, method).n, 1, atol=1e-6)
