import tracemalloc

import numpy as np
import pytest
from support import CELL, FLOW, GEOMETRIES, RADIUS, gap, model, order

import fpgyro as fg
from fpgyro.runs.posing import pose
from fpgyro.solvers.fokker_planck.equation import fokker_planck
from fpgyro.solvers.fokker_planck.mixed import MixedSystem
from fpgyro.solvers.numerics.propagation import March
from fpgyro.theory.harmonics import mode_counts

each_geometry = pytest.mark.parametrize("geometry", GEOMETRIES)


def small_system(geometry):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    problem = pose(CELL, flow, fg.FokkerPlanck())
    equation = fokker_planck(problem, 4)
    return MixedSystem(problem, equation, np.linspace(0, 1, 5) ** 1.3, np.linspace(0, 1, 9))


@each_geometry
def test_the_operator_conserves_mass_and_the_resolvent_inverts_it(geometry):
    system = small_system(geometry)
    change = system.rate(system.random_state(np.random.default_rng(0)))
    assert abs(system.mass(change)) < 1e-14 * np.linalg.norm(change)
    solved = system.resolvent(0.7)(change)
    np.testing.assert_allclose(solved - 0.7 * system.rate(solved), change, atol=1e-9)


@each_geometry
def test_the_march_in_time_matches_the_matrix_exponential(geometry):
    from scipy.linalg import expm

    system, times = small_system(geometry), np.array([0.003, 0.4, 7, 300])
    matrix = np.column_stack([system.rate(unit) for unit in np.eye(system.size)])
    exact = system.read(np.array([expm(time * matrix) @ system.start() for time in times]))
    march = March(times, 1e-8, 20)
    march.advance(system, system.start(), times[-1], system.read, lambda done: None)
    found, error = march.result()
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-8)
    assert error <= 1e-8


@pytest.mark.filterwarnings("ignore::fpgyro.ResultWarning")
@each_geometry
def test_convergence_in_orientation_is_spectral(geometry):
    cell, flow = model(3, 0.3, 3, geometry)
    *runs, exact = (
        fg.steady_state(cell, flow, fg.FokkerPlanck(tolerance=1e-9, degree=degree, elements=16))
        for degree in (4, 6, 8, 10, 20)
    )
    errors = np.array([gap(run, exact) for run in runs])
    orders = -np.diff(np.log(errors)) / np.diff(np.log([4, 6, 8, 10]))
    assert np.all(np.diff(orders) > 0)  # faster than any power
    assert orders[-1] > 12
    assert errors[-1] < 1e-6


@each_geometry
@pytest.mark.parametrize("start", ["steady", "isotropic", "equilibrium"])
def test_without_rotation_orientations_are_von_mises_or_fisher(geometry, start):
    cell, flow = fg.Swimmer(1e-4, 2.5, 0.067), fg.SolidBodyRotation(0, RADIUS, geometry)
    method, edges = fg.FokkerPlanck(distribution=True, degree=16), [0, 0.009, RADIUS]
    if start == "steady":
        run = fg.steady_state(cell, flow, method, edges=edges)
    else:
        time = 500 if start == "isotropic" else 0
        run = fg.solve(cell, flow, time, method, edges=edges, initial_orientation=start).isel(
            time=0
        )
    lam = cell.stability
    total = 2 * np.pi * np.i0(lam) if geometry == "planar" else 4 * np.pi * np.sinh(lam) / lam
    assert abs(run.distribution - np.exp(lam * np.cos(run.theta)) / total).max() < 1e-7


@each_geometry
def test_the_distribution_sums_to_the_density_and_its_moments(geometry):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    run = fg.solve(
        CELL, flow, [20, 200], fg.FokkerPlanck(distribution=True), edges=np.linspace(0, 0.006, 7)
    )
    cells = run.distribution * run.angle_weight
    angles, outward = cells.dims[2:], np.sin(run.theta) * np.cos(run.get("psi", 0))
    np.testing.assert_allclose(cells.sum(angles), run.n, rtol=1e-9)
    np.testing.assert_allclose(
        (cells * np.cos(run.theta)).sum(angles) / run.n, run.mean_orientation_z, atol=1e-9
    )
    np.testing.assert_allclose(
        (cells * outward).sum(angles) / run.n, run.mean_orientation_r, atol=1e-9
    )


