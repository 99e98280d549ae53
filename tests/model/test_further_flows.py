"""Vertical, periodic and measured flows, and flows from their dimensionless numbers."""

import json
import pickle
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import integrate
from support import CELL, FLOW, FLOWS, LAYER, PIPE, ROD, cells_may_press, gap, title

import fpgyro as fg

SPHERE = fg.Swimmer(63e-6, 3.4, 0.067)
KOLMOGOROV = fg.VerticalFlow.kolmogorov("0.2 mm/s", "10 mm")
NEW = {
    "vertical": fg.VerticalFlow(lambda x: 0.05 * x, 0.01, orientations="circle"),
    "pipe-profile": fg.PipeFlow.from_profile(lambda r: 20 * r**2, 0.005),
    "kolmogorov": KOLMOGOROV,
    "planar layer": fg.ShearLayer.kolmogorov(1e-3, 0.01, orientations="circle"),
    "vessels": fg.Schedule([(0, FLOW), (20, fg.SolidBodyRotation(3, "18 mm"))]),
    "tables": fg.Schedule([(0, PIPE), (20, fg.Vortex.lamb_oseen(5, 0.1, 0.005))]),
    "periods": fg.Schedule([(0, KOLMOGOROV), (20, replace(KOLMOGOROV, peak_velocity=-1e-4))]),
}

both_methods = pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD()], ids=["fp", "gtd"])


@both_methods
@pytest.mark.parametrize("orientations", ["sphere", "circle"])
@pytest.mark.parametrize("wall", ["reflecting", "no-flux"])
def test_a_parabola_across_the_gap_gives_the_channels_result(method, orientations, wall):
    cell = fg.Swimmer(63e-6, 3.4, 0.067, 0.31, 0, 2e-8 * (wall == "no-flux"))
    options, edges = {"orientations": orientations, "wall": wall}, np.linspace(0, 0.005, 11)
    channel = fg.ChannelFlow(-5e-4, 0.005, **options)
    whole = fg.VerticalFlow(lambda x: -5e-4 * (1 - (x / 0.005 - 1) ** 2), 0.01, **options)
    half = fg.solve(cell, channel, [30, 300], method, edges=edges).enclosed_fraction
    right = fg.solve(cell, whole, [30, 300], method, edges=0.005 + edges).enclosed_fraction
    assert np.abs(2 * right.values - 1 - half.values).max() < 2e-4
    one, other = (fg.dispersion(cell, flow, method) for flow in (channel, whole))
    for name in ("drift", "dispersivity"):
        assert one[name].item() == pytest.approx(other[name].item(), rel=2e-4)


@both_methods
def test_a_parabola_in_a_pipe_is_poiseuilles_flow(method):
    r = np.linspace(0, 0.005, 9)
    measured = fg.PipeFlow.from_profile((r, PIPE.fluid_velocity(r)), "5 mm")
    assert gap(*(fg.solve(ROD, flow, [30, 300], method) for flow in (PIPE, measured))) < 1e-4
    with pytest.raises(fg.InputError, match="use from_profile"):
        fg.PipeFlow(measured.velocity, "5 mm")


@pytest.mark.parametrize("seed", range(4))
def test_spheres_reach_the_exact_state_in_any_vertical_flow(seed):
    x, values = np.linspace(0, 0.01, 2001), np.random.default_rng(seed).normal(0, 5e-5, 3)
    periodic = {"wall": "periodic"} if seed % 2 else {}

    def velocity(x):
        return values @ np.sin(np.outer([1, 2, 3], x) * np.pi * (1 + seed % 2) / 0.01 + seed)

    exact = integrate.cumulative_simpson(
        np.exp(-SPHERE.stability * velocity(x) / (2 * SPHERE.speed)), initial=0
    )
    end = fg.steady_state(SPHERE, fg.VerticalFlow(velocity, 0.01, **periodic), edges=x[::50])
    assert abs(end.enclosed_fraction - exact[::50] / exact[-1]).max() < 1e-4


@pytest.mark.parametrize(
    "flow",
    [fg.VerticalFlow(lambda x: -0.05 * x, 0.008), replace(LAYER, orientations="circle")],
    ids=["off centre", "planar layer"],
)
def test_cells_released_off_centre_agree_with_particles(flow):
    def patch(x):
        return np.exp(-(((x - 0.002) / 5e-4) ** 2))

    particles = fg.Particles(20_000, seed=1)
    both = fg.compare(ROD, flow, [20, 150], initial=patch, particles=particles)
    assert both.error.sel(solver="particles").max() < 1.63 / np.sqrt(20_000)


def test_a_period_may_be_wider_than_a_gap():
    assert fg.VerticalFlow.kolmogorov(1e-3, 50).width == 50


