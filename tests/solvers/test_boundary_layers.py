"""Cells that press on a wall, against a solution that needs no mesh."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from support import FLOW, PIPE, ROD, STILL_LAYER, gap, seeds

import fpgyro as fg


def exact(cell, wall, x, degree=160):
    """The steady enclosed fraction in `STILL_LAYER`, as a sum of exponentials in height.

    The unknowns are the Legendre coefficients of f and of the flux, whose first is 0.
    """
    unit = cell.rotational_diffusivity * STILL_LAYER.size
    diffusivity = max(cell.translational_diffusivity / (unit * STILL_LAYER.size), 1e-12)
    k, size = np.arange(degree + 1), degree + 1
    step = k[1:] / np.sqrt(4 * k[1:] ** 2 - 1)
    cosine, same = np.diag(step, 1) + np.diag(step, -1), np.eye(size)
    velocity = (cell.speed * cosine - cell.sinking_speed * same) / unit
    righting = np.diag((k[1:] + 1) * step, -1) - np.diag(k[:-1] * step, 1)
    turning = cell.stability * righting - np.diag(k * (k + 1.0))
    rates, modes = linalg.eig(
        np.block([[velocity, -same[:, 1:]], [turning[1:], np.zeros((degree, degree))]])
        / np.repeat([diffusivity, 1], [size, degree])[:, None]
    )
    # On a mirror, the odd part of f and the even part of the flux are 0.
    held = np.r_[1:size:2, size + 1 : size + degree : 2] if wall == "reflecting" else k[1:] + degree

    def at(height):
        return np.exp(rates * (height - (rates.real > 0)))

    def below(height):
        return modes[0] * (at(height) - at(0)) / rates

    conditions = np.vstack([modes[held] * at(0), modes[held] * at(1), below(1)])
    amounts = np.linalg.solve(conditions, np.eye(len(conditions))[-1])
    return (below(x[:, None]) @ amounts).real


def error_of(cell, wall="reflecting", tolerance=1e-4):
    """In units of the tolerance, at the default edges."""
    run = fg.steady_state(
        cell, replace(STILL_LAYER, wall=wall), fg.FokkerPlanck(tolerance=tolerance)
    )
    assert abs(run.enclosed_fraction[-1] - 1) < 1e-10
    x = run.z_edge.values[1:-1] / STILL_LAYER.size
    return np.abs(run.enclosed_fraction.values[1:-1] - exact(cell, wall, x)).max() / tolerance


@seeds(range(3), slow=range(3, 60))
def test_a_random_layer_meets_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    swim, stability, thickness = np.exp(
        rng.uniform(*np.log([(0.01, 0.3), (0.2, 6), (1e-6, 1e-2)]).T)
    )
    wall, speed = ("reflecting", "reflecting", "no-flux")[seed % 3], swim * 0.1 * STILL_LAYER.size
    cell = fg.Swimmer(
        speed,
        5 / stability if rng.random() < 0.75 else math.inf,
        0.1,
        sinking_speed=1.1 * rng.uniform(-1, 1) ** 3 * speed,
        translational_diffusivity=thickness * speed * STILL_LAYER.size if seed % 3 else 0,
    )
    assert error_of(cell, wall) < 1


@seeds([0], slow=range(1, 40))
def test_a_loose_tolerance_is_met_where_few_directions_hold_cells_on_the_surface(seed):
    """Low degrees barely see so narrow a cone, and two of them can agree by chance."""
    ranges = np.log([(0.03, 0.5), (0.5, 3), (0.04, 0.2), (3e-4, 3e-3)]).T
    swim, stability, cone, tolerance = np.exp(np.random.default_rng(seed).uniform(*ranges))
    speed = swim * 0.1 * STILL_LAYER.size
    cell = fg.Swimmer(speed, 5 / stability, 0.1, sinking_speed=-cone * speed)
    assert error_of(cell, tolerance=tolerance) < 1


def test_cells_that_sink_faster_than_they_swim_all_lie_on_the_floor():
    run = fg.steady_state(fg.Swimmer(4e-6, 1, 0.1, sinking_speed=4.2e-6), STILL_LAYER)
    assert run.enclosed_fraction[1] == pytest.approx(1, abs=1e-4)
    assert abs(run.mean_height) < 1e-4 * STILL_LAYER.size


def test_brownian_diffusion_changes_nothing_for_slow_cells_that_are_thrown_on_the_wall():
    slow = fg.Swimmer(8e-6, 7.5, 0.067, sinking_speed=3e-6)
    cells = slow, replace(slow, translational_diffusivity=4e-14)
    one, other = (fg.solve(cell, FLOW, [900]) for cell in cells)
    assert gap(one, other) < 1e-4 < 0.3 < 1 - one.enclosed_fraction[0, -2]
    assert abs(one.mean_orientation_r - other.mean_orientation_r)[0, -1] < 2e-3


def test_too_thin_a_layer_is_refused_with_a_diffusivity_that_works():
    pipe = replace(PIPE, wall="no-flux")
    with pytest.raises(fg.ToleranceError, match=r"diffusivity = 1e-18, .* too thin") as refusal:
        fg.solve(replace(ROD, translational_diffusivity=1e-18), pipe, [5])
    enough = float(re.search(r"at least (\S+)", str(refusal.value))[1])
    cell = replace(ROD, translational_diffusivity=enough)
    assert fg.solve(cell, pipe, [5], fg.FokkerPlanck(tolerance=1e-2)).error_estimate < 1e-2
