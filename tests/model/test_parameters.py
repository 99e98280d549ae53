"""The checks on cells, vessels and methods when they are made."""

import dataclasses
import math

import pytest
from support import CELL, FLOW, ROD

import fpgyro as fg


def test_the_preset_has_the_numbers_of_the_paper():
    assert fg.dimensionless(CELL, FLOW) == pytest.approx((0.995, 0.295, 3.55), rel=2e-3)


@pytest.mark.parametrize("name", ["speed", "reorientation_time", "rotational_diffusivity"])
@pytest.mark.parametrize(
    "value", [-1e-4, math.nan, math.inf, "3 kg", "1,5 s", "fast", None, True, [1e-4, 2e-4], 1j]
)
def test_a_bad_value_is_refused_by_name(name, value):
    if (name, value) == ("reorientation_time", math.inf):  # that is for no bias
        value = -value
    with pytest.raises(fg.InputError, match=name):
        dataclasses.replace(CELL, **{name: value})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fg.Swimmer(100, 7.5, 0.067), "100 um/s"),
        (lambda: fg.Swimmer(1e-4, 0, 0.067), "reorientation_time"),
        (lambda: fg.SolidBodyRotation(7, 18), "18 mm"),
        (lambda: fg.SolidBodyRotation(7, 0), "radius"),
        (lambda: fg.SolidBodyRotation(7, 0.018, "sphere"), "'planar' or 'cylinder'"),
        (lambda: fg.GTD(closure="exact"), "closure"),
        (lambda: fg.GTD(tolerance=0), "tolerance"),
        (lambda: fg.FokkerPlanck(tolerance=1), "tolerance"),
        (lambda: fg.FokkerPlanck(degree=2.5), "degree"),
        (lambda: fg.Particles(count=0), "count"),
        (lambda: fg.Particles(seed=-1), "seed"),
        (lambda: fg.Particles(10, trajectories=11), "trajectories"),
    ],
)
def test_a_mistake_is_refused_when_the_object_is_made(make, message):
    with pytest.raises(fg.InputError, match=message):
        make()


def test_parameters_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        CELL.speed = 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fg.Culture(CELL, -0.1), r"speed_spread = -0\.1"),
        (lambda: fg.Culture(CELL, 0, 40), r"reorientation_time_spread = 40.*0\.4"),
        (lambda: fg.Culture([CELL]), r"Culture\.of"),
        (lambda: fg.Culture.of([]), "empty"),
        (lambda: fg.Culture.of([CELL, 1e-4]), r"cells\[1\]"),
        (lambda: fg.Culture.of([CELL, ROD], [1, -2]), "weights holds -2"),
        (lambda: fg.Culture.of([CELL, ROD], [1]), "2 cells"),
        (lambda: fg.Culture.of([CELL, ROD], [0, 0]), "all 0"),
        (lambda: fg.relaxation_time(fg.Culture(CELL, 0.1), FLOW), r"culture\.cell"),
        (lambda: fg.solve(fg.Culture.of([CELL, fg.Swimmer(1e-4, 7, 0)]), FLOW, 1), "Particles"),
        (lambda: fg.sweep(fg.Culture.of([CELL, ROD]), FLOW, {"speed_spread": [0.1]}), "list"),
        (lambda: fg.sweep(CELL, FLOW, {"speed_spread": [0.1, 2]}), "speed_spread = 2"),
    ],
)
def test_a_bad_culture_is_refused_by_its_value(make, message):
    with pytest.raises(fg.InputError, match=message):
        make()
