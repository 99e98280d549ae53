"""How sinking, diffusion, no bias and the wall are given, checked and kept."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pint
import pytest
from support import CELL, FLOW, FLOWS, PIPE

import fpgyro as fg

ODD = fg.Swimmer(1e-4, math.inf, 0.067, 0.5, -2e-6, 5e-10)
UNBIASED = replace(CELL, reorientation_time=math.inf)


def cell(**changes):
    return replace(CELL, **changes)


def tracked(**columns):
    tracks = pd.DataFrame({"speed": 1e-4} | columns)
    return fg.Culture.of(tracks, reorientation_time=7.5, rotational_diffusivity=0.067)


@pytest.mark.parametrize(
    "given", ["500 um^2/s", "500µm²/s", "5e-6 cm2 s-1", pint.Quantity(500, "um**2/s"), 5e-10]
)
def test_a_diffusivity_is_read_in_any_unit(given):
    assert cell(translational_diffusivity=given).translational_diffusivity == 5e-10


def test_text_gives_a_rising_cell_without_a_bias():
    assert fg.Swimmer("100 um/s", "inf", 0.067, 0.5, "-2 um/s", "500 um^2/s") == ODD


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cell(translational_diffusivity=-1e-9), "diffusivity = -1e-09.*not negative"),
        (lambda: cell(translational_diffusivity=500), r"'500 um\^2/s'"),
        (lambda: cell(translational_diffusivity="5 um/s"), "not a diffusivity"),
        (lambda: cell(sinking_speed=3), "'3 um/s'"),
        (lambda: cell(sinking_speed=-3), "'-3 um/s'"),
        (lambda: cell(sinking_speed=math.inf), "sinking_speed = inf"),
        (lambda: replace(FLOW, wall="noflux"), "'noflux'.*'no-flux'"),
        (lambda: fg.sweep(CELL, FLOW, {"translational_diffusivity": [0, -1e-9]}), "not negative"),
        (lambda: fg.sweep(CELL, FLOW, {"sinking_speed": [0, 3]}), "'3 um/s'"),
        (lambda: tracked(sinking_speed=[1, 3]), "um/s"),
        (lambda: tracked(translational_diffusivity=[1e-9, -1e-9]), "-1e-09"),
        (
            lambda: fg.solve(fg.Culture.of([CELL, ODD]), replace(FLOW, wall="no-flux"), 1),
            "translational_diffusivity = 0",
        ),
    ],
)
def test_a_bad_value_is_refused_with_its_remedy(make, message):
    with pytest.raises(fg.InputError, match=message):
        make()


@pytest.mark.parametrize("ask", [fg.steady_state, fg.relaxation_time, fg.dispersion, fg.compare])
def test_a_no_flux_wall_without_diffusion_is_refused_everywhere(ask):
    with pytest.raises(fg.InputError, match=r"translational_diffusivity = 0.*'reflecting'"):
        ask(CELL, replace(PIPE, wall="no-flux"))


@pytest.mark.parametrize(
    "speeds, diffusivities",
    [
        ("sinking_speed (um/s)", "translational_diffusivity (um^2/s)"),
        ("sinking_speed_um_s", "Translational diffusivity [µm²/s]"),
        ("sinking_speed_um_per_s", "translational_diffusivity_um2_s"),
    ],
)
def test_columns_are_read_in_their_units(speeds, diffusivities):
    columns = {"speed (um/s)": [50, 90], "reorientation_time (s)": [5, math.inf]}
    tracks = pd.DataFrame(columns | {speeds: [3, -1], diffusivities: [400, 600]})
    mean = fg.Culture.of(tracks, rotational_diffusivity=0.1).cell
    assert (mean.sinking_speed, mean.translational_diffusivity) == pytest.approx(
        (1e-6, 5e-10), rel=1e-12, abs=0
    )
    assert mean.reorientation_time == math.inf


def test_a_repr_and_a_pickle_give_the_same_object():
    flows = [replace(flow, wall="no-flux") for flow in (FLOW, *FLOWS)]
    for each in (ODD, fg.Culture(ODD, 0.3), *flows[:3]):
        assert eval(repr(each), {name: getattr(fg, name) for name in fg.__all__}) == each
    for each in (ODD, fg.Culture.of([CELL, ODD]), *flows):
        assert pickle.loads(pickle.dumps(each)) == each
    assert all("no-flux" in repr(flow) for flow in flows)


@pytest.mark.parametrize(
    ("name", "before", "mean", "after"),
    [
        ("sinking_speed", [0, 0], 2e-6, [2e-6, 2e-6]),
        ("sinking_speed", [-1e-6, 3e-6], -2e-6, [2e-6, -6e-6]),
        ("translational_diffusivity", [1e-9, 3e-9], 0, [0, 0]),
        ("reorientation_time", [4, 6], math.inf, [math.inf, math.inf]),
        ("reorientation_time", [math.inf, math.inf], 5, [5, 5]),
    ],
)
def test_a_list_moves_with_its_mean(name, before, mean, after):
    culture = fg.Culture.of([cell(speed=1e-4 / (i + 1), **{name: x}) for i, x in enumerate(before)])
    moved = fg.sweep(culture, FLOW, {name: [mean]}, [0], fg.GTD(tolerance=0.1), workers=1)
    np.testing.assert_allclose(moved[f"member_{name}"][0], after)


@pytest.mark.parametrize(
    ("name", "values"), [("sinking_speed", [-1e-6, 1e-6]), ("reorientation_time", [5, math.inf])]
)
def test_a_list_that_no_factor_can_move_is_refused(name, values):
    culture = fg.Culture.of([cell(**{name: value}) for value in values])
    with pytest.raises(fg.InputError, match=f"differ in {name}"):
        fg.sweep(culture, FLOW, {name: [1e-3]})


RISING = cell(speed=0, sinking_speed=-1e-6)
KINDS = [ODD, UNBIASED, RISING, cell(speed=0), cell(sinking_speed=1e-3)]


@pytest.mark.parametrize(
    "cells", [*KINDS, fg.Culture(ODD, 0.5, 0.5), fg.Culture(RISING, 1), fg.Culture.of(KINDS)]
)
def test_frames_of_every_kind_of_cell_start_uniform_even_if_it_has_no_steady_core(cells):
    run = fg.simulate(cells, FLOW, [0], pixel_size="1 mm")
    np.testing.assert_allclose(run.enclosed_fraction[0], (run.r_edge / FLOW.radius) ** 2, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_frames_of_cells_without_noise_are_refused_by_that_cause(kind):
    with pytest.raises(fg.InputError, match="rotational_diffusivity"):
        fg.simulate(replace(kind, rotational_diffusivity=0), FLOW, [0], pixel_size="1 mm")
