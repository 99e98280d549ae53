"""The small angular basis, the meshes that follow the front, and solves that are too long."""

import warnings

import numpy as np
import plain
import pytest
from support import CELL, FLOW, RADIUS, gap

import fpgyro as fg

FRAMES = np.arange(0, 901, 15.0)
FAST = fg.SolidBodyRotation.paper(8)


@pytest.mark.parametrize(
    ("cell", "frequency", "times"),
    [
        pytest.param((63e-6, 3.4, 0.067), 8, [5, 60, 200, 900], marks=pytest.mark.slow),
        ((1e-4, 2, 0.02), 4, [5, 15, 120, 900]),
    ],
)
def test_the_result_is_that_of_all_the_harmonics_on_one_mesh(cell, frequency, times):
    cell, flow = fg.Swimmer(*cell), fg.SolidBodyRotation.paper(frequency)
    x = np.linspace(0, 1, 181)
    run = fg.solve(cell, flow, times, edges=RADIUS * x)
    exact = plain.full_equation(plain.Case(cell, flow, times), x, run.degree, fineness=2)
    assert abs(run.enclosed_fraction - exact).max() < run.error_estimate <= 1e-4
    assert abs(run.enclosed_fraction[:, -1] - 1).max() < 1e-10


@pytest.mark.slow
def test_strongly_bottom_heavy_cells_agree_with_particles():
    cell, times, count = fg.Swimmer(1e-4, 2, 0.01), [15, 90, 180, 300], 40_000
    run = fg.solve(cell, FAST, times, fg.FokkerPlanck(tolerance=1e-3))
    cells = fg.solve(cell, FAST, times, fg.Particles(count, seed=1))
    assert gap(run, cells) < 1.95 / np.sqrt(count)  # Kolmogorov's bound, for p = 0.001


def test_the_distribution_is_whole_across_the_meshes():
    cell, edges = fg.Swimmer(5e-5, 4, 0.067), np.linspace(0, RADIUS, 10)
    flow = fg.SolidBodyRotation.paper(8, "planar")
    run = fg.solve(cell, flow, [100, 400], fg.FokkerPlanck(distribution=True), edges=edges)
    np.testing.assert_allclose((run.distribution * run.angle_weight).sum("theta"), run.n, atol=1e-9)


def notice_of(ask, *arguments):
    """It is raised, so that the solve goes no further."""
    with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning) as notice:
        ask(*arguments)
    return str(notice.value)


def test_a_long_solve_says_so_and_names_what_is_quicker():
    slow = fg.Swimmer(2e-5, 1, 0.02), fg.SolidBodyRotation.paper(10)
    notice = notice_of(fg.solve, *slow, 5 * FRAMES)
    assert notice.startswith("This solve may take a minute or more")
    assert "looser tolerance, Particles, steady_state" in notice


def test_a_long_steady_state_is_not_advised_to_use_itself():
    large = fg.FokkerPlanck(degree=30, elements=12_000, memory_limit=1e11)
    notice = notice_of(fg.steady_state, CELL, FLOW, large)
    assert "looser tolerance" in notice
    assert "steady_state" not in notice


@pytest.mark.parametrize(
    ("cell", "flow"), [((1e-4, 0.5, 0.001), (15, 0.05)), ((1e-6, 2, 0.067), (20, 0.1))]
)
def test_a_hopeless_solve_is_refused_at_its_first_resolution(cell, flow):
    with pytest.raises(fg.ToleranceError, match="memory_limit") as refusal:
        fg.solve(fg.Swimmer(*cell), fg.SolidBodyRotation(*flow), 300 * FRAMES)
    assert "error reached" not in str(refusal.value)
