import tracemalloc

import numpy as np
import pytest
from support import CELL, FLOW, GEOMETRIES, RADIUS, gap, model, order

import fpgyro as fg

each_geometry = pytest.mark.parametrize("geometry", GEOMETRIES)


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


@pytest.mark.parametrize(("limit", "after_a_run"), [(1e7, False), (2e7, True)])
def test_the_memory_limit_raises_with_a_tolerance_that_works(limit, after_a_run):
    with pytest.raises(fg.ToleranceError, match="memory_limit") as caught:
        fg.solve(CELL, FLOW, [15, 150], fg.FokkerPlanck(tolerance=1e-8, memory_limit=limit))
    assert ("error reached" in str(caught.value)) == after_a_run
    method = fg.FokkerPlanck(tolerance=caught.value.achievable, memory_limit=limit)
    assert fg.solve(CELL, FLOW, [15, 150], method).error_estimate <= method.tolerance


def test_a_run_fits_in_100_mb_and_is_refused_under_a_limit_that_it_would_reach():
    def solved(limit):
        method = fg.FokkerPlanck(degree=12, elements=20, memory_limit=limit)
        return fg.solve(CELL, FLOW, range(0, 901, 15), method)

    tracemalloc.start()
    solved(100e6)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    with pytest.raises(fg.ToleranceError, match="memory_limit"):
        solved(peak)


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