def test_a_gap_is_along_x_everywhere():
    flow = NEW["vertical"]
    run = fg.solve(ROD, flow, [0, 30], fg.FokkerPlanck(distribution=True))
    assert {"mean_position", "mean_orientation_x", "horizontal_flux", "x_edge"} < {*run.variables}
    assert fg.mean_radius(run).name == "mean_position"
    assert run.mean_position[0] == pytest.approx(0.005)
    assert fg.rebin(run, [0, 0.004, 0.01]).n.dims == ("time", "x")
    assert fg.plot.orientation(run).get_title().startswith("x = ")
    paths = fg.solve(ROD, flow, [300], fg.Particles(300, seed=1, trajectories=300)).trajectory_x
    assert 0 <= paths.min() < paths.max() <= 0.01


@pytest.mark.parametrize(
    ("name", "caption"),
    [
        ("vertical", "vertical"),
        ("pipe-profile", "pipe-profile"),
        ("kolmogorov", "vertical"),
        ("planar layer", "layer"),
        ("vessels", "cylinder, 7 Hz, then cylinder, 3 Hz"),
        ("tables", "pipe, then vortex"),
        ("periods", "vertical, 2 phases"),
    ],
)
def test_a_stored_result_holds_its_flow_and_can_be_drawn(name, caption):
    flow = NEW[name]
    fg.save(run := fg.solve(ROD, flow, [0, 10, 40], fg.GTD()), "run.nc")
    loaded = fg.load("run.nc")
    assert loaded.identical(run)
    # A title's numbers are those of the flow that is made again from the file.
    numbers = r"{}:  λ = {:.3g},  ε = {:.3g},  \S+ = {:.3g}\b"
    assert re.match(numbers.format(caption, *fg.dimensionless(ROD, flow)), title(loaded))
    assert pickle.loads(pickle.dumps(flow)) == flow


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("vertical", partial(fg.VerticalFlow, orientations="circle")),
        ("pipe-profile", fg.PipeFlow.from_profile),
        ("kolmogorov", partial(fg.VerticalFlow, wall="periodic")),
        ("planar layer", partial(fg.ShearLayer, wall="periodic", orientations="circle")),
        ("tables", lambda table, size: fg.Schedule([(0, PIPE), (20, fg.Vortex(table, size))])),
    ],
)
def test_the_table_of_velocity_in_a_result_gives_that_result_again(name, make):
    run = fg.solve(ROD, NEW[name], [10, 40], fg.GTD())
    last = run.isel(phase=-1, missing_dims="ignore")
    again = make((last.table_position, last.table_velocity), NEW[name].size)
    assert gap(fg.solve(ROD, again, [10, 40], fg.GTD()), run) < 1e-9


def test_a_schedules_result_has_a_row_for_each_phase_and_a_line_at_each_switch():
    run = fg.solve(CELL, NEW["vessels"], [0, 40], fg.GTD(), edges=[0, 0.009, 0.018])
    assert (run.start_1, run.frequency_0, run.frequency_1) == (20, 7, 3)
    np.testing.assert_allclose(
        run.drift.isel(phase=1), fg.theory.drift(CELL, fg.SolidBodyRotation.paper(3), run.r)
    )
    assert [line.get_xdata()[0] for line in fg.plot.mean_radius(run).lines[1:]] == [20]


def in_turn(first, second, switch=20):
    return fg.Schedule([(0, first), (switch, second)])


def spun(gamma_radius):
    """The two vessels, with this γR in the first."""
    factor = np.sqrt(gamma_radius / FLOW.gamma_radius)
    return in_turn(*(fg.SolidBodyRotation.paper(factor * each) for each in (7, 3)))


def waves(shear_number):
    peak = 0.067 * shear_number * 0.01 / (2 * np.pi)
    return fg.ShearLayer.kolmogorov(peak, 0.01, orientations="circle")


@pytest.mark.parametrize(
    ("name", "axis", "values", "flow_at"),
    [
        ("kolmogorov", "period", [0.01, 0.02], partial(fg.VerticalFlow.kolmogorov, 2e-4)),
        ("planar layer", "shear_number", [1, 5], waves),
        (
            "vertical",
            "width",
            [0.005, 0.01],
            partial(fg.VerticalFlow, lambda x: 0.05 * x, orientations="circle"),
        ),
        (
            "pipe-profile",
            "shear_number",
            [1, 5],
            lambda x: fg.PipeFlow.from_profile(lambda r: 6.7 * x * r**2, 0.005),
        ),
        ("vessels", "frequency_1", [0, 9], lambda x: in_turn(FLOW, replace(FLOW, frequency=x))),
        ("vessels", "gamma_radius", [1, 2], spun),
        ("tables", "start_1", [5, 30], partial(in_turn, PIPE, NEW["tables"].flows[1][1])),
        (
            "periods",
            "period",
            [0.005, 0.02],
            lambda x: in_turn(*(fg.VerticalFlow.kolmogorov(u, x) for u in (2e-4, -1e-4))),
        ),
    ],
)
@cells_may_press
def test_each_point_of_a_sweep_is_its_own_run_and_its_store_resumes(name, axis, values, flow_at):
    def swept():
        return fg.sweep(ROD, NEW[name], {axis: values}, [40], fg.GTD(), store="store", workers=1)

    result = swept()
    assert result.identical(swept())
    for i, value in enumerate(values):
        point, flow = result.isel({axis: i}), flow_at(value)
        assert json.loads(point.specification.item())[axis] == pytest.approx(value)
        # An axis of γR holds ε as it was.
        slower = value / FLOW.gamma_radius if axis == "gamma_radius" else 1
        cell = replace(ROD, speed=ROD.speed / slower)
        edges = point[f"{flow.domain.coordinate}_edge"].values
        assert gap(point, fg.solve(cell, flow, [40], fg.GTD(), edges=edges)) < 1e-6
    assert gap(*(result.isel({axis: i}) for i in range(2))) > 1e-3
    assert fg.plot.profiles(point).lines
    assert fg.mean_radius(result, window=0.004).notnull().all()
    assert fg.plot.sweep(result).get_xlabel()


