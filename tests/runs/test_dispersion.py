"""The drift and the dispersivity along the stream, against exact results and particles."""

import numpy as np
import pytest
from support import SHEARED, flow_of

import fpgyro as fg

ROD = fg.Swimmer(63e-6, 3.4, 0.067, elongation=0.6)


@pytest.mark.parametrize("kind", SHEARED[:3])
def test_particles_disperse_as_the_full_equation_says(kind):
    exact = fg.dispersion(ROD, flow_of(kind))
    counted = fg.dispersion(ROD, flow_of(kind), fg.Particles(6000, seed=1))
    for name, precision in (("drift", 1e-3), ("dispersivity", 0.04)):
        error = counted[f"{name}_stderr"]
        assert abs(counted[name] - exact[name]) < 3 * error < 3 * precision * abs(exact[name])


@pytest.mark.parametrize("deep", [(0.1, 0.2, 10), (0.05, 0.1, 5), (0.05, 0.1, 3)])
def test_empty_water_far_below_adds_nothing_to_the_dispersivity(deep):
    still = fg.dispersion(ROD, fg.ShearLayer(lambda z: 0, 0.01)).dispersivity.item()
    assert fg.dispersion(ROD, fg.ShearLayer.tanh(*deep)).dispersivity == pytest.approx(
        still, rel=2e-4
    )


def test_the_standard_errors_of_a_dispersion_match_its_scatter():
    flow = fg.PipeFlow(-3e-4, 1e-3)
    runs = [fg.dispersion(ROD, flow, fg.Particles(256, seed=seed)) for seed in range(60)]
    for name in ("drift", "dispersivity"):
        values, errors = np.array([(run[name], run[f"{name}_stderr"]) for run in runs]).T
        assert values.std() == pytest.approx(errors.mean(), rel=0.3)


@pytest.mark.parametrize("method", [fg.FokkerPlanck(tolerance=1e-6), fg.GTD(tolerance=1e-6)])
@pytest.mark.parametrize(
    ("duct", "mean", "factor"), [(fg.PipeFlow, 1 / 2, 1 / 48), (fg.ChannelFlow, 2 / 3, 2 / 105)]
)
def test_unbiased_cells_tend_to_taylor_aris_dispersion(duct, mean, factor, method):
    cell, sizes, errors = fg.Swimmer(1e-4, 1e12, 1), 1e-4 / np.array([0.02, 0.01, 0.005]), []
    molecular = cell.speed**2 / 6
    for size in sizes:  # at a Péclet number of 20
        spread = fg.dispersion(cell, duct(20 * molecular / size / mean, size), method)
        assert spread.drift == pytest.approx(20 * molecular / size, rel=1e-3)
        errors.append(abs(spread.dispersivity / (molecular * (1 + factor * 400)) - 1))
    assert errors[-1] < 1e-4
    assert errors[-1] < max(errors[0] / 8, 2e-6)
