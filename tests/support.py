"""Cases and reference values that several tests share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fpgyro as fg

DATA = Path(__file__).parent / "data"
GEOMETRIES = ["planar", "cylinder"]
CELL = fg.Swimmer.paper()
FLOW = fg.SolidBodyRotation.paper()
RADIUS = 0.018
REFERENCE_RADII = 1e-3 * np.array([1, 2, 4, 8, 12, 16])


def reference(geometry, method, frequency):
    """Rows of the paper's run, with the steady state last, and their enclosed fractions."""
    table = pd.read_csv(DATA / "paper_experiment.csv").set_index(
        ["geometry", "method", "frequency_hz"]
    )
    rows = table.sort_index().loc[geometry, method, frequency].sort_values("time_s")
    return rows, rows.filter(like="within").to_numpy()


FRACTIONS = np.array([0.1, 0.25, 0.5, 0.75, 0.9, 0.98])
GENERAL = pd.read_csv(DATA / "general.csv").set_index("case")
STILL_LAYER = fg.ShearLayer(lambda z: 0 * z, 1e-3)


def general_case(row):
    """The cell and the flow of a row of `GENERAL`."""
    names = {name: getattr(np, name) for name in ("inf", "pi", "sin", "cos", "exp")}
    return eval(f"{row.cell}, {row.flow}", names | {name: getattr(fg, name) for name in fg.__all__})


def dead(sinking, diffusivity=0.0):
    return fg.Swimmer(0, 7.5, 0.067, sinking_speed=sinking, translational_diffusivity=diffusivity)


def model(stability, epsilon, gamma_radius, geometry):
    """A cell and a flow with these numbers, in the paper's vessel and with its d_r."""
    gamma = gamma_radius / RADIUS
    return (
        fg.Swimmer(epsilon * 0.067 / gamma, 1 / (2 * stability * 0.067), 0.067),
        fg.SolidBodyRotation(np.sqrt(9.8 * gamma) / (2 * np.pi), RADIUS, geometry),
    )


def gap(one, other):
    """The largest difference in the enclosed fraction."""
    return np.abs(one.enclosed_fraction.values - other.enclosed_fraction.values).max()


def title(run):
    """What a figure of this run says that it is."""
    if "time" not in run.dims:  # the figure needs one
        shown = [x for x in run if x in ("n", "enclosed_fraction", "mean_radius", "mean_height")]
        run = run.assign(run[shown].expand_dims(time=[1.0]))
    return fg.plot.overview(run, Figure()).get_suptitle()


def order(sizes, errors):
    """The slope of the errors against the sizes, on logarithmic axes."""
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


SHEARED = ["pipe", "channel", "layer", "vortex"]


def random_sheared(kind, rng, epsilon=(0.01, 1), shear=(0.3, 100)):
    """λ from 0.1 to 10 and any α, in a flow 5 mm across. The cell's d_r is 0.1 1/s."""
    low, high = np.log([(0.1, 10), epsilon, shear, (0.05, 0.5), (0.5, 5)]).T
    stability, epsilon, shear, thickness, tilt = np.exp(rng.uniform(low, high))
    size, sign = 0.005, rng.choice([-1, 1])
    cell = fg.Swimmer(epsilon * 0.1 * size, 5 / stability, 0.1, rng.choice([0, rng.random(), 1]))
    if kind == "layer":
        width = thickness * size
        return cell, fg.ShearLayer.tanh(
            sign * 0.1 * shear * width, width, size, rng.random() * size
        )
    if kind == "vortex":  # gravity is set so that b_r matters too
        unit = fg.Vortex.lamb_oseen(1, 4 * thickness * size, size)
        frequency = shear / fg.dimensionless(cell, unit).shear_number
        gravity = (2 * np.pi * frequency) ** 2 * min(4 * thickness, 1) * size / tilt
        return cell, fg.Vortex.lamb_oseen(frequency, 4 * thickness * size, size, gravity)
    return cell, (fg.PipeFlow if kind == "pipe" else fg.ChannelFlow)(sign * shear * size / 20, size)


def random_general(kind, rng):
    """Any mix of sinking, diffusion, no bias and either wall, in the "vessel" or a sheared flow."""
    low, high = np.log([(0.003, 1.5), (1e-5, 0.1), (0.1, 5), (0.3, 5)]).T
    sinking, boundary_layer, stability, tilt = np.exp(rng.uniform(low, high))
    if kind == "vessel":
        cell, flow = model(stability, 0.1 * 10 ** rng.uniform(-1, 1), tilt, rng.choice(GEOMETRIES))
    else:
        cell, flow = random_sheared(kind, rng, shear=(0.3, 30))
    sinks, diffuses, no_flux, unbiased = rng.random(4) < [0.75, 0.5, 0.35, 0.15]
    cell = replace(
        cell,
        reorientation_time=np.inf if unbiased else cell.reorientation_time,
        sinking_speed=sinks * rng.choice([-1, 1, 1]) * sinking * cell.speed,
        translational_diffusivity=(diffuses or no_flux or not sinks)
        * boundary_layer
        * cell.speed
        * flow.size,
    )
    return cell, replace(flow, wall="no-flux") if no_flux else flow


