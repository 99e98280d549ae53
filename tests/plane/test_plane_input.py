"""Flows and starts in two dimensions, in the forms that users have, and what is refused."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from planes import ALGA, PEAK, PERIOD, SHALLOW, VORTICES, on_grid, vortices
from support import gap

import fpgyro as fg

UNITS = pint.UnitRegistry()
HALF = PERIOD / 2
NODES, MIDDLES = np.linspace(0, HALF, 25), HALF * (np.arange(24) + 0.5) / 24
GRID = on_grid(vortices, NODES, NODES[::2])
TABLE = GRID.to_dataframe().reset_index()
IN_MM = (1e3 * TABLE).rename(columns={"x": "X (mm)", "z": "Z_mm", "u": "U [mm/s]", "w": "w (mm/s)"})
LABELLED = (1e3 * GRID).assign_coords(x=("x", 1e3 * NODES, {"units": "mm"}))
LABELLED["z"].attrs["units"] = "m"
LABELLED["u"].attrs["units"] = LABELLED["w"].attrs["units"] = "mm s-1"


def one_by_one(x, z):
    x, z = 2 * math.pi / PERIOD * x, 2 * math.pi / PERIOD * z
    return [PEAK * math.sin(x) * math.cos(z), -PEAK * math.cos(x) * math.sin(z)]


FORMS = {
    "function": vortices,
    "function of numbers": one_by_one,
    "dataset": GRID,
    "transposed, top down": GRID.transpose().isel(z=slice(None, None, -1)),
    "with units": LABELLED,
    "with Unit": GRID.assign(
        {x: (1e3 * GRID[x]).assign_attrs(Unit="mm/s") for x in "uw"}
    ).assign_coords({x: GRID[x].assign_attrs(UNITS="m") for x in "xz"}),
    "mapping of arrays": {name: GRID[name] for name in "xzuw"},
    "quantities": [
        UNITS.Quantity(1e3 * TABLE[x].to_numpy(), "mm" + "/s" * (x in "uw")) for x in "xzuw"
    ],
    "function of quantities": lambda x, z: [
        UNITS.Quantity(1e3 * a, "mm/s") for a in vortices(x, z)
    ],
    "middles": on_grid(vortices, MIDDLES, MIDDLES),
    "uneven": on_grid(vortices, HALF * np.sin(np.linspace(0, np.pi / 2, 25)) ** 2, NODES),
    "indexed": GRID.to_dataframe(),
    "shuffled, with empty rows": IN_MM.sample(frac=1, random_state=0).reindex(
        range(-2, len(TABLE))
    ),
    "mapping": {name: column.to_numpy() for name, column in IN_MM.items()},
    "array": TABLE[["x", "z", "u", "w"]].to_numpy(),
    "meshgrids": (*np.meshgrid(NODES, NODES[::2]), GRID.u.values, GRID.w.values),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_field_gives_the_same_flow(form):
    flow, (x, z) = (
        fg.PlaneFlow(FORMS[form], "2 mm", "2 mm"),
        np.random.default_rng(0).uniform(0, HALF, (2, 50)),
    )
    np.testing.assert_allclose(flow.fluid_velocity(x, z), vortices(x, z[:, None]), atol=2e-4 * PEAK)
    assert flow.divergence_removed < 1e-4


def test_a_small_divergence_is_taken_out_and_recorded():
    def gathering(x, z):
        (u, w), k = vortices(x, z), 2 * np.pi / PERIOD
        return u + 0.05 * PEAK * np.sin(k * x), w

    flow = fg.PlaneFlow(on_grid(gathering, NODES, NODES), HALF, HALF)
    run, clean = (fg.solve(ALGA, each, [20]) for each in (flow, fg.PlaneFlow(vortices, HALF, HALF)))
    assert run.divergence_removed == pytest.approx(0.05, rel=0.01)
    assert gap(run, clean) < 1e-6


def test_a_measured_field_with_noise_is_taken():
    x = PERIOD * np.arange(40) / 40
    noisy = on_grid(vortices, x, x).map(
        lambda a: (
            a + np.random.default_rng(len(a.name * ord(a.name))).normal(0, 0.02 * PEAK, a.shape)
        )
    )
    assert 0.015 < fg.PlaneFlow(noisy, PERIOD, PERIOD, "periodic").divergence_removed < 0.04


@pytest.mark.parametrize(
    ("velocity", "options", "message"),
    [
        (lambda x, z: (PEAK * z / HALF, 0), {}, r"through the wall at x = 0 m, z = 0.002 m"),
        (vortices, {"depth": 0.0015}, r"through the wall at x = 0(.002)? m, z = 0.0015 m"),
        (GRID.assign(w=GRID.w + 0.2 * PEAK), {}, "through the wall at x = .*, z = "),
        (vortices, {"wall": "periodic-x"}, "does not repeat along x: at x = 0 m, z = 0.001 m"),
        (
            GRID,
            {"wall": {"x": "reflecting", "z": "periodic"}},
            "does not repeat along z: at x = 0.001 m",
        ),
        (GRID.assign(w=-GRID.w), {}, r"divergence, which would gather cells: 100% .* most at x ="),
        (lambda x, z: (vortices(x, z)[0], 0.9 * vortices(x, z)[1]), {}, "5% of it"),
        (
            GRID.where((GRID.x != NODES[12]) | (GRID.z != HALF)),
            {},
            "gap at x = 0.001 m, z = 0.002 m",
        ),
        (TABLE.drop(index=12), {}, "gap at x = 0.001 m, z = 0 m"),
        (lambda x, z: (0 * np.sqrt(x - 0.001), 0), {}, "gap at x = 0 m, z = 0 m"),
        (pd.concat([TABLE, TABLE.assign(u=2 * TABLE.u)]), {}, "several values at x = "),
        (1e3 * TABLE, {}, "x from 0 to 2 m. It must run from 0 to 0.002 m"),
        (TABLE.assign(x=TABLE.x - 0.001), {}, "x from -0.001 to 0.001 m"),
        (TABLE.rename(columns={"z": "y", "w": "v"}), {}, "one each of x, z, u, w"),
        (IN_MM.rename(columns={"U [mm/s]": "u"}), {}, "none that can be read for u"),
        ((1e3 * GRID).assign_attrs(Units="mm/s"), {}, "none that can be read for x"),
        (GRID.assign_coords(z=GRID.z.assign_attrs(positive="down")), {}, "positive downward"),
        (GRID.to_dataarray(), {}, "one each of"),
        (
            TABLE.assign(u=TABLE.u + 0.9 * PEAK * (TABLE.index == 162)),
            {},
            "x = 0.001 m, z = 0.001 m .* stray",
        ),
        (lambda z, x: vortices(x, z), {}, r"z first, but is called with \(x, z\)"),
        ((NODES, NODES, GRID.u.values, GRID.w.values), {}, "as numpy.meshgrid does"),
        (GRID.where(GRID.x != NODES[3], 9999), {}, "above the limit of 10 m/s"),
        (lambda x, z: x * z, {}, r"the pair \(u, w\)"),
        (lambda x: (x, x), {}, "velocity fails at x = 0 m, z = 0 m"),
        (lambda x, z: (PEAK * (z > 0.0007), 0), {"wall": "periodic-x"}, "jumps.* z = 0.000"),
        ("field.csv", {}, "Read a file with pandas"),
        (vortices, {"wall": "no-flux"}, "wall = 'no-flux'"),
        (vortices, {"wall": {"x": "periodic"}}, "one for 'z'"),
    ],
)
def test_a_bad_field_is_refused_with_its_place(velocity, options, message):
    with pytest.raises(fg.InputError, match=message):
        fg.PlaneFlow(velocity, **{"width": HALF, "depth": HALF} | options)


@pytest.mark.parametrize("flow", [VORTICES, SHALLOW, fg.PlaneFlow(GRID, HALF, HALF)], ids=str)
def test_a_flow_pickles_by_its_public_name(flow):
    assert pickle.loads(content := pickle.dumps(flow)) == flow
    assert b"fpgyro.model" not in content


def test_the_default_tolerance_is_looser_here_and_a_given_one_is_kept():
    default = pickle.loads(pickle.dumps(fg.FokkerPlanck()))
    assert fg.solve(ALGA, VORTICES, [1], default).tolerance == 1e-3
    assert fg.solve(ALGA, VORTICES, [1], fg.FokkerPlanck(tolerance=1e-4)).tolerance == 1e-4
    assert fg.solve(ALGA, fg.SolidBodyRotation.paper(), [1], default).tolerance == 1e-4


@pytest.mark.filterwarnings("ignore:Cells press")
@pytest.mark.parametrize("method", [None, fg.GTD(), fg.Particles(20_000, seed=1)], ids=str)
def test_a_sharp_start_is_kept_exactly(method):
    def ring(r, z):
        return (r > 0.00123) & (r < 0.00345) & (z < 0.00271)

    run = fg.solve(ALGA, SHALLOW, [0], method, initial=ring).isel(time=0)
    out = (run.r_edge.clip(0.00123, 0.00345) ** 2 - 0.00123**2) / (0.00345**2 - 0.00123**2)
    error = abs(run.enclosed_fraction - (run.z_edge / 0.00271).clip(0, 1) * out).max()
    assert error < (0.015 if isinstance(method, fg.Particles) else 1e-4)
    assert float(run.mean_radius) == pytest.approx(0.00234, rel=0.01)
    assert float(run.mean_height) == pytest.approx(0.001355, rel=0.02)


def test_a_start_may_be_a_grid_or_a_result():
    x = np.linspace(0, PERIOD, 5)
    ramp = xr.DataArray(np.add.outer(x, 2 * x), {"x": x, "z": x})
    runs = [
        fg.solve(ALGA, VORTICES, [0], initial=each)
        for each in (ramp, ramp.to_series(), lambda x, z: x + 2 * z)
    ]
    assert gap(*runs[:2]) < 1e-12 > gap(*runs[1:])
    reduced = fg.GTD("pedley-kessler")
    whole = fg.solve(ALGA, VORTICES, [20, 50], reduced)
    again = fg.solve(ALGA, VORTICES, [0, 30], reduced, initial=whole.n.sel(time=20))
    assert gap(again.isel(time=0), whole.isel(time=0)) < 1e-12
    assert gap(again, whole) < 1e-3
    with pytest.raises(fg.InputError, match="which way the cells pointed"):
        fg.solve(ALGA, VORTICES, [30], initial=whole.n.sel(time=20))


def _solved(flow=VORTICES, method=None, **options):
    return fg.solve(ALGA, flow, [1], method, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: _solved(initial=lambda x, z: x - z), "initial is -.* at x = .*, z = "),
        (lambda: _solved(initial=lambda x, z: x > 1), "zero everywhere"),
        (lambda: _solved(initial=lambda r: r), "initial fails at"),
        (lambda: _solved(edges=[0, 0.001]), r"edges=\{'x': \[...\], 'z'"),
        (lambda: _solved(SHALLOW, edges={"x": [0, 0.001]}), r"edges=\{'r'"),
        (lambda: _solved(edges={"z": [0, 4]}), "outside the vessel of depth"),
        (lambda: fg.solve(ALGA, VORTICES, range(2000)), "101 x 101 edges"),
        (lambda: _solved(method=fg.GTD("paper")), "closure = 'paper' is for solid-body"),
        (lambda: fg.dispersion(ALGA, fg.PlaneFlow(GRID, HALF, HALF)), "no direction to disperse"),
        (lambda: fg.dispersion(ALGA, SHALLOW), "no straight stream"),
        (
            lambda: fg.solve(replace(ALGA, speed=0, sinking_speed=1e-6), SHALLOW, [9]),
            "form a sheet",
        ),
        (lambda: fg.sweep(ALGA, fg.PlaneFlow(GRID, HALF, HALF), {"width": [1e-3]}), "one width"),
        (
            lambda: fg.sweep(ALGA, SHALLOW, {"depth": [1e-3, 2e-3]}, edges={"r": [0, 1e-3]}),
            "lacks 'z'",
        ),
    ],
)
def test_a_bad_request_names_its_cause(call, message):
    with pytest.raises(fg.InputError, match=message):
        call()


LACKING = {
    "Schedule": lambda: fg.Schedule([(0, SHALLOW)]),
    "no-flux": lambda: replace(SHALLOW, wall="no-flux"),
    "relaxation_time": lambda: fg.relaxation_time(ALGA, VORTICES),
    "distribution": lambda: _solved(method=fg.FokkerPlanck(distribution=True)),
    "laboratory": lambda: _solved(SHALLOW, fg.Particles(frame="laboratory")),
    "rebin": lambda: fg.rebin(_solved(), [0, 0.001]),
    "mean_radius": lambda: fg.mean_radius(_solved(SHALLOW)),
    "profiles": lambda: fg.plot.profiles(_solved()),
    "window": lambda: fg.plot.mean_radius(_solved(SHALLOW), window="1 mm"),
    "drift": lambda: fg.theory.closure_coefficients(ALGA, VORTICES, [0]),
    "Gaussian": lambda: fg.theory.gaussian_width(ALGA, SHALLOW),
}


@pytest.mark.parametrize("name", LACKING)
def test_what_only_one_coordinate_has_is_refused_by_name(name):
    with pytest.raises(fg.InputError, match=f"{name}.* not offered in two dimensions"):
        LACKING[name]()


@pytest.mark.parametrize(
    ("times", "method", "message"),
    [
        ([1], fg.FokkerPlanck(elements=3000), "above memory_limit"),
        ([1e9], None, "the limit is 400 GB"),
    ],
)
def test_too_large_a_request_is_refused_before_it_starts(times, method, message):
    with pytest.raises(fg.ToleranceError, match=message):
        fg.solve(ALGA, VORTICES, times, method)


def test_gtd_says_where_its_tensor_does_not_exist():
    with pytest.warns(fg.ResultWarning, match="Strain beats rotation in (4[6-9]|50)% of the plane"):
        assert _solved(method=fg.GTD()).strained_fraction == pytest.approx(0.5, abs=0.04)
    sheared = fg.PlaneFlow(lambda x, z: (vortices(HALF / 2, z)[0], 0), PERIOD, PERIOD, "periodic")
    assert _solved(sheared, fg.GTD()).strained_fraction == 0


def test_gtd_warns_of_cells_that_press_on_the_lid():
    with pytest.warns(fg.ResultWarning, match="Cells press on a wall"):
        fg.steady_state(ALGA, SHALLOW, fg.GTD(tolerance=0.01))


def test_gtd_warns_of_them_for_a_dispersivity_too_as_in_a_layer():
    cell = fg.Swimmer(1e-4, 1.0, 0.15)
    layer = fg.ShearLayer(lambda z: 0.05 * z, 0.002)
    for flow in (layer, fg.PlaneFlow(lambda x, z: (0.05 * z, 0), 0.004, 0.002, "periodic-x")):
        with pytest.warns(fg.ResultWarning, match="Cells press on a wall: 100%"):
            fg.dispersion(cell, flow, fg.GTD(tolerance=0.01))
