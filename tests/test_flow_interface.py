"""What users give to the sheared flows, and what they get back."""

import dataclasses
import math

import numpy as np
import pytest
import xarray as xr
from scipy import interpolate
from support import CELL, FLOW, gap

import fpgyro as fg
from fpgyro.cli import main
from fpgyro.runs.sweeps import plan

ROD = fg.Swimmer(63e-6, 3.4, 0.067, elongation=0.31)
PIPE, LAYER = fg.PipeFlow("-1 mm/s", "5 mm"), fg.ShearLayer.tanh("1 mm/s", "2 mm", "8 mm")
VORTEX = fg.Vortex.lamb_oseen(5, 0.1, 0.01)
FLOWS = [PIPE, fg.ChannelFlow(-1e-3, 0.005), LAYER, VORTEX]

each_flow = pytest.mark.parametrize("flow", FLOWS, ids=lambda flow: flow.name)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fg.ShearLayer(lambda z: np.sqrt(0.5 - z), 1), r"nan at z = 0\.50"),
        (lambda: fg.ShearLayer(lambda z: math.sqrt(0.5 - z), 1), r"fails at z = 0\.50"),
        (lambda: fg.ShearLayer(([0, 0.5, 1], [0, np.inf, 1]), 1), r"inf at z = 0\.5 m"),
        (lambda: fg.ShearLayer(([0, 0.5], [0, 1]), 1), r"0 to 0\.5 m. It must cover 0 to 1 m"),
        (lambda: fg.ShearLayer(([0.1, 1], [0, 1]), 1), r"z = 0\.1 to 1 m"),
        (lambda: fg.ShearLayer(([0, 1], [0, 1, 2]), 1), "one real number for each z"),
        (lambda: fg.ShearLayer(lambda z: 1.0 * (z > 0.25), 1), r"jumps.* at z = 0\.25"),
        (lambda: fg.ShearLayer(([0, 1], np.ma.masked_equal([0, -9], -9)), 1), "nan at z = 1 m"),
        (lambda: fg.ShearLayer(interpolate.CubicSpline([0, 1], [0, 1]), 2), "cover 0 to 2 m"),
        (lambda: fg.ShearLayer(interpolate.make_interp_spline([0, 1], [0, 1], 1), 2), "cover"),
        (lambda: fg.ShearLayer(lambda: 0, 1), "fails at z = 0"),
        (lambda: fg.ShearLayer(0.1, 1), "must be a function of z"),
        (lambda: fg.Vortex(lambda r: 0.1, 1), r"0\.1 m/s on the axis"),
        (lambda: fg.Vortex(lambda r: 1 / r, 1), "on the axis"),
        (lambda: fg.Vortex(([0, 1], [0.2, 1]), 1), r"0\.2 m/s on the axis"),
        (lambda: fg.ShearLayer.tanh(1e-3, 1e-3, 0.01, height=0.02), r"height reaches 0\.02"),
        (lambda: fg.PipeFlow(-50, 0.005), "did you mean '-50 mm/s'"),
        (lambda: fg.ChannelFlow(1e-3, 0), "half_width = 0"),
        (lambda: fg.Swimmer(1e-4, 1, 1, elongation=3), "elongation = 3"),
    ],
)
def test_a_bad_flow_is_refused_with_the_place(make, message):
    with pytest.raises(fg.InputError, match=message):
        make()


