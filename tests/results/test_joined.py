"""Runs that xarray has joined keep the attributes of the first, and each its own specification."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support import CELL, DATA, FLOW, ROD, cells_may_press, title

import fpgyro as fg

SLAB = fg.SolidBodyRotation.paper(7, "planar")
EDGES = np.linspace(0, 0.012, 121)
ROUGH = fg.GTD(tolerance=1e-3)
HEAVY = replace(CELL, sinking_speed=3e-6)


def slowing(switch):
    return fg.Schedule([(0, FLOW), (switch, fg.SolidBodyRotation.paper(3))])


RUNS = {
    "paper": (CELL, FLOW, ROUGH),
    "slab": (CELL, SLAB, ROUGH),
    "smaller": (CELL, fg.SolidBodyRotation(7, 0.015), ROUGH),
    "full equation": (CELL, fg.SolidBodyRotation.paper(4), fg.FokkerPlanck(tolerance=1e-3)),
    "sinking": (HEAVY, FLOW, ROUGH),
    "sinking in a slab": (replace(CELL, sinking_speed=1e-6), SLAB, ROUGH),
    "early switch": (HEAVY, slowing(100), ROUGH),
    "late switch": (HEAVY, slowing(200), ROUGH),
}
GROUPS = {
    "vessels": ["paper", "slab", "smaller"],
    "methods": ["paper", "full equation"],
    "sinking": ["paper", "sinking", "sinking in a slab"],
    "schedules": ["early switch", "late switch"],
}


@cache
def solved(name):
    cell, flow, method = RUNS[name]
    run = fg.solve(cell, flow, [60, 300], method, edges=EDGES)
    return run[["n", "enclosed_fraction", "mean_radius", "specification"]]


def seen(run):
    return fg.mean_radius(run, window=0.01, background=1.1)


def rebinned(run):
    return fg.rebin(run, np.linspace(0, 0.012, 8))


def labels(run):
    """The title, the method in the legend, and the times of the switches."""
    figure = fg.plot.overview(run, Figure())
    curve, *switches = figure.axes[2].lines
    return figure.get_suptitle(), curve.get_label(), [x.get_xdata()[0] for x in switches]


@cache
def alone(name):
    return seen(run := solved(name)), rebinned(run).n, labels(run)


def through_a_file(dataset):
    fg.save(dataset, "saved.nc", overwrite=True)
    return fg.load("saved.nc")


def join(runs):
    """As xarray does now, whatever its defaults come to be."""
    return xr.concat(runs, "run", data_vars="all")


@pytest.mark.parametrize("way", ["as joined", "through a file", "with xarray's new defaults"])
@pytest.mark.parametrize("names", GROUPS.values(), ids=GROUPS)
def test_joined_runs_give_their_own_means_bins_and_titles(names, way):
    with xr.set_options(use_new_combine_kwarg_defaults=way == "with xarray's new defaults"):
        joined = xr.concat([solved(name) for name in names], "run")
        joined = through_a_file(joined) if way == "through a file" else joined
        means, moved = seen(joined), rebinned(joined)
        for i, name in enumerate(names):
            mean, n, _ = alone(name)
            np.testing.assert_allclose(means[i], mean, rtol=1e-12)
            np.testing.assert_allclose(moved.n[i], n, rtol=1e-12)
        np.testing.assert_allclose(seen(joined.isel(run=-1)), mean, rtol=1e-12)
        assert labels(moved.isel(run=-1)) == alone(names[-1])[2]
    assert len({str(alone(name)[2]) for name in names}) == len(names)


def test_a_joined_run_is_labelled_with_its_own_flow_method_and_switch():
    joined = join([solved(name) for name in ("paper", "full equation", "late switch")])
    assert title(joined.isel(run=1)).startswith("cylinder, 4 Hz:")
    assert title(joined.isel(run=2)).endswith("sinking at 3 µm/s")
    found = [labels(joined.isel(run=i))[1:] for i in range(3)]
    assert found == [("GTD, local", []), ("full equation", []), ("GTD, local", [200])]


@pytest.mark.parametrize(
    "make",
    [
        lambda factor: fg.ShearLayer.tanh(factor * 1e-3, 2e-3, 8e-3),
        lambda factor: fg.ShearLayer(lambda z: factor * 0.2 * z, 8e-3),
    ],
    ids=["tanh", "own"],
)
@cells_may_press
def test_joined_layers_have_their_own_titles(make):
    runs = [fg.solve(ROD, make(factor), [5], ROUGH) for factor in (1, -2)]
    assert labels(join(runs).isel(run=1)) == labels(runs[1]) != labels(runs[0])


def test_the_directions_of_a_joined_run_are_drawn_beside_its_own_equilibrium():
    method = fg.FokkerPlanck(distribution=True, degree=8)
    ends = [fg.steady_state(fg.Swimmer(1e-4, b, 0.067), FLOW, method, edges=EDGES) for b in (7, 9)]
    first, second, joined = (
        [line.get_ydata() for line in fg.plot.orientation(run, r=0.003).lines]
        for run in (*ends, join(ends).isel(run=1))
    )
    np.testing.assert_equal(joined, second)
    assert abs(joined[1] - first[1]).max() > 0.01


@pytest.mark.parametrize(
    ("name", "of_cell", "of_flow"),
    [("speed", {"speed": 2e-4}, {}), ("wall", {}, {"wall": "no-flux"})],
    ids=["cell", "flow"],
)
def test_the_directions_of_several_runs_at_once_are_refused_with_what_differs(
    name, of_cell, of_flow
):
    cell = replace(CELL, translational_diffusivity=2e-8)
    method = fg.FokkerPlanck(distribution=True, degree=8, tolerance=1e-2)
    models = (cell, FLOW), (replace(cell, **of_cell), replace(FLOW, **of_flow))
    ends = [fg.steady_state(*model, method, edges=EDGES[::10]) for model in models]
    with pytest.raises(fg.InputError, match=f"several values of {name}"):
        fg.plot.orientation(join(ends))


@pytest.mark.parametrize(
    ("flows", "dim"),
    [
        ((FLOW, fg.SolidBodyRotation.paper(4)), "run"),
        ((FLOW, SLAB), pd.Index(["cylinder", "planar"], name="geometry")),
    ],
)
def test_whole_runs_joined_along_any_dimension_give_their_own_means(flows, dim):
    runs = [fg.solve(CELL, flow, [60, 300]) for flow in flows]
    np.testing.assert_allclose(
        fg.mean_radius(xr.concat(runs, dim), 0.012, 1.1),
        [fg.mean_radius(run, 0.012, 1.1) for run in runs],
    )


def test_runs_joined_on_different_bins_are_sent_to_rebin():
    ends = [fg.steady_state(CELL, FLOW, edges=np.linspace(0, 0.018, count)) for count in (50, 60)]
    joined = xr.concat(ends, "run", join="outer")
    with pytest.raises(fg.InputError, match="rebin"):
        fg.mean_radius(joined, window=0.012)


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


@pytest.mark.parametrize(
    "work",
    [
        lambda a, b: a - b,
        lambda a, b: (a + b) / 2,
        lambda a, b: abs(2 * a - b) ** 2,
        lambda a, b: a.mean("time"),
        lambda a, b: a.max("time"),
        lambda a, b: a.round(3),
        lambda a, b: a.astype("f4"),
        lambda a, b: join([a, b]).mean("run"),
        lambda a, b: join([a, b]).diff("run"),
    ],
    ids=["a - b", "(a + b)/2", "square", "mean", "max", "round", "f4", "mean of runs", "diff"],
)
@pytest.mark.parametrize("stored", [False, True], ids=["solved", "loaded"])
def test_arithmetic_on_whole_runs_is_that_of_their_variables_and_can_be_saved(work, stored):
    a, b = (through_a_file(solved(x)) if stored else solved(x) for x in ("paper", "sinking"))
    found = work(a, b)
    assert found.n.equals(work(a.n, b.n))
    assert through_a_file(found.assign_attrs(a.attrs)).n.equals(found.n)


# Without a specification, the attributes of the first run are all that there is.


@pytest.mark.parametrize("other", ["slab", "smaller"])
def test_a_run_without_its_specification_is_not_read_in_the_vessel_of_the_first(other):
    joined = join([solved(name).drop_vars("specification") for name in ("paper", other)])
    for part in (joined, joined.isel(run=1)):
        with pytest.raises(fg.InputError, match=r"another vessel.*concat"):
            rebinned(part)
    assert rebinned(joined.isel(run=0)).n.equals(rebinned(solved("paper")).n)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "lose",
    [
        lambda runs: join(runs).mean("run", keep_attrs=True),
        lambda runs: ((runs[0] + runs[1]) / 2).assign_attrs(runs[0].attrs),
        lambda runs: join([run.drop_vars("specification") for run in runs]).isel(run=1),
    ],
    ids=["average", "arithmetic", "left out"],
)
def test_the_first_run_does_not_lend_its_title_or_its_background(lose, step):
    mixed = lose([solved("paper"), solved("sinking")][::step])
    assert title(mixed) == ""
    with pytest.raises(fg.InputError, match="keep the variable specification"):
        seen(mixed)


def test_one_run_without_a_specification_does_not_pass_among_those_with_one():
    joined = join([solved("paper").drop_vars("specification"), solved("sinking")])
    assert seen(joined.isel(run=1)).equals(seen(solved("sinking")))
    with pytest.raises(fg.InputError, match="keep the variable specification"):
        seen(joined)


def test_a_run_without_attributes_or_its_time_is_not_taken_for_a_steady_state():
    run = solved("sinking").drop_attrs(deep=False)
    assert seen(run.sel(time=60)) == seen(solved("sinking").sel(time=60))
    with pytest.raises(fg.InputError, match="needs the run's time"):
        seen(run.sel(time=60, drop=True))


@pytest.mark.parametrize("name", ["paper", "sinking"])
def test_times_may_be_masked(name):
    run = solved(name)
    np.testing.assert_allclose(seen(run.where(run.time > 60)), [np.nan, seen(run)[1]])


def test_a_listed_culture_is_not_taken_for_its_mean_cell():
    culture = fg.Culture.of([CELL, replace(CELL, speed=0, sinking_speed=3e-5)], [4, 1])
    run = fg.solve(culture, FLOW, [600], ROUGH)
    for part in (run.drop_dims("member"), run.isel(member=[1])):
        with pytest.raises(fg.InputError, match="member_ variables"):
            seen(part)


def test_the_first_release_does_not_lend_its_attributes_to_selected_variables():
    earlier = old("solution")
    new = fg.solve(HEAVY, FLOW, earlier.time, ROUGH, edges=earlier.r_edge)
    joined = join([run[["n", "enclosed_fraction", "mean_radius"]] for run in (earlier, new)])
    assert title(earlier) != title(joined.isel(run=1)) == ""


def test_an_early_and_a_late_run_are_merged():
    early, late = (fg.solve(CELL, FLOW, [time]) for time in (10, 300))
    assert early.error_estimate != late.error_estimate
    both = xr.merge([early, late], compat="no_conflicts", join="outer")
    np.testing.assert_allclose(seen(both), [seen(early).item(), seen(late).item()])


def test_a_missing_variable_is_named():
    with pytest.raises(fg.InputError, match="no mean_radius"):
        fg.mean_radius(solved("paper").drop_vars("mean_radius"))
    layer = fg.steady_state(CELL, fg.ShearLayer.kolmogorov(1e-4, 0.01), ROUGH)
    with pytest.raises(fg.InputError, match="with its attrs"):
        fg.mean_radius(layer.drop_attrs(deep=False))


def test_one_kind_of_cell_keeps_its_settings_beside_a_culture():
    culture = fg.Culture.of([CELL, HEAVY], [1, 1])
    runs = [fg.solve(cells, FLOW, [60], ROUGH, edges=EDGES) for cells in (HEAVY, culture)]
    np.testing.assert_allclose(seen(join(runs)), [seen(run) for run in runs])


def test_a_slab_is_told_from_a_cylinder_without_n():
    runs = [
        fg.steady_state(CELL, flow)[["enclosed_fraction", "mean_radius"]] for flow in (FLOW, SLAB)
    ]
    with pytest.raises(fg.InputError, match="another vessel"):
        fg.mean_radius(xr.concat(runs, "run"), window=0.012)


def old(name):
    return fg.load(DATA / f"format-1/{name}.nc")


@pytest.mark.parametrize("step", [1, -1], ids=["old first", "new first"])
@pytest.mark.parametrize("stored", [False, True], ids=["as joined", "through a file"])
def test_a_new_run_keeps_its_settings_beside_a_file_of_an_earlier_release(step, stored):
    earlier = old("culture").drop_dims("member")
    new = fg.steady_state(HEAVY, fg.SolidBodyRotation.paper(5), edges=earlier.r_edge)
    joined = xr.concat([earlier, new][::step], pd.Index(["old", "new"][::step], name="run"))
    joined = through_a_file(joined) if stored else joined
    assert title(joined.sel(run="new")) == title(new) != ""
    assert title(joined.sel(run="old")) == (title(earlier) if step == 1 else "")
    means = fg.mean_radius(joined).sel(run=["old", "new"])
    np.testing.assert_array_equal(means, [earlier.mean_radius, new.mean_radius])


def test_an_old_run_is_not_read_in_the_vessel_of_the_new_one_before_it():
    earlier = old("solution")
    slab = fg.solve(CELL, SLAB, earlier.time, edges=earlier.r_edge)
    joined = join([slab, earlier])
    assert fg.rebin(joined.isel(run=0), [0, 0.018]).n.equals(fg.rebin(slab, [0, 0.018]).n)
    for part in (joined, joined.isel(run=1)):
        with pytest.raises(fg.InputError, match=r"another vessel.*earlier release"):
            fg.rebin(part, [0, 0.018])


def test_joined_files_of_an_earlier_release_are_told_apart_by_their_checksum():
    first, second = (old(f"stores-0.2/{name}/point-000000") for name in ("layer", "step"))
    first, second = first.pad(table_row=(0, 3)), second.isel(time=0, drop=True)
    for one, other in ((first, second), (second, first)):
        joined = join([one, other])
        assert title(joined.isel(run=0)) == title(one) != ""
        assert title(joined.isel(run=1)) == ""
        assert title(join([one, one]).isel(run=1)) == title(one)


@pytest.mark.parametrize("name", ["layer", "culture"])
def test_an_old_checksum_holds_through_rounding_but_not_for_other_settings(name):
    run = old(name)
    assert title(run) == title(run.astype("f4")) == title(run.round(6)) != ""
    for change in ({"sinking_speed": 1e-6}, {"wall": "no-flux"}, {"speed": 2e-4}):
        assert title(run.assign_attrs(change)) == ""


def test_a_background_that_sinks_is_refused_for_an_old_run_whose_attributes_are_another_s():
    run = solved("sinking").drop_vars("specification")
    with pytest.raises(fg.InputError, match="may not be its own"):
        seen(run.assign(settings_checksum=old("culture").settings_checksum))
