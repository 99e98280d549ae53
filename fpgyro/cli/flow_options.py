"""The options that choose a flow, and the flow that they make."""

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, Literal

from fpgyro import units
from fpgyro.cli.groups import Group, given_for, takers
from fpgyro.cli.options import PAPER_GRAVITY, option, plausible
from fpgyro.errors import InputError
from fpgyro.model import (
    AnyFlow,
    ChannelFlow,
    PipeFlow,
    PlaneFlow,
    ShearLayer,
    SolidBodyRotation,
    VerticalFlow,
    Vortex,
)
from fpgyro.model.flows.changing import SpinUp
from fpgyro.model.walls import DEFAULT_WALL

_WAVE = {"peak_velocity": "0.6mm/s", "period": "20s"}


def _vessel(
    frequency: str,
    radius: str,
    geometry: str = "cylinder",
    gravity: str = PAPER_GRAVITY,
    wall: str = DEFAULT_WALL,
    depth: str | None = None,
    spin_up_time: str = "0",
) -> AnyFlow:
    vessel = SolidBodyRotation(frequency, radius, geometry, gravity, wall=wall, depth=depth)
    return (
        spun_up(vessel, spin_up_time)
        if units.scalar(spin_up_time, "spin_up_time", "time")
        else vessel
    )


def spun_up(vessel: SolidBodyRotation, time: str) -> SpinUp:
    if vessel.depth:
        raise InputError("A spin-up time is not offered in two dimensions. Drop it, or --depth.")
    given = vessel.frequency, vessel.radius, time, vessel.geometry, vessel.gravity
    return SpinUp(*given, wall=vessel.wall)


# What makes each flow, and the defaults of an example.
_FLOWS: dict[str, tuple[Callable[..., AnyFlow], dict[str, str]]] = {
    "solid-body": (_vessel, {"frequency": "7Hz", "radius": "18mm"}),
    "pipe": (PipeFlow, {"peak_velocity": "-1mm/s", "radius": "5mm"}),
    "channel": (ChannelFlow, {"peak_velocity": "-1mm/s", "half_width": "5mm"}),
    "oscillating-pipe": (PipeFlow.oscillating, _WAVE | {"radius": "3mm"}),
    "oscillating-channel": (ChannelFlow.oscillating, _WAVE | {"half_width": "3mm"}),
    "layer": (ShearLayer.tanh, {"peak_velocity": "2mm/s", "thickness": "2mm", "depth": "15mm"}),
    "vortex": (Vortex.lamb_oseen, {"frequency": "5Hz", "core_radius": "0.1m", "radius": "10mm"}),
    "horizontal-kolmogorov": (ShearLayer.kolmogorov, {"peak_velocity": "2mm/s", "period": "20mm"}),
    "vertical-kolmogorov": (VerticalFlow.kolmogorov, {"peak_velocity": "1mm/s", "period": "20mm"}),
    "taylor-green": (PlaneFlow.taylor_green, {"peak_velocity": "80um/s", "period": "4mm"}),
    "pipe-table": (PipeFlow.from_profile, {}),
    "vertical-table": (VerticalFlow, {}),
    "layer-table": (ShearLayer, {}),
    "vortex-table": (Vortex, {}),
    "plane-table": (PlaneFlow, {}),
}
_MAKERS = {name: make for name, (make, _) in _FLOWS.items()}

_Kind: Any = Literal[*_FLOWS]
_KIND = option(
    f"One of {', '.join(_FLOWS)}. The layer is a tanh profile, and the vortex is Lamb-Oseen's. A "
    "table comes from --velocity.",
    "NAME",
    "solid-body",
)
_COLUMN = "In --velocity, if it has several: a name, or a number counted from 1."


def _option(name: str, text: str, metavar: str = "LENGTH", default: str = "") -> Any:
    """An option whose help names the flows that have it, and its default in each."""
    defaults = {kind: _FLOWS[kind][1].get(name, default) for kind in takers(_MAKERS, name)}
    uses = (f"{kind} ({value})" if value else kind for kind, value in defaults.items())
    return option(f"{text} For {', '.join(uses)}.", metavar)


def _made(flow: str, given: dict[str, Any], columns: list[str | None]) -> AnyFlow:
    make, defaults = _FLOWS[flow]
    for name, parameter in signature(make).parameters.items():
        if parameter.default is Parameter.empty and name not in defaults | given:
            raise InputError(f"--flow {flow} needs --{name}, which has no default. Give it.")
    if "velocity" in given:
        from fpgyro.lab.tables.velocity import read_plane_table, read_velocity_table

        read = read_plane_table if make is PlaneFlow else read_velocity_table
        given["velocity"] = read(Path(given["velocity"]), *columns)
    elif any(columns):
        raise InputError("--position-column and --velocity-column need a --velocity. Drop them.")
    return make(**defaults | given)


def _flow(
    flow: _Kind = _KIND,
    velocity: str | None = _option(
        "velocity",
        "A table, headed like 'x (mm), u (mm/s)'; in a plane, with z and w. Bare numbers are SI.",
        "FILE",
    ),
    position_column: str | None = option(_COLUMN, "COLUMN"),
    velocity_column: str | None = option(_COLUMN, "COLUMN"),
    geometry: Literal["cylinder", "planar"] | None = _option(
        "geometry", "The experiment, or the paper's slab.", "cylinder|planar", "cylinder"
    ),
    frequency: str | None = _option(
        "frequency", "Turns per second, or with a unit: 420rpm.", "FREQUENCY"
    ),
    radius: str | None = _option("radius", "Inner radius R."),
    gravity: str | None = _option("gravity", "Gravity g.", "ACCELERATION", PAPER_GRAVITY),
    peak_velocity: str | None = _option("peak_velocity", "Of the water; positive upward.", "SPEED"),
    half_width: str | None = _option("half_width", "From mid-plane to wall."),
    width: str | None = _option("width", "From plate to plate."),
    period: str | None = _option(
        "period", "The length, or the time, after which the flow repeats.", "LENGTH|TIME"
    ),
    mean_velocity: str | None = _option(
        "mean_velocity", "The steady part, on the axis or the mid-plane.", "SPEED", "0"
    ),
    viscosity: str | None = _option("viscosity", "Kinematic.", "DIFFUSIVITY", "1mm^2/s"),
    spin_up_time: str | None = _option(
        "spin_up_time", "The water turns at frequency * (1 - exp(-t/TIME)).", "TIME", "0"
    ),
    depth: str | None = _option(
        "depth", "From floor to surface. The spinning vessel is endless without it."
    ),
    thickness: str | None = _option("thickness", "The length in the tanh."),
    height: str | None = _option("height", "Of the strongest shear.", default="mid-depth"),
    core_radius: str | None = _option("core_radius", "Of the vortex's core."),
    wall: Literal["reflecting", "no-flux", "periodic", "periodic-x", "periodic-z"] | None = option(
        "Reflecting by default. No-flux needs a --translational-diffusivity, and periodic a table. "
        "A plane may be periodic along x or z alone."
    ),
    orientations: Literal["sphere", "circle"] | None = _option(
        "orientations", "On the circle, cells point only in one plane.", "sphere|circle", "sphere"
    ),
) -> AnyFlow:
    options = dict(locals())
    columns = [options.pop(f"{kind}_column") for kind in ("position", "velocity")]
    given = given_for("flow", _MAKERS, options)
    meanings = {"period": "cycle"} if flow.startswith("oscillating") else {}
    return _made(
        flow, {key: plausible(meanings.get(key, key), text) for key, text in given.items()}, columns
    )


FLOW: Any = Group(_flow)