@pytest.mark.parametrize(
    "call",
    [
        lambda: fg.solve(ROD, PIPE, [1], fg.GTD("paper")),
        lambda: fg.sweep(ROD, PIPE, {"speed": [1e-4]}, method=fg.GTD("paper")),
        lambda: fg.theory.drift(ROD, VORTEX, 0, "paper"),
        lambda: fg.theory.gaussian_width(ROD, VORTEX),
        lambda: fg.theory.gaussian_density(ROD, PIPE, 0),
        lambda: fg.theory.gaussian_mean_radius(ROD, PIPE),
        lambda: fg.theory.background_density(PIPE, 1, 1, 1),
        lambda: fg.theory.noise_free_direction(VORTEX, 0),
        lambda: fg.theory.noise_free_path(ROD, VORTEX, 0, 1),
        lambda: fg.simulate(ROD, VORTEX),
        lambda: fg.fit(fg.steady_state(CELL, FLOW), VORTEX),
        lambda: fg.fit_gaussian(fg.steady_state(CELL, FLOW), PIPE),
        lambda: fg.fit(fg.steady_state(ROD, VORTEX), FLOW),
    ],
)
def test_what_belongs_to_solid_body_rotation_says_so(call):
    with pytest.raises(fg.InputError, match="solid-body rotation alone"):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fg.dispersion(ROD, VORTEX), "no straight stream"),
        (lambda: fg.dispersion(ROD, FLOW), "no straight stream"),
        (lambda: fg.dispersion(fg.Culture(ROD, 0.3), PIPE), "Culture has no dispersivity"),
        (lambda: fg.dispersion(fg.Swimmer(0, 1, 1), PIPE), "speed = 0"),
        (lambda: fg.solve(ROD, PIPE, [1], fg.Particles(9, frame="laboratory")), "needs a Vortex"),
        (lambda: fg.sweep(ROD, PIPE, {"frequency": [1]}), "cannot be swept here.*peak_velocity"),
        (lambda: fg.Vortex(lambda r: 40 * r, 0.01).at_strength(1, ROD), "there is no shear"),
        (lambda: fg.sweep(CELL, FLOW, {"shear_number": [1]}), "cannot be swept here"),
    ],
)
def test_an_option_that_the_flow_does_not_have_is_refused(call, message):
    with pytest.raises(fg.InputError, match=message):
        call()


def test_a_function_a_table_and_a_stored_result_make_the_same_layer():
    run = fg.solve(ROD, LAYER, [60])
    fg.save(run, "run.nc")
    stored = fg.load("run.nc")
    assert stored.identical(run)
    np.testing.assert_allclose(stored.velocity, 1e-3 * np.tanh(stored.z / 2e-3 - 2), atol=1e-11)
    z = np.linspace(0, 8, 81)
    in_mm = xr.DataArray(
        np.tanh(z / 2 - 2), {"z": ("z", z, {"units": "mm"})}, attrs={"units": "mm/s"}
    )
    for velocity in (
        (stored.table_position, stored.table_velocity),
        in_mm,
        lambda z: 1e-3 * math.tanh(z / 2e-3 - 2),
    ):
        assert gap(run, fg.solve(ROD, fg.ShearLayer(velocity, "8 mm"), [60])) < 1e-6


def test_a_vortex_may_have_a_kink_and_a_formula_that_fails_on_the_axis():
    rankine = fg.Vortex(lambda r: 3 * np.minimum(r, 0.002**2 / r), 0.005, gravity=0.01)
    exact = fg.solve(ROD, rankine, [60], fg.FokkerPlanck(tolerance=1e-3))
    assert gap(exact, fg.solve(ROD, rankine, [60], fg.Particles(10_000, seed=1))) < 0.0163
    plain = fg.Vortex(lambda r: np.pi / 10 * (1 - np.exp(-(r**2) / 0.01)) / r, 0.01)
    assert gap(fg.steady_state(ROD, plain), fg.steady_state(ROD, VORTEX)) < 1e-6


def test_a_layer_is_along_z_everywhere():
    run = fg.solve(ROD, LAYER, [0, 100])
    assert run.n.dims == run.vertical_flux.dims == ("time", "z")
    assert not {"r", "r_edge", "mean_radius"} & set(run.variables)
    assert run.mean_height[0] == pytest.approx(0.004)
    assert run.mean_orientation_x[1, 90] > 0.2  # the shear tilts them downstream
    assert fg.mean_radius(run, window="4 mm")[0] == pytest.approx(0.002)
    halves = fg.rebin(run, [0, 0.004, 0.008])
    assert halves.enclosed_fraction[1, 1] == pytest.approx(run.enclosed_fraction[1, 90].item())
    assert halves.n.dims == ("time", "z")
    later = fg.solve(ROD, LAYER, [0], initial=run.n[-1])
    assert later.mean_height.item() == pytest.approx(run.mean_height[1].item(), rel=1e-3)


@each_flow
def test_every_figure_takes_every_flow(flow):
    both = fg.compare(ROD, flow, [0, 50], particles=fg.Particles(500))
    place = "height z (mm)" if flow is LAYER else "r (mm)"
    assert fg.plot.comparison(both).axes[0].get_xlabel() == place
    assert fg.plot.overview(both.sel(solver="fp")).get_suptitle().startswith(flow.name)
    slow = fg.Swimmer(1e-5, 3.4, 0.067, 0.31)
    run = fg.solve(slow, flow, [100], fg.FokkerPlanck(tolerance=1e-3, distribution=True))
    full, balance = (line.get_xydata().T for line in fg.plot.orientation(run).lines)
    np.testing.assert_allclose(full[1], np.interp(full[0], *balance), atol=0.05 * full[1].max())