@each_geometry
def test_the_radial_flux_is_what_changes_the_enclosed_fraction(geometry):
    flow, power = fg.SolidBodyRotation.paper(7, geometry), 1 if geometry == "planar" else 2
    run = fg.solve(CELL, flow, [99, 100, 101], edges=[0.00499, 0.005, 0.00501])
    gain = run.enclosed_fraction[:, 1].differentiate("time")[1]
    area = power * 0.005 ** (power - 1) / RADIUS**power
    assert -area * run.radial_flux[1].mean() == pytest.approx(gain.item(), rel=1e-3)


def test_the_mean_orientation_is_missing_only_where_there_are_no_cells():
    end = fg.steady_state(CELL, FLOW)
    assert (end.mean_orientation_z.isnull() == (end.n <= 0.01)).all()
    assert abs(end.radial_flux).max() < 1e-6 * CELL.speed


@each_geometry
def test_the_equilibrium_start_leans_toward_the_axis(geometry):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    run = fg.solve(CELL, flow, 0, edges=[0.0099, 0.0101], initial_orientation="equilibrium")
    assert run.radial_flux.item() == pytest.approx(fg.theory.drift(CELL, flow, 0.01), rel=1e-3)


@each_geometry
def test_it_tends_to_local_gtd_at_first_order_in_epsilon(geometry):
    epsilons, gaps = [0.02, 0.01, 0.005], []
    for epsilon in epsilons:
        cell, flow = model(1, epsilon, 3, geometry)
        gaps.append(
            gap(
                *(
                    fg.steady_state(cell, flow, kind(tolerance=1e-6))
                    for kind in (fg.FokkerPlanck, fg.GTD)
                )
            )
        )
    assert order(epsilons, gaps) == pytest.approx(1, abs=0.05)


def test_no_noise_points_to_the_particles_and_the_theory():
    with pytest.raises(fg.InputError, match=r"no spectral solution.*Particles.*noise_free_path"):
        fg.solve(fg.Swimmer(1e-4, 7.5, 0), FLOW, [15])


def test_the_memory_limit_raises_with_a_tolerance_that_works():
    with pytest.raises(fg.ToleranceError, match=r"memory_limit.*error reached") as caught:
        fg.solve(CELL, FLOW, [15, 150], fg.FokkerPlanck(tolerance=1e-8, memory_limit=2e7))
    method = fg.FokkerPlanck(tolerance=caught.value.achievable, memory_limit=2e7)
    assert fg.solve(CELL, FLOW, [15, 150], method).error_estimate <= method.tolerance


def test_memory_stays_under_the_forecast_and_far_under_500_mb():
    tracemalloc.start()
    run = fg.solve(CELL, FLOW, range(0, 901, 15), fg.FokkerPlanck(degree=12, elements=20))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    modes = mode_counts(run.degree, 3)
    assert peak < MixedSystem.memory(modes, run.elements, modes, periodic=False) < 100e6


def test_ten_times_the_frames_take_under_three_times_the_linear_solves(monkeypatch):
    solves, resolvent = [], MixedSystem.resolvent

    def counted(system, shift):
        solve = resolvent(system, shift)
        return lambda vector: solves.append(1) or solve(vector)

    monkeypatch.setattr(MixedSystem, "resolvent", counted)
    fg.solve(CELL, FLOW, np.linspace(0, 900, 61))
    few = len(solves)
    fg.solve(CELL, FLOW, np.linspace(0, 900, 601))
    assert 0 < len(solves) - few < 3 * few


@pytest.mark.parametrize(
    ("speed", "time", "start"), [(0, 1000, "isotropic"), (1e-4, 0, "equilibrium")]
)
def test_balanced_cells_lean_as_theory_says_right_up_to_the_wall(speed, time, start):
    options = {"initial_orientation": start, "edges": np.linspace(0, FLOW.radius, 181)}
    run = fg.solve(fg.Swimmer(speed, 7.5, 0.067), FLOW, time, **options)
    np.testing.assert_allclose(
        run.mean_orientation_r[0], fg.theory.drift(CELL, FLOW, run.r) / 1e-4, atol=0.01
    )


@pytest.mark.slow
def test_ripples_do_not_grow_at_a_strong_bias_in_elements_a_free_path_wide():
    method = fg.FokkerPlanck(tolerance=4e-4, degree=14, elements=90)
    run = fg.solve(*model(1.6, 0.022, 12, "planar"), [3000], method)
    assert run.n.min() > -1e-3
