"""Torques that fpgyro does not have. Each function here is all that a term's file would hold."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import CELL, FLOW, gap

import fpgyro as fg
from fpgyro.theory import terms
from fpgyro.theory.term import Term
from fpgyro.theory.turning import toward_r, toward_z

K = 6.0  # 1/(m s)


def light_from_the_wall(cell, flow):
    return [Term("turning", lambda r: K * r, toward_r)]


def solved_with(cause, solve):
    terms.CAUSES.append(cause)
    try:
        return solve()
    finally:
        terms.CAUSES.remove(cause)


def slower(flow):
    """The torque k r across the vessel makes it one with γ − 2Bk."""
    gamma = flow.gamma - 2 * CELL.reorientation_time * K
    return replace(flow, frequency=math.sqrt(gamma * flow.gravity) / (2 * math.pi))


@pytest.mark.parametrize("geometry", ["planar", "cylinder"])
@pytest.mark.parametrize(
    "method",
    [fg.FokkerPlanck(), *map(fg.GTD, ["local", "gradient", "pedley-kessler", "paper"])],
    ids=lambda method: getattr(method, "closure", "fp"),
)
def test_a_torque_gives_the_slower_spin_that_it_is_equivalent_to(method, geometry):
    flow = replace(FLOW, geometry=geometry)
    for ask in (
        lambda x: fg.solve(CELL, x, [30, 300], method),
        lambda x: fg.steady_state(CELL, x, method),
    ):
        lit, expected = (
            solved_with(light_from_the_wall, lambda ask=ask: ask(flow)),
            ask(slower(flow)),
        )
        assert gap(lit, expected) < 1e-4
        assert gap(lit, ask(flow)) > 0.1


def test_a_torque_toward_the_axis_spins_still_water_for_the_slowest_mode_too():
    def inward(cell, flow):
        return [
            Term("turning", lambda r: -FLOW.gamma / (2 * CELL.reorientation_time) * r, toward_r)
        ]

    for method in (fg.FokkerPlanck(), fg.GTD()):
        found = solved_with(
            inward, lambda x=method: fg.relaxation_time(CELL, replace(FLOW, frequency=0), x)
        )
        assert found == pytest.approx(fg.relaxation_time(CELL, FLOW, method), rel=2e-4)


@pytest.mark.parametrize("closure", ["local", "gradient"])
def test_a_term_with_a_matrix_of_its_own_reaches_the_closures_in_shear(closure):
    """Random turns at a rate that is d_r itself double d_r."""

    def jostling(harmonics):
        return np.diag(-harmonics.rotational_diffusion)

    def crowding(cell, flow):
        return [Term("turning", lambda r: 0 * r + cell.rotational_diffusivity, jostling)]

    rod, pipe = fg.Swimmer(63e-6, 3.4, 0.067, 0.31), fg.PipeFlow(-1e-3, 5e-3)
    for method in (fg.GTD(closure), fg.FokkerPlanck()):
        found = solved_with(crowding, lambda x=method: fg.dispersion(rod, pipe, x))
        expected = fg.dispersion(replace(rod, rotational_diffusivity=0.134), pipe, method)
        assert found.dispersivity == pytest.approx(expected.dispersivity.item(), rel=2e-4)
        assert found.drift == pytest.approx(expected.drift.item(), rel=2e-4)


@pytest.mark.parametrize("closure", ["gradient", "pedley-kessler"])
def test_an_upward_torque_in_a_channel_is_a_shorter_reorientation_time(closure):
    def magnet(cell, flow):
        return [Term("turning", 1 / (2 * cell.reorientation_time), toward_z)]

    channel, method = fg.ChannelFlow(-3e-4, 5e-3), fg.GTD(closure)
    found = solved_with(magnet, lambda: fg.steady_state(CELL, channel, method))
    stiffer = replace(CELL, reorientation_time=CELL.reorientation_time / 2)
    assert gap(found, fg.steady_state(stiffer, channel, method)) < 1e-4