FURTHER = ["vertical", "pipe-profile", "periodic-layer", "periodic-vertical", "schedule"]


def with_shear(flow, number, cell):
    """The flow, made faster or slower so that this is its third dimensionless number."""
    noise = cell.rotational_diffusivity
    return fg.from_dimensionless(0, 0, number, flow, rotational_diffusivity=noise)[1]


def _random_profile(kind, cell, rng):
    """Three waves of random size and phase, and a shear of 0.3 to 30 d_r, in a flow 5 mm across."""
    size, waves = 0.005, np.arange(1, 4)[:, None]
    sizes, phases = rng.normal(size=(3, 1)) / waves**2, rng.uniform(0, 2 * np.pi, (3, 1))
    options = {"orientations": rng.choice(["sphere", "circle"])}
    if kind.startswith("periodic"):
        waves, options["wall"] = 2 * waves, "periodic"
    make = fg.ShearLayer if kind.endswith("layer") else fg.VerticalFlow
    if kind == "pipe-profile":
        make, phases, options = fg.PipeFlow.from_profile, 0, {}
    flow = make(
        lambda x: 1e-3 * (sizes * np.cos(np.pi * waves * x / size + phases)).sum(axis=0),
        size,
        **options,
    )
    return with_shear(flow, 3 * 10 ** rng.uniform(-1, 1), cell)


def random_further(kind, rng):
    """The cells of `random_general`, half of which only swim, in a flow of `FURTHER`.

    A schedule has two to four flows of any other kind, which last for 0.03 to 3 of R/v_s each.
    """
    if kind == "schedule":
        own = rng.choice(["vessel", "vessel", *SHEARED, *FURTHER[:-1]])
        cell, flow = (random_further if own in FURTHER else random_general)(own, rng)
        count, signed = rng.integers(2, 5), flow.stream == "straight"
        starts = np.cumsum(0.3 * 10 ** rng.uniform(-1, 1, count)) * flow.size / cell.speed
        factors = rng.uniform(-1.0 * signed, 1, count) * (rng.random(count) > 0.15)
        driver = getattr(flow, flow.driver)
        flows = [replace(flow, **{flow.driver: driver * float(x)}) for x in factors]
        return cell, fg.Schedule(zip(starts - starts[0], flows, strict=True))
    cell, pipe = random_general("pipe", rng)
    flow = _random_profile(kind, cell, rng)
    if rng.random() < 0.5:
        return replace(cell, sinking_speed=0, translational_diffusivity=0), flow
    return cell, flow if flow.domain.periodic else replace(flow, wall=pipe.wall)


ROD = fg.Swimmer(63e-6, 3.4, 0.067, elongation=0.31)
PIPE, LAYER = fg.PipeFlow("-1 mm/s", "5 mm"), fg.ShearLayer.tanh("1 mm/s", "2 mm", "8 mm")
VORTEX = fg.Vortex.lamb_oseen(5, 0.1, 0.01)
FLOWS = [PIPE, fg.ChannelFlow(-1e-3, 0.005), LAYER, VORTEX]

#: For a test of how well GTD is solved, and not of how well it holds.
cells_may_press = pytest.mark.filterwarnings("ignore:.*Cells press on a wall")

each_flow = pytest.mark.parametrize("flow", FLOWS, ids=lambda flow: flow.name)


def seeds(quick, slow):
    """The first always run, and the others with the slow tests."""
    marked = [pytest.param(seed, marks=pytest.mark.slow) for seed in slow]
    return pytest.mark.parametrize("seed", [*quick, *marked])


def versions_of(store):
    """What changes when a point of a store is solved again, for its file is then replaced."""
    files = Path(store).glob("point-*.nc")
    return {file.name: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


def flow_of(kind, scale=None, size=0.005):
    if kind == "layer":
        return fg.ShearLayer.tanh(scale or 1e-3, 0.002, size)
    if kind == "vortex":
        return fg.Vortex.lamb_oseen(scale or 5, 0.1 if scale else 0.04, size)
    return (fg.PipeFlow if kind == "pipe" else fg.ChannelFlow)(scale or -1e-3, size)
