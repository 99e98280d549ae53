"""Cells that differ, in the solvers, sweeps and files."""

import numpy as np
import pandas as pd
import pytest
from support import CELL, DATA, FLOW, RADIUS, gap

import fpgyro as fg

EDGES = 1e-3 * np.array([1, 2, 4, 8, 12])
REFERENCE = list(pd.read_csv(DATA / "cultures.csv").groupby("frequency_hz"))
SLOW, FAST = fg.Swimmer(5e-5, 9, 0.05), fg.Swimmer(1.4e-4, 5, 0.08)
DEAD = fg.Swimmer(0, 7.5, 0.067)


def tracked(count, seed=0):
    """Cells whose B grows with their speed, each with its own d_r."""
    rng = np.random.default_rng(seed)
    speeds = rng.gamma(6, 1 / 6, count)
    factors = zip(speeds, *rng.lognormal(0, [[0.25], [0.15]], (2, count)), strict=True)
    return [fg.Swimmer(1e-4 * v, 7.5 * b * v**0.2, 0.067 * d) for v, b, d in factors]


@pytest.mark.parametrize(("frequency", "rows"), REFERENCE, ids=["5 Hz", "7 Hz"])
def test_the_reference_cultures_are_met_by_the_full_equation_and_by_particles(frequency, rows):
    culture = fg.Culture(CELL, *rows.filter(like="spread").iloc[0])
    flow, times = fg.SolidBodyRotation.paper(frequency), rows.time_s[:-1].to_numpy()
    exact, radii = rows.filter(like="within").to_numpy(), 1e-3 * rows.mean_radius_mm.to_numpy()
    run, end = (
        fg.solve(culture, flow, times, edges=EDGES),
        fg.steady_state(culture, flow, edges=EDGES),
    )
    found = np.vstack([run.enclosed_fraction, end.enclosed_fraction])
    np.testing.assert_allclose(found, exact, rtol=0, atol=1.5e-4)
    np.testing.assert_allclose(np.append(run.mean_radius, end.mean_radius), radii, rtol=5e-4)

    cells = fg.solve(culture, flow, times, fg.Particles(50_000, seed=1), edges=EDGES)
    assert np.all(
        abs(cells.enclosed_fraction - exact[:-1]) < 4 * cells.enclosed_fraction_stderr + 5e-5
    )
    assert np.all(abs(cells.mean_radius - radii[:-1]) < 4 * cells.mean_radius_stderr)


@pytest.mark.parametrize("kind", [fg.FokkerPlanck, fg.GTD])
def test_species_add_up_but_their_mean_radii_do_not(kind):
    cells, weights, times = [SLOW, FAST, DEAD], np.array([3, 6, 1]), [0, 40, 300]
    options = {"initial": lambda r: 1 + r / RADIUS, "initial_orientation": "equilibrium"}
    edges = np.linspace(0, RADIUS, 181)
    run = fg.solve(fg.Culture.of(cells, weights), FLOW, times, kind(), edges=edges, **options)
    parts = [
        fg.solve(one, FLOW, times, kind(tolerance=2e-5), edges=run.r_edge, **options)
        for one in cells
    ]

    def total(name, power=1):
        return sum(
            share * part[name] ** power for share, part in zip(weights / 10, parts, strict=True)
        )

    assert abs(run.enclosed_fraction - total("enclosed_fraction")).max() < 1e-4
    np.testing.assert_allclose(run.mean_radius, 1 / total("mean_radius", -1), rtol=5e-4)
    if kind is fg.FokkerPlanck:
        np.testing.assert_allclose(run.radial_flux, total("radial_flux"), atol=3e-6, rtol=0.01)


@pytest.mark.slow
def test_a_long_list_is_the_sum_of_its_cells_from_far_fewer_solves():
    cells, times, flow = tracked(120), [0, 30, 150, 600], fg.SolidBodyRotation.paper(5)
    run = fg.solve(fg.Culture.of(cells), flow, times, fg.FokkerPlanck(tolerance=3e-4))
    method = fg.FokkerPlanck(tolerance=3e-4)
    parts = [fg.solve(cell, flow, times, method, edges=run.r_edge) for cell in cells]
    for name, allowed in (("enclosed_fraction", 3e-4), ("radial_flux", 2e-6)):
        assert abs(run[name] - sum(part[name] for part in parts) / 120).max() < allowed
    assert run.solves <= 60
    assert abs(run.enclosed_fraction[:, -1] - 1).max() < 1e-10
    assert run.member_speed.values.tolist() == [cell.speed for cell in cells]
    particles = fg.solve(fg.Culture.of(cells), flow, times, fg.Particles(20_000, seed=1))
    assert gap(particles, run) < 1.95 / np.sqrt(20_000)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_random_cultures_meet_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    spreads = rng.uniform(0.02, 0.7, 2) * [[1, 0], [0, 0.5], [1, 1], [0.2, 1]][seed]
    culture = fg.Culture(fg.Swimmer(1e-4, rng.uniform(5, 15), 0.067), *spreads)
    flow = fg.SolidBodyRotation(rng.uniform(3, 7), RADIUS, ["planar", "cylinder"][seed % 2])
    run, finer = (
        fg.solve(culture, flow, range(0, 901, 60), fg.FokkerPlanck(tolerance=tolerance))
        for tolerance in (1e-3, 1e-4)
    )
    assert gap(run, finer) < run.error_estimate <= 1e-3


@pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD(), fg.Particles(500, seed=1)])
def test_without_a_spread_a_culture_is_its_cell(method):
    alone = fg.solve(CELL, FLOW, [60], method)
    for culture in (fg.Culture(CELL), fg.Culture.of([CELL, CELL, FAST], [1, 2, 0])):
        assert fg.solve(culture, FLOW, [60], method).n.equals(alone.n)


def test_a_resolution_by_hand_is_used_for_every_member_and_owns_up_to_its_error():
    with pytest.warns(fg.ResultWarning, match="With degree = 2 the estimated error"):
        run = fg.solve(fg.Culture(CELL, 0.3), FLOW, [60], fg.FokkerPlanck(degree=2))
    assert run.degree == 2


def test_a_culture_is_compared_drawn_and_stored():
    both = fg.compare(fg.Culture.of([SLOW, FAST]), FLOW, [30, 200], particles=None, tolerance=1e-3)
    fg.save(both, "both.nc")
    assert fg.load("both.nc").identical(both)
    assert both.speed_spread == pytest.approx(4.5 / 9.5)
    assert "speeds spread by 47%" in fg.plot.comparison(both).get_suptitle()


def test_cells_that_only_sink_are_left_out_of_the_mean_orientation():
    live, sunk = (fg.Swimmer(speed, 7.5, 0.067, sinking_speed=3e-6) for speed in (1e-4, 0))
    options = {"method": fg.FokkerPlanck(tolerance=1e-3), "edges": np.linspace(0, 0.006, 7)}
    mixed, alone = (fg.solve(x, FLOW, [60], **options) for x in (fg.Culture.of([live, sunk]), live))
    np.testing.assert_allclose(mixed.mean_orientation_r, alone.mean_orientation_r, atol=2e-3)