@pytest.mark.parametrize(
    "rows", [np.arange(17), np.arange(16), np.arange(16) + 0.5, np.arange(30), np.arange(5, 21)]
)
def test_a_periodic_table_may_hold_both_ends_or_stop_short_or_go_on(rows):
    def velocity(x):
        return 1e-3 * np.sin(2 * np.pi * x / 0.01 + 1)

    flow = fg.VerticalFlow((x := rows * 0.01 / 16, velocity(x)), 0.01, wall="periodic")
    x = np.linspace(0, 0.01, 201)
    assert np.abs(flow.fluid_velocity(x) - velocity(x)).max() < 1e-7
    assert flow.shear(x)[0] == pytest.approx(flow.shear(x)[-1])


@pytest.mark.parametrize("rows", [21, 1001])
@pytest.mark.parametrize("rounded", [1.0002, 0.9998])
def test_a_period_that_was_rounded_makes_no_false_shear(rows, rounded):
    z = np.linspace(0, 0.01, rows)
    table = z, 1e-3 * np.sin(200 * np.pi * z)
    flow = fg.ShearLayer(table, rounded * 0.01, wall="periodic")
    assert np.abs(flow.shear(z[:-1]) - 0.2 * np.pi * np.cos(200 * np.pi * z[:-1])).max() < 2e-3
    with pytest.raises(fg.InputError, match="must meet"):
        fg.ShearLayer(table, 0.00999, wall="periodic")


@pytest.mark.parametrize("rows", [None, np.arange(17), np.arange(16), np.arange(16) + 0.5])
@pytest.mark.parametrize("kind", [fg.VerticalFlow, fg.ShearLayer])
def test_periodic_ends_must_meet(kind, rows):
    couette = (lambda x: 0.1 * x) if rows is None else (rows * 0.01 / 16, rows * 1e-4)
    with pytest.raises(fg.InputError, match="ends of velocity must meet"):
        kind(couette, 0.01, wall="periodic")


@pytest.mark.parametrize(
    "make",
    [
        lambda **wall: fg.PipeFlow(1e-3, 0.01, **wall),
        lambda **wall: fg.PipeFlow.from_profile(np.cos, 0.01, **wall),
        lambda **wall: fg.ChannelFlow(1e-3, 0.01, **wall),
        lambda **wall: fg.SolidBodyRotation.paper(**wall),
        lambda **wall: fg.Vortex.lamb_oseen(1, 0.1, 0.01, **wall),
    ],
)
def test_a_flow_with_an_axis_cannot_be_periodic(make):
    with pytest.raises(fg.InputError, match=r"joins two ends.*Use a VerticalFlow"):
        make(wall="periodic")


@pytest.mark.parametrize("flow", [None, *FLOWS, *NEW.values()])
def test_any_three_numbers_come_back(flow):
    for numbers in 10 ** np.random.default_rng(0).uniform([-2, -3, -1], [2, 0, 2], (5, 3)):
        cell, scaled = fg.from_dimensionless(*numbers, flow, elongation=0.3)
        assert fg.dimensionless(cell, scaled) == pytest.approx(numbers)
        assert (cell.rotational_diffusivity, cell.elongation) == (1, 0.3)
        assert scaled.domain == (flow or FLOW).domain


def test_the_papers_numbers_give_the_papers_run_in_units_of_its_noise():
    cell, flow = fg.from_dimensionless(*fg.dimensionless(CELL, FLOW))
    assert gap(fg.solve(cell, flow, [0.067 * 150]), fg.solve(CELL, FLOW, [150])) < 1e-9
    assert fg.from_dimensionless(0, 0.1, 2, PIPE)[0].reorientation_time == np.inf
    assert fg.from_dimensionless(1, 0.1, 2, PIPE)[1].peak_velocity < 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 0.1, 1), "stability"),
        ((1, 0.1, 0), "needs rotation"),
        ((1, 300, 1), r"speed = 5.4 m/s is above .*lower rotational_diffusivity"),
        ((1, 0.1, 1, fg.PipeFlow(0, 0.01)), "no shear"),
        ((1, 0.1, 1, "pipe"), "flow must be"),
    ],
)
def test_numbers_that_no_run_has_are_refused(arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fg.from_dimensionless(*arguments)
