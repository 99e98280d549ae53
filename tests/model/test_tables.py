"""Velocity and starting profiles as instruments and data libraries give them."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import CELL, FLOW, RADIUS, gap

import fpgyro as fg

DEPTH = 0.03
Z = np.linspace(0, DEPTH, 31)
CENTRES = (Z[1:] + Z[:-1]) / 2
FINE = np.linspace(0, DEPTH, 301)


def cubic(z):
    """A spline meets it exactly. It is 0 on the axis."""
    return 0.2 * z + 100 * z**3


def cast(depths, scale=1.0, **labels):
    coordinate = ("depth", scale * depths, labels)
    return xr.DataArray(cubic(DEPTH - depths), {"depth": coordinate}, "depth")


def packed(values):
    return xr.DataArray(values, {"z": Z}, "z", attrs={"scale_factor": 1e-9})


TABLES = {
    "centres": (CENTRES, cubic(CENTRES)),
    "last row first": (Z[::-1], cubic(Z[::-1])),
    "float32": (Z.astype("f4"), cubic(Z).astype("f4")),
    "two rows": np.array([Z, cubic(Z)]),
    "two columns": np.array([Z, cubic(Z)]).T,
    "series": pd.Series(cubic(Z), Z),
    "named series": pd.Series(1e3 * cubic(Z), pd.Index(1e3 * Z, name="z_mm"), name="u_mm_s"),
    "named array": xr.DataArray(1e3 * cubic(Z), {"z_mm": 1e3 * Z}, name="u_mm_s"),
    "frame": pd.DataFrame({"z (cm)": 100 * Z, "u [mm/s]": 1e3 * cubic(Z)}),
    "mapping": dict(zip(Z, cubic(Z), strict=True)),
    "velocity first": pd.DataFrame({"u_mm_per_sec": 1e3 * cubic(Z), "z": Z}),
    "scaled by depth": pd.DataFrame({"z/depth": Z, "u": cubic(Z)}),
    "brackets": pd.DataFrame({"z": Z, "u(z)": cubic(Z)}),
    "paraview": pd.DataFrame({"U:0": cubic(Z), "arc_length": Z}),
    "columns": {"r (mm)": 1e3 * Z, "u": cubic(Z)},
    "packed": packed(np.round(1e9 * cubic(Z)).astype("i4")),
    "unpacked by hand": packed(cubic(Z)),
}


@pytest.mark.parametrize("make", [fg.ShearLayer, fg.Vortex])
@pytest.mark.parametrize("name", TABLES)
def test_every_form_of_a_table_gives_the_same_flow(name, make):
    assert_allclose(make(TABLES[name], DEPTH).fluid_velocity(FINE), cubic(FINE), atol=3e-9)


@pytest.mark.parametrize(
    "table",
    [
        cast(Z, positive="down"),
        cast(CENTRES, 100, standard_name="depth", units="cm"),
        cast(np.linspace(0, 0.05, 37), positive="Down"),
        cast(Z),
        pd.DataFrame({"Depth (mm)": 1e3 * Z, "u": cubic(DEPTH - Z)}),
        pd.Series(cubic(DEPTH - Z), pd.Index(Z, name="water_depth")),
        cast(DEPTH - Z, positive="up").assign_coords(depth=("depth", Z, {"positive": "up"})),
    ],
    ids=["whole", "centres in cm", "deeper", "by name", "frame", "series", "marked up"],
)
def test_depths_count_down_from_the_surface(table):
    layer = fg.ShearLayer(table, DEPTH)
    assert_allclose(layer.fluid_velocity(FINE), cubic(FINE), atol=1e-12)
    run = fg.solve(CELL, layer, [1], fg.GTD())
    assert fg.ShearLayer((run.table_position, run.table_velocity), DEPTH) == layer


def test_a_start_by_depth_is_turned_over_too():
    layer = fg.ShearLayer(cubic, DEPTH)
    down, up = (
        fg.solve(CELL, layer, [1], fg.GTD(), initial=each)
        for each in (cast(Z, positive="down"), pd.Series(cubic(Z), Z))
    )
    assert gap(down, up) < 1e-12


def test_a_mark_of_depth_under_another_name_is_followed_and_named_once():
    with pytest.warns(fg.ResultWarning, match="z is marked as depth"):
        layer = fg.ShearLayer(cast(Z, positive="down").rename(depth="z"), DEPTH)
    assert_allclose(layer.fluid_velocity(FINE), cubic(FINE), atol=1e-12)
    assert pickle.loads(pickle.dumps(layer)) == layer


def test_a_table_with_its_unit_may_reach_far_past_the_flow():
    table = pd.DataFrame({"z (mm)": 1e3 * Z, "u": cubic(Z)})
    assert fg.ShearLayer(table, "1 mm").fluid_velocity(1e-3) == pytest.approx(cubic(1e-3))


@pytest.mark.parametrize("seed", range(30))
def test_a_monotone_table_gives_a_monotone_flow_that_is_still_where_the_table_is(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(4, 60)
    z = np.append(0, np.cumsum(rng.uniform(0.3, 1.7, rows)))
    z *= DEPTH / z[-1]
    rises = rng.exponential(1, rows) * (rng.random(rows) < rng.uniform(0.1, 0.9))
    rises[rng.integers(rows - 1) + np.arange(2)] = rng.permutation([0, 3])
    u = 1e-3 * np.append(0, np.cumsum(rises)) / rises.sum() * rng.choice([-1, 1])
    layer, fine = fg.ShearLayer((z, u), DEPTH), np.linspace(0, DEPTH, 20001)
    assert_allclose(layer.fluid_velocity(z), u, atol=2e-8)
    found, row = layer.fluid_velocity(fine), np.clip(np.searchsorted(z, fine), 1, rows)
    assert (abs(found - (u[row] + u[row - 1]) / 2) < abs(u[row] - u[row - 1]) / 2 + 2e-8).all()
    run = fg.solve(fg.Swimmer(0, 1, 1), layer, [0], edges=[0, DEPTH])
    stored = fg.ShearLayer((run.table_position, run.table_velocity), DEPTH)
    assert stored == layer == pickle.loads(pickle.dumps(layer))


@pytest.mark.parametrize("phase", np.arange(0, 6, 0.3))
def test_a_coarse_periodic_wave_keeps_its_spline(phase):
    z = np.linspace(0, DEPTH, 7)
    layer = fg.ShearLayer((z, 1e-3 * np.cos(2 * np.pi * z / DEPTH + phase)), DEPTH, wall="periodic")
    assert layer.knots.size == z.size


def test_a_periodic_table_does_not_ring_either():
    layer = fg.ShearLayer((Z[:-1], 1e-3 * (abs(Z[:-1] - 0.01) < 0.0055)), DEPTH, wall="periodic")
    assert abs(layer.fluid_velocity(FINE) - 5e-4).max() < 5.001e-4


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("make", "profile"),
    [
        (fg.PipeFlow.from_profile, lambda x: 1 - x**2),
        (fg.PipeFlow.from_profile, lambda x: (x**2 - 1) * (1 + 3 * x**2)),
        (fg.Vortex, lambda x: x * (1.2 - x**2)),
    ],
)
def test_a_line_across_the_whole_diameter_is_folded_about_the_axis(make, profile, seed):
    rng = np.random.default_rng(seed)
    edges = np.linspace(-1, 1, rng.integers(40, 80))
    x = edges if seed % 2 else (edges[1:] + edges[:-1]) / 2
    flow = make((DEPTH * (x + rng.choice([0, 1, 2.5])), 1e-3 * profile(x)), DEPTH)
    assert_allclose(flow.fluid_velocity(FINE), 1e-3 * profile(FINE / DEPTH), atol=1e-7)
    shifted = edges[:-1] + rng.random() * (edges[1] - edges[0])  # a camera's grid ignores the axis
    flow = make((DEPTH * shifted, 1e-3 * profile(shifted)), DEPTH)
    assert_allclose(flow.fluid_velocity(FINE), 1e-3 * profile(FINE / DEPTH), atol=1e-6)


def test_radii_may_go_on_past_the_wall_and_a_lopsided_diameter_is_refused():
    x = np.linspace(0, 2, 41)
    for make, u in ((fg.PipeFlow.from_profile, 1 - x**2), (fg.Vortex, x * np.exp(-4 * x**2))):
        assert_allclose(
            make((DEPTH * x, 1e-3 * u), DEPTH).fluid_velocity(DEPTH * x[:21]),
            1e-3 * u[:21],
            atol=1e-12,
        )
    with pytest.raises(fg.InputError, match=r"not symmetric about 0.03 m"):
        fg.PipeFlow.from_profile((DEPTH * x, 1e-3 * x**2 * (2 - x)), DEPTH)
    with pytest.raises(fg.InputError, match="either may be the axis"):
        fg.Vortex((DEPTH * x, 1e-3 * np.sin(np.pi * x)), DEPTH)
    with pytest.raises(fg.InputError, match="like a line across"):
        fg.PipeFlow.from_profile((DEPTH * x[:28], 1e-3 * (x * (2 - x))[:28]), DEPTH)


@pytest.mark.parametrize("seed", range(20))
def test_a_smooth_table_is_not_doubted_though_its_peaks_lie_between_rows(seed):
    rng = np.random.default_rng(seed)
    waves, rows = rng.uniform(0.3, 3), rng.integers(40, 80)
    z = np.append(0, np.cumsum(rng.uniform(0.5, 1.5, rows)))
    z *= DEPTH / z[-1]
    wave = np.sin(2 * np.pi * (waves * np.append(z, FINE) / DEPTH + rng.random()))
    layer = fg.ShearLayer((z, wave[: z.size]), DEPTH)
    assert_allclose(layer.fluid_velocity(FINE), wave[z.size :], atol=0.01)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ((Z, np.where(Z[7] == Z, -999, 0)), r"-999 m/s at z = 0\.007 m.*fill value"),
        ((Z, np.where(Z[7] == Z, -9.99, cubic(Z))), "20 times any other row.*fill value"),
        ((cast(Z, positive="down").depth, Z), "labelled as depth.*whole table"),
        ((Z, pd.Series(Z, name="u_mm_s")), "Series labelled 'mm/s'"),
        (xr.DataArray(Z, {"z": Z}, name="u_mm_s"), "DataArray labelled 'mm/s'"),
        (pd.DataFrame({"distance from surface": Z, "u": Z}), "may count up or down"),
        ((1e3 * Z, cubic(Z)), r"span 30 m, but need only cover the vessel, 0 to 0\.03 m"),
        (cast(Z, 1e3, positive="down"), "span 30 m"),
        ((Z, 1500 * Z), "45 m/s .* above the limit of 10 m/s"),
        (xr.DataArray(-9.0 * (Z == 0), {"z": Z}, "z", attrs={"_FillValue": -9}), "nan at z = 0"),
        ((Z - DEPTH, Z), r"holds -0\.03 m. It must count up from the floor"),
        ((Z[:-1], Z[:-1]), r"0 to 0\.029 m. It must cover"),
        ((Z[[0, 2, 1, 30]], Z[:4]), "must increase"),
        (pd.Series(cubic(Z)), "a Series along z"),
        (np.array([[0, DEPTH], [0, 1]]), "a pair of lists"),
        (pd.DataFrame({"z": Z, "u": Z, "v": Z}), "those two columns"),
        (pd.DataFrame({"u": Z, "v": Z}, pd.Index(Z, name="z")), "those two columns"),
        (xr.DataArray([Z, Z], {"z": Z}, ("time", "z")), "along z alone"),
        (pd.DataFrame({"z_px": Z, "u": Z}), "'z_px' is labelled 'px'"),
        ((Z[:2], [[0, 1], 2]), "one real number"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused(table, message):
    with pytest.raises(fg.InputError, match=message):
        fg.ShearLayer(table, DEPTH)


@pytest.mark.parametrize("seed", range(6))
def test_single_precision_may_miss_the_wall(seed):
    size = np.random.default_rng(seed).uniform(0.005, 0.03)
    grid = np.linspace(0, size, 11, dtype="f4")
    run = fg.solve(
        CELL, fg.Vortex((grid, grid), size), [0], fg.GTD(), edges=grid, initial=(grid, 1 + 0 * grid)
    )
    assert_allclose(fg.rebin(run, grid[::2]).n, 1, rtol=1e-5)


def test_a_start_may_have_any_unit_but_no_mask():
    r = np.linspace(0, RADIUS, 9)
    counted = xr.DataArray(5e4 + 0 * r, attrs={"units": "1/mL"})
    assert_allclose(fg.solve(CELL, FLOW, [0], fg.GTD(), initial=(r, counted)).n, 1)
    with pytest.raises(fg.InputError, match="missing or masked"):
        fg.solve(CELL, FLOW, [0], initial=lambda r: np.ma.masked_greater(r, 0.01))


def _shifted(x):
    x -= 0.005
    return 1e-3 * np.cos(np.pi * x / 0.01) + 0 * math.sin(x)


def _scaled(x):
    x *= 100
    return 1e-3 * np.sin(np.pi * x)


@pytest.mark.parametrize(
    "function", [_shifted, _scaled, lambda x: np.sum([5e-4 * np.sin(100 * np.pi * x)] * 2)]
)
def test_a_function_that_changes_its_argument_or_sums_over_it_gives_its_own_values(function):
    run = fg.solve(
        fg.Swimmer.paper(), fg.VerticalFlow(function, 0.01), [0], initial=lambda x: abs(function(x))
    )
    np.testing.assert_allclose(run.velocity, 1e-3 * np.sin(100 * np.pi * run.x), atol=1e-9)
    np.testing.assert_allclose(run.n[0], np.pi / 2 * np.sin(100 * np.pi * run.x), atol=1e-4)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x / x.max(),
        lambda x: x + np.sum(x),
        lambda x: 1e-5 * np.cumsum(x),
        lambda x: abs(x - x.mean()),
    ],
)
def test_a_function_whose_value_depends_on_the_other_positions_is_refused(function):
    with pytest.raises(fg.InputError, match=r"velocity.*depends on the other positions"):
        fg.ShearLayer(function, 0.01)
    with pytest.raises(fg.InputError, match=r"initial.*depends on the other positions"):
        fg.solve(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [0], initial=function)
