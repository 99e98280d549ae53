"""A table of solves, against `solve`: between its nodes, in a spin-up, and above a floor."""

from dataclasses import replace

import numpy as np
import pytest
from support import CELL, FLOW, seeds

import fpgyro as fg
from fpgyro.solvers.culture.mixtures import Coverage, Members, Mixtures
from fpgyro.theory.real_vessel import Apparatus, dead_cells, time_spun, time_taken

TIMES, EDGES = np.array([0.0, 5, 60, 200, 600]), np.linspace(0, 0.7, 50)


@seeds([0], slow=[1, 2, 3])
def test_cells_near_the_members_are_read_in_any_mixture(seed):
    rng = np.random.default_rng(seed)
    speeds, times = rng.uniform(6e-5, 1.3e-4, 3), rng.uniform(6, 9, 3)
    members = Members.of(
        np.ones(3) / 3,
        speed=speeds,
        reorientation_time=times,
        rotational_diffusivity=0.08,
        sinking_speed=seed % 2 * 2e-6,
    )
    coverage = Coverage(fg.FokkerPlanck(), FLOW, TIMES, EDGES, 0.2, 1, sinking_step=seed % 2 * 7e-7)
    table = Mixtures(coverage, members, lambda done: None)
    moved = replace(
        members,
        speed=1.1 * speeds,
        rotational_diffusivity=np.full(3, 0.09),
        sinking_speed=1.3 * members.sinking_speed,
    )
    rows = rng.dirichlet(np.ones(3), 2)
    alone = [fg.solve(moved.cell(i), FLOW, TIMES, edges=FLOW.radius * EDGES) for i in range(3)]
    exact = np.tensordot(rows, [run.enclosed_fraction for run in alone], 1)
    assert np.abs(table.enclosed(moved, rows, TIMES, Apparatus()) - exact).max() < 5e-4


def members_like(cell):
    return Members.of(1.0, **vars(cell))


def spinning_up(time):
    return fg.Unsteady(lambda t: fg.SolidBodyRotation.paper(-7 * np.expm1(-t / time)))


@seeds([0], slow=[1, 2, 3])
def test_a_spin_up_is_read_beside_the_one_that_was_solved(seed):
    rng = np.random.default_rng(seed)
    solved, speed = rng.uniform([5, 6e-5], [30, 1.3e-4]) * [seed != 1, 1]
    cell, wanted = replace(CELL, speed=speed), solved + 3 if solved else 8.0
    coverage = Coverage(fg.FokkerPlanck(), FLOW, TIMES, EDGES, 0.2, 1, solved, spin_up_step=8.0)
    table = Mixtures(coverage, members_like(cell), lambda done: None)
    found = table.enclosed(members_like(cell), np.ones((1, 1)), TIMES, Apparatus(wanted))
    exact = fg.solve(cell, spinning_up(wanted), TIMES, edges=FLOW.radius * EDGES)
    assert np.abs(found - exact.enclosed_fraction.values).max() < 5e-4


def test_dead_cells_thin_out_by_the_clock_of_the_spin_up():
    cell, edges = replace(CELL, speed=0, sinking_speed=3e-6), [0, 0.005, 0.01]
    exact = fg.solve(cell, spinning_up(25), TIMES, fg.Particles(count=200_000, seed=0), edges=edges)
    found = dead_cells(FLOW, 3e-6, exact.r.values, TIMES[:, None], Apparatus(25))
    assert np.all(abs(found - exact.n) < 4 * exact.n_stderr)


@pytest.mark.parametrize("spin_up_time", [0, 0.1, 25])
def test_the_clock_of_a_spin_up_is_undone(spin_up_time):
    times = np.geomspace(3, 3000, 50)
    again = time_taken(time_spun(times, spin_up_time), spin_up_time)
    np.testing.assert_allclose(again, times, rtol=1e-4)


@seeds([], slow=[0, 1, 2])
def test_the_share_of_the_cells_in_a_region_is_that_in_two_dimensions(seed):
    """In the paper's region, one on the floor and random ones, at any radius that has cells."""
    rng = np.random.default_rng(seed)
    drawn = rng.uniform([7e-5, 6, 0.06], [1.3e-4, 10, 0.1])
    cell = fg.Swimmer(*drawn, sinking_speed=(seed == 2) * 3e-6) if seed else CELL
    times, edges = np.arange(100, 901, 100.0), np.array([0, 1, 2, 4, 8, 12]) / 18
    heights, vessel = np.linspace(0, 0.057, 115), replace(FLOW, depth=0.057)
    whole = fg.solve(cell, vessel, times, edges={"r": FLOW.radius * edges, "z": heights}).n
    fine = np.linspace(0, 2 / 3, 97)
    coverage = Coverage(fg.FokkerPlanck(), FLOW, times, fine, 0.1, 2, rising=True)
    table = Mixtures(coverage, members_like(cell), lambda done: None)

    def n(*region):
        enclosed = table.enclosed(members_like(cell), np.ones((1, 1)), times, Apparatus(0, *region))
        return np.diff(enclosed[0][:, np.round(144 * edges).astype(int)]) / np.diff(edges**2)

    for first, count in [(27, 60), (0, 60), *rng.integers([0, 20], [40, 50], (5, 2))]:
        exact = whole.isel(z=slice(first, first + count)).mean("z").values
        gaps = abs(n(heights[first], heights[count]) - exact) / n()
        assert gaps[n() > 0.1].max() < 0.003


def test_the_slope_in_the_floors_gap_holds_no_noise_of_rounding():
    """The fit takes it over a tiny step. Noise there would stall it, and shrink its error bars."""
    speeds, times = 1e-4 * np.geomspace(0.7, 1.4, 5), np.array([[6.0], [7.5], [9.0]])
    members = Members.of(1 / 15, speed=speeds, reorientation_time=times, rotational_diffusivity=0.1)
    coverage = Coverage(fg.GTD(), FLOW, TIMES, np.linspace(0, 0.7, 100), 0.1, 4)
    table = Mixtures(coverage, members, lambda done: None)

    def slope(step):
        sides = (Apparatus(0, 0.01 + x, 0.03) for x in (-step, step))
        low, high = (table.enclosed(members, members.weight[None], TIMES, x) for x in sides)
        return np.diff(high - low) / step

    wide = slope(1e-5)
    assert abs(slope(1e-8) - wide).max() < 1e-4 * abs(wide).max()
