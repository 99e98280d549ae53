"""A table of solves, against `solve` for cells that lie between its nodes."""

from dataclasses import replace

import numpy as np
from support import FLOW, seeds

import fpgyro as fg
from fpgyro.solvers.culture.mixtures import Coverage, Members, Mixtures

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
    coverage = Coverage(fg.FokkerPlanck(), FLOW, TIMES, EDGES, 0.2, seed % 2 * 7e-7, level=1)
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
    assert np.abs(table.enclosed(moved, rows, TIMES) - exact).max() < 5e-4
