"""Runs that xarray has joined keep only the attributes of the first."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import CELL, DATA, FLOW, cells_may_press

import fpgyro as fg
from fpgyro.results.schema import in_radial_names
from fpgyro.results.specification import finished, has_own_settings, model_of

SLAB = fg.SolidBodyRotation.paper(7, "planar")
FAST = fg.SolidBodyRotation.paper(14)
EDGES = np.linspace(0, 0.012, 121)


@pytest.mark.parametrize("other", [SLAB, fg.SolidBodyRotation(7, 0.015)], ids=["slab", "smaller"])
@pytest.mark.parametrize("dropped", [[], ["settings_checksum"]], ids=["new", "old"])
def test_a_joined_run_is_not_read_in_the_vessel_of_the_first(other, dropped):
    runs = [fg.steady_state(CELL, flow, edges=EDGES).drop_vars(dropped) for flow in (FLOW, other)]
    joined = xr.concat(runs, "run")
    for part in (joined, joined.isel(run=1)):
        with pytest.raises(fg.InputError, match=r"another vessel.*concat"):
            fg.mean_radius(part, window=0.01, background=1.1)
    assert fg.mean_radius(joined.isel(run=0), 0.01, 1.1) == fg.mean_radius(runs[0], 0.01, 1.1)


def test_a_slab_is_told_from_a_cylinder_without_n():
    runs = [
        fg.steady_state(CELL, flow)[["enclosed_fraction", "mean_radius"]] for flow in (FLOW, SLAB)
    ]
    with pytest.raises(fg.InputError, match="another vessel"):
        fg.mean_radius(xr.concat(runs, "run"), window=0.012)


@pytest.mark.parametrize(
    ("flows", "dim"),
    [
        ((FLOW, fg.SolidBodyRotation.paper(4)), "run"),
        ((FLOW, SLAB), pd.Index(["cylinder", "planar"], name="geometry")),
    ],
)
def test_joined_runs_whose_vessels_are_known_give_their_own_means(flows, dim):
    runs = [fg.solve(CELL, flow, [60, 300]) for flow in flows]
    np.testing.assert_allclose(
        fg.mean_radius(xr.concat(runs, dim), 0.012, 1.1),
        [fg.mean_radius(run, 0.012, 1.1) for run in runs],
    )


def test_figures_do_not_give_a_joined_run_the_settings_of_the_first():
    first = fg.solve(CELL, FLOW, [60, 300])
    second = fg.solve(CELL, fg.SolidBodyRotation.paper(4), [60, 300], fg.GTD())
    joined = xr.concat(
        [
            run[["n", "mean_radius", "enclosed_fraction", "settings_checksum"]]
            for run in (first, second)
        ],
        "run",
    )
    assert "7 Hz" in fg.plot.overview(joined.isel(run=0)).get_suptitle()
    figure = fg.plot.overview(joined.isel(run=1))
    assert (figure.get_suptitle(), figure.axes[2].lines[0].get_label()) == ("", "model")

    method = fg.FokkerPlanck(distribution=True, degree=8)
    ends = [fg.steady_state(fg.Swimmer(1e-4, b, 0.067), FLOW, method, edges=EDGES) for b in (7, 9)]
    with pytest.raises(fg.InputError, match="not its own"):
        fg.plot.orientation(xr.concat(ends, "run").isel(run=1))


def test_runs_joined_on_different_bins_are_sent_to_rebin():
    ends = [fg.steady_state(CELL, FLOW, edges=np.linspace(0, 0.018, count)) for count in (50, 60)]
    joined = xr.concat(ends, "run", join="outer")
    with pytest.raises(fg.InputError, match="rebin"):
        fg.mean_radius(joined, window=0.012)


@pytest.mark.parametrize(
    "make",
    [
        lambda sign: fg.ShearLayer.tanh(sign * 1e-3, 2e-3, 8e-3),
        lambda sign: fg.ShearLayer(lambda z: sign * 0.2 * z, 8e-3),
    ],
    ids=["tanh", "own"],
)
@cells_may_press
def test_layers_of_opposite_shear_are_told_apart(make):
    runs = [fg.solve(CELL, make(sign), [5], fg.GTD()) for sign in (1, -1)]
    assert runs[0].settings_checksum != runs[1].settings_checksum
    assert has_own_settings(xr.concat(runs, "run")) is False
    assert has_own_settings(xr.concat([runs[1], runs[1]], "run"))
    assert has_own_settings(runs[1].astype("f4"))
    assert has_own_settings(runs[1][["n", "settings_checksum"]])
    assert has_own_settings(runs[1].round(6))
    # The attributes of a ready-made layer are the first run's; those of the other are alike.
    second = xr.concat(runs, "run").isel(run=1)
    assert has_own_settings(second) == ("peak_velocity" not in second.attrs)


@pytest.mark.parametrize("name", ["layer", "culture"])
@pytest.mark.parametrize(
    ("field", "one", "other"), [("sinking_speed", 1e-6, 2e-6), ("wall", "no-flux", "reflecting")]
)
def test_stored_checksums_hold_and_new_ones_cover_the_later_fields(name, field, one, other):
    run = fg.load(DATA / f"format-1/{name}.nc")
    assert has_own_settings(run)
    cell, flow = model_of(run)
    assert (cell.sinking_speed, cell.translational_diffusivity, flow.wall) == (0, 0, "reflecting")
    changed = finished(in_radial_names(run).assign_attrs({field: one}))
    assert has_own_settings(changed)
    assert has_own_settings(changed.assign_attrs({field: other})) is False


def test_runs_along_x_and_along_z_are_not_read_as_one():
    flows = (kind.kolmogorov(3e-4, 0.004) for kind in (fg.VerticalFlow, fg.ShearLayer))
    runs = [fg.steady_state(CELL, flow, fg.GTD(), edges=[0, 0.002, 0.004]) for flow in flows]
    with pytest.raises(fg.InputError, match="different coordinates"):
        fg.mean_radius(xr.concat(runs, "run", data_vars="all"))


def test_runs_join_without_their_tables_of_velocity():
    flows = (fg.VerticalFlow.kolmogorov(peak, 0.004) for peak in (1e-3, 0))
    runs = [fg.solve(CELL, flow, [10], fg.GTD()).drop_dims("table_row") for flow in flows]
    joined = fg.mean_radius(xr.concat(runs, "run"))
    np.testing.assert_allclose(joined, [run.mean_position for run in runs])
