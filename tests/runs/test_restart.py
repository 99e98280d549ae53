"""A result as the start of another run."""

import numpy as np
import pytest
from support import CELL, FLOW, LAYER, PIPE, ROD, cells_may_press, gap, seeds

import fpgyro as fg

STRONG, FAST = fg.Swimmer(1e-4, 2, 0.067), fg.SolidBodyRotation.paper(8)


@seeds(range(1, 8), slow=[0])
@cells_may_press
def test_each_bin_keeps_its_cells(seed):
    rng = np.random.default_rng(seed)
    flow = [FAST, PIPE, LAYER, fg.VerticalFlow.kolmogorov(1e-3, 0.01)][seed % 4]
    edges = flow.size * np.concatenate([[0], np.sort(rng.random(rng.integers(1, 60))), [1]])
    run = fg.solve(STRONG, flow, [rng.uniform(10, 300)], fg.GTD(tolerance=1e-6), edges=edges)
    for initial in (run.n[-1], (run[run.n.dims[1]], run.n[-1])):
        assert gap(fg.solve(STRONG, flow, [0], fg.GTD(), initial=initial, edges=edges), run) < 1e-6


@pytest.mark.parametrize(
    ("flow", "size"),
    [(PIPE, "radius"), (LAYER, "depth"), (fg.VerticalFlow.kolmogorov(1e-3, 0.01), "period")],
)
@cells_may_press
def test_a_point_from_a_sweep_of_the_size_keeps_its_cells(flow, size):
    sizes = {size: [flow.size, 2 * flow.size]}
    point = fg.sweep(ROD, flow, sizes, [60], fg.GTD(), workers=1).isel({size: 0})
    edges = point[f"{flow.domain.coordinate}_edge"].values
    assert gap(fg.solve(ROD, flow, [0], fg.GTD(), initial=point.n[0], edges=edges), point) < 1e-6


def test_gtd_goes_on_from_its_own_result_without_a_warning():
    whole = fg.solve(STRONG, FAST, [30, 60], fg.GTD())
    rest = fg.solve(STRONG, FAST, [30], fg.GTD(), initial=whole.n.sel(time=30))
    assert gap(rest, whole.isel(time=[1])) < 2e-4


@pytest.mark.parametrize("tolerance", [1e-3, 1e-2, 0.1])
def test_the_dips_of_a_loose_result_are_filled(tolerance):
    run = fg.solve(STRONG, FAST, [30, 60, 90, 120], fg.FokkerPlanck(tolerance=tolerance))
    assert run.n.min() < 0
    for time in run.time:
        again = fg.solve(STRONG, FAST, [0], fg.GTD(), initial=run.n.sel(time=time))
        assert gap(again, run.sel(time=[time])) < tolerance
    with pytest.raises(fg.InputError, match="must not be negative"):
        fg.solve(STRONG, FAST, [0], fg.GTD(), initial=run.n[0].copy(data=run.n[0] - 0.5))


@pytest.mark.parametrize(
    ("cells", "method", "lost"),
    [
        (CELL, fg.FokkerPlanck(), "which way"),
        (CELL, fg.Particles(100), "which way"),
        (fg.Culture.of([CELL, ROD]), fg.GTD(), "which kind of cell"),
    ],
)
def test_a_start_that_loses_part_of_the_state_is_refused_and_names_schedule(cells, method, lost):
    fg.save(fg.solve(cells, FLOW, [0, 60], fg.GTD()), "run.nc")
    run = fg.load("run.nc")
    with pytest.raises(fg.InputError, match=f"{lost}.*Schedule"):
        fg.solve(cells, FLOW, [1], method, initial=run.n.sel(time=60))
    fg.solve(cells, FLOW, [1], method, initial=run.n.sel(time=0))  # nothing is lost yet
    with pytest.raises(fg.InputError, match="use a Schedule"):
        fg.solve(cells, FLOW, [1], method, initial=run.n)
