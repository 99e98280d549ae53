"""The numbers of the sheared flows, against references, exact solutions and each other."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate
from support import DATA, SHEARED, cells_may_press, flow_of, gap, order, random_sheared

import fpgyro as fg

TABLE = pd.read_csv(DATA / "sheared_flows.csv")
CASES = dict(list(TABLE.groupby(["flow", "elongation", "velocity_scale", "size_mm"])))
FRACTIONS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
SPHERE, ROD = fg.Swimmer(63e-6, 3.4, 0.067), fg.Swimmer(63e-6, 3.4, 0.067, elongation=0.6)

each_case = pytest.mark.parametrize("case", CASES, ids=str)
each_flow = pytest.mark.parametrize("kind", SHEARED)
each_duct = pytest.mark.parametrize("duct", [fg.PipeFlow, fg.ChannelFlow])


def posed(case):
    kind, elongation, scale, size = case
    cell, flow = fg.Swimmer(63e-6, 3.4, 0.067, elongation), flow_of(kind, scale, 1e-3 * size)
    return cell, flow, 1e-3 * size * FRACTIONS, CASES[case].filter(like="within").to_numpy()


def within_noise(counted, expected):
    noise = np.sqrt(np.abs(expected * (1 - expected)) / counted.attrs["count"])
    return np.all(np.abs(counted.enclosed_fraction.values - expected) < 3.5 * noise + 3e-5)


@each_case
def test_the_full_equation_meets_the_reference(case):
    cell, flow, edges, expected = posed(case)
    run, end = (
        fg.solve(cell, flow, [60, 300], edges=edges),
        fg.steady_state(cell, flow, edges=edges),
    )
    found = np.vstack([run.enclosed_fraction, end.enclosed_fraction])
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4)
    if np.isfinite(along := CASES[case].iloc[-1, -2:].to_numpy(float)).all():
        spread = fg.dispersion(cell, flow)
        np.testing.assert_allclose([spread.drift, spread.dispersivity], along, rtol=1e-4)


@each_case
def test_particles_meet_the_reference_within_their_noise(case):
    cell, flow, edges, expected = posed(case)
    counted = fg.solve(cell, flow, [60, 300], fg.Particles(50_000, seed=2), edges=edges)
    assert within_noise(counted, expected[:2])


@each_duct
@pytest.mark.parametrize("velocity", [-1e-3, 3e-4])
def test_spheres_reach_the_exact_steady_state(duct, velocity):
    power, x = int(duct is fg.PipeFlow), np.linspace(0, 1, 21)
    slope = SPHERE.stability * velocity / (2 * SPHERE.speed)
    exact = np.array(
        [integrate.quad(lambda y: y**power * np.exp(slope * y**2), 0, end)[0] for end in x]
    )
    method = fg.FokkerPlanck(tolerance=1e-9)
    end = fg.steady_state(SPHERE, duct(velocity, 0.005), method, edges=0.005 * x)
    np.testing.assert_allclose(end.enclosed_fraction, exact / exact[-1], rtol=0, atol=1e-8)


@each_flow
@cells_may_press
def test_the_full_equation_tends_to_gtd(kind):
    flow, speeds, errors = flow_of(kind), np.array([12e-6, 6e-6, 3e-6]), []
    for speed in speeds:
        model = fg.Swimmer(speed, 3.4, 0.067, 0.6), flow, [0.004 / speed]
        # GTD never gets right the boundary layer, a free path thick, of cells that press on a wall.
        runs = (fg.solve(*model, method, edges=0.005 * FRACTIONS) for method in (None, fg.GTD()))
        errors.append(gap(*runs))
    assert order(speeds, errors) > 0.7
    assert errors[-1] < 5e-3


@pytest.mark.parametrize("kind", SHEARED[:3])
@cells_may_press
def test_gtd_agrees_with_its_theory_and_with_the_full_dispersion_of_slow_cells(kind):
    flow, cell = flow_of(kind), fg.Swimmer(1e-5, 30, 0.067, 0.2)
    end = fg.steady_state(cell, flow, fg.GTD(), edges=np.linspace(0, 0.005, 2001))
    exact = fg.theory.steady_density(cell, flow, end[end.n.dims[0]])
    np.testing.assert_allclose(end.n, exact, atol=5e-3 * exact.max())
    full, reduced = fg.dispersion(cell, flow), fg.dispersion(cell, flow, fg.GTD())
    assert reduced.drift == pytest.approx(full.drift.item(), rel=0.03)
    assert reduced.dispersivity == pytest.approx(full.dispersivity.item(), rel=0.1)


@pytest.mark.parametrize("elongation", [0, 0.5, 1])
@pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD("local"), fg.GTD("gradient")])
def test_a_rigid_vortex_is_solid_body_rotation(elongation, method):
    cell, vessel = fg.Swimmer(1e-4, 7.5, 0.067, elongation), fg.SolidBodyRotation.paper()
    vortex = fg.Vortex(lambda r: vessel.angular_velocity * r, vessel.radius)
    assert gap(*(fg.solve(cell, flow, [60, 300], method) for flow in (vortex, vessel))) < 1e-4
    times = [fg.relaxation_time(cell, flow, method) for flow in (vortex, vessel)]
    assert times[0] == pytest.approx(times[1], rel=2e-4)


@pytest.mark.filterwarnings("ignore::fpgyro.ResultWarning")
@each_flow
def test_random_cases_meet_the_tolerance(kind):
    cell, flow = random_sheared(
        kind, np.random.default_rng(100 + SHEARED.index(kind)), (0.05, 1), (0.3, 20)
    )
    times = np.geomspace(1, 1e5, 6)
    run, reduced = fg.solve(cell, flow, times), fg.solve(cell, flow, times, fg.GTD())
    finer = fg.FokkerPlanck(tolerance=1e-5, degree=run.degree + 4, elements=2 * run.elements)
    assert gap(run, fg.solve(cell, flow, times, finer)) < 1e-4
    assert gap(reduced, fg.solve(cell, flow, times, fg.GTD(cells=4 * reduced.cells))) < 1e-4
    np.testing.assert_allclose(run.enclosed_fraction[:, -1], 1, rtol=0, atol=1e-10)
    assert gap(run.isel(time=-1), fg.steady_state(cell, flow)) < 2e-4


@each_flow
def test_the_relaxation_time_rules_the_end_of_a_run(kind):
    flow, method = flow_of(kind), fg.FokkerPlanck(tolerance=1e-6)
    slowest = fg.relaxation_time(ROD, flow)
    late = 17 if kind == "layer" else 6  # there, cells must first rise through the depth
    run = fg.solve(ROD, flow, slowest * (late + np.arange(3)), method, edges=[0, 0.003])
    first, second = np.diff(run.enclosed_fraction[:, -1])
    assert first / second == pytest.approx(np.e, rel=0.05)


@each_flow
def test_a_start_in_equilibrium_is_the_same_for_particles(kind):
    model, edges = (ROD, flow_of(kind), [10]), 0.005 * FRACTIONS
    options = {"edges": edges, "initial_orientation": "equilibrium"}
    exact = fg.solve(*model, **options).enclosed_fraction.values
    counted = fg.solve(*model, fg.Particles(60_000, seed=1), **options)
    assert within_noise(counted, exact)
    assert not within_noise(counted, fg.solve(*model, edges=edges).enclosed_fraction.values)


def test_a_layer_far_thinner_than_any_even_mesh_is_not_missed():
    cell, edges = fg.Swimmer(1e-4, 1, 0.05), [0, 0.04, 0.047, 0.05]
    flow = fg.ShearLayer.tanh("1 mm/s", "0.1 mm", "0.1 m", height="47.3 mm")
    run = fg.solve(cell, flow, [100], fg.FokkerPlanck(tolerance=1e-3), edges=edges)
    counted = fg.solve(cell, flow, [100], fg.Particles(4000, seed=1), edges=edges)
    still = fg.solve(cell, fg.ShearLayer(lambda z: 0, 0.1), [100], edges=edges)
    assert gap(run, counted) < 0.02 < gap(run, still) / 2


def test_a_culture_in_shear_agrees_with_particles():
    model = fg.Culture(ROD, 0.4, 0.3), flow_of("pipe"), [100]
    exact = fg.solve(*model, fg.FokkerPlanck(tolerance=1e-3), edges=0.005 * FRACTIONS)
    counted = fg.solve(*model, fg.Particles(40_000, seed=1), edges=0.005 * FRACTIONS)
    assert within_noise(counted, exact.enclosed_fraction.values)


def test_a_list_that_differs_in_shape_and_noise_is_the_sum_of_its_cells():
    rng, flow, edges = np.random.default_rng(0), flow_of("channel"), 0.005 * FRACTIONS
    cells = [fg.Swimmer(63e-6, 3.4, d_r, rng.random()) for d_r in rng.uniform(0.05, 0.1, 40)]
    whole = fg.steady_state(fg.Culture.of(cells), flow, edges=edges)
    parts = [fg.steady_state(cell, flow, edges=edges).enclosed_fraction for cell in cells]
    np.testing.assert_allclose(whole.enclosed_fraction, np.mean(parts, axis=0), atol=1e-4)
    assert whole.solves < len(cells)


def test_both_frames_give_one_path_in_a_vortex():
    flow = flow_of("vortex")
    turning, laboratory = (
        fg.solve(ROD, flow, [0, 0.01, 20], fg.Particles(9, seed=1, frame=frame, trajectories=9))
        for frame in ("turning", "laboratory")
    )
    np.testing.assert_allclose(laboratory.trajectory_r, turning.trajectory_r, rtol=1e-5)
    place = (laboratory.trajectory_x + 1j * laboratory.trajectory_y).values
    np.testing.assert_allclose(np.angle(place[1] / place[0]), 2 * np.pi * 5 * 0.01, rtol=0.02)


def test_paths_in_a_layer_rise_along_z_and_are_carried_along_x():
    flow, method = fg.ShearLayer(lambda z: 0.01, 0.005), fg.Particles(200, seed=1, trajectories=200)
    end = fg.solve(SPHERE, flow, [500], method)
    assert end.trajectory_z.min() >= 0
    assert end.trajectory_z.mean() == pytest.approx(end.mean_height.item())
    assert end.mean_height > 0.004
    assert (end.trajectory_x - 5).std() < 0.1
    assert end.trajectory_x.mean() == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD()])
@pytest.mark.slow
def test_shear_that_is_too_strong_to_resolve_raises(method):
    with pytest.raises(fg.ToleranceError, match="shear of"):
        fg.solve(fg.Swimmer(1e-4, 3, 1e-4, 1), fg.PipeFlow(-1, 0.005), [10], method)