@each_flow
def test_a_sweep_sets_the_numbers_and_resumes(flow, monkeypatch):
    axes = {"shear_number": [1, 4], "elongation": [-0.5, 0.5]}
    ends = fg.sweep(ROD, flow, axes, store="store", workers=1)
    cell = fg.Swimmer(63e-6, 3.4, 0.067, 0.5)
    assert fg.dimensionless(cell, alone := flow.at_strength(4, cell))[2] == pytest.approx(4)
    edges = ends[ends.enclosed_fraction.dims[-1]]
    assert (
        gap(ends.isel(shear_number=1, elongation=1), fg.steady_state(cell, alone, edges=edges))
        < 1e-9
    )
    assert len(fg.plot.sweep(ends).lines) == 2
    monkeypatch.setattr(plan, "steady_state", None)  # nothing may be solved again
    assert fg.sweep(ROD, flow, axes, store="store", workers=1).identical(ends)


def test_a_store_knows_one_profile_from_another_and_joined_runs_lose_their_title():
    weak, strong = (fg.ShearLayer(lambda z, s=shear: s * z, 0.005) for shear in (0.1, 0.2))
    fg.sweep(ROD, weak, {"speed": [5e-5, 6e-5]}, store="store", workers=1)
    with pytest.raises(fg.InputError, match="table_velocity"):
        fg.sweep(ROD, strong, {"speed": [5e-5, 6e-5]}, store="store")
    joined = xr.concat([fg.solve(ROD, flow, [9]) for flow in (weak, strong)], "run")
    titles = [fg.plot.overview(joined.isel(run=i)).get_suptitle() for i in range(2)]
    assert titles[0].startswith("layer")
    assert not titles[1]


def test_a_sweep_keeps_tables_of_different_lengths():
    ends = fg.sweep(ROD, LAYER, {"thickness": ["0.5 mm", "2 mm"]}, workers=1)
    last = ends.isel(thickness=1)
    assert (
        fg.ShearLayer((last.table_position, last.table_velocity), 0.008).velocity == LAYER.velocity
    )


def test_a_layer_at_mid_depth_stays_there_in_a_sweep():
    ends = fg.sweep(ROD, LAYER, {"depth": ["3 mm", "20 mm"]}, workers=1)
    np.testing.assert_allclose(ends.height, [0.0015, 0.01])


def test_orientations_are_drawn_where_the_cells_are():
    deep = fg.ShearLayer.tanh("2 mm/s", "2 mm", "15 mm")
    end = fg.steady_state(ROD, deep, fg.FokkerPlanck(distribution=True))
    assert fg.plot.orientation(end).get_title() == "z = 15 mm, steady"
    assert fg.theory.drift(ROD, deep, []).shape == (0,)


@pytest.mark.parametrize("flow", [*FLOWS, FLOW], ids=lambda flow: flow.name)
def test_a_flow_stays_a_plain_dataclass_after_a_solve(flow):
    fg.steady_state(ROD, flow)
    assert vars(flow).keys() == {each.name for each in dataclasses.fields(flow)}
    assert dataclasses.replace(flow, **{flow.space.size: 0.02}).size == 0.02


def command(line, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(line.split())
    return stopped.value.code, "".join(capsys.readouterr())


def test_the_command_line_chooses_a_flow(capsys):
    cell = "--speed 63um/s --reorientation-time 3.4s --elongation 0.31"
    layer = "--flow layer --peak-velocity 1mm/s --depth 8mm"
    status, text = command(f"run {cell} {layer} --duration 60s --output a.nc", capsys)
    assert (status, "Mean height 4.000 mm" in text) == (0, True)
    assert gap(fg.load("a.nc").isel(time=[-1]), fg.solve(ROD, LAYER, [60])) < 1e-4
    assert (
        command("sweep --flow pipe --axis peak-velocity=-1mm/s:1mm/s:3 --workers 1", capsys)[0] == 0
    )
    np.testing.assert_allclose(fg.load("fpgyro-sweep.nc").peak_velocity, [-1e-3, 0, 1e-3])
    for line, message in {
        "run --flow pipe --frequency 7": "--frequency has no effect with --flow pipe",
        "compare --depth 1mm": "use --flow layer",
        "run --flow vortex --geometry planar": "use --flow solid-body",
        "run --flow channel --half-width 5": "Did you mean 5mm",
    }.items():
        status, text = command(line, capsys)
        assert (status, message in text) == (2, True)
