"""The options that choose a flow, and the flow that they make."""

from collections.abc import Callable
from typing import Any, Literal

from fpgyro.cli.groups import Group, given_for, takers
from fpgyro.cli.options import PAPER_GRAVITY, WALL, Wall, option, plausible
from fpgyro.model import ChannelFlow, Flow, PipeFlow, ShearLayer, SolidBodyRotation, Vortex

# What makes each flow, and the defaults of an example.
_FLOWS: dict[str, tuple[Callable[..., Flow], dict[str, str]]] = {
    "solid-body": (SolidBodyRotation, {"frequency": "7Hz", "radius": "18mm"}),
    "pipe": (PipeFlow, {"peak_velocity": "-1mm/s", "radius": "5mm"}),
    "channel": (ChannelFlow, {"peak_velocity": "-1mm/s", "half_width": "5mm"}),
    "layer": (ShearLayer.tanh, {"peak_velocity": "2mm/s", "thickness": "2mm", "depth": "15mm"}),
    "vortex": (Vortex.lamb_oseen, {"frequency": "5Hz", "core_radius": "0.1m", "radius": "10mm"}),
}
_MAKERS = {name: make for name, (make, _) in _FLOWS.items()}


def _option(name: str, text: str, metavar: str = "LENGTH", default: str = "") -> Any:
    """Its help names the flows that have it, and its default in each."""
    uses = (f"{kind} ({_FLOWS[kind][1].get(name, default)})" for kind in takers(_MAKERS, name))
    return option(f"{text} For {', '.join(uses)}.", metavar)


def _flow(
    flow: Literal["solid-body", "pipe", "channel", "layer", "vortex"] = option(
        "The layer is a tanh profile, and the vortex is Lamb-Oseen's.", default="solid-body"
    ),
    geometry: Literal["cylinder", "planar"] | None = _option(
        "geometry", "The experiment, or the paper's slab.", "cylinder|planar", "cylinder"
    ),
    frequency: str | None = _option(
        "frequency", "Turns per second, or with a unit: 420rpm.", "FREQUENCY"
    ),
    radius: str | None = _option("radius", "Inner radius R."),
    gravity: str | None = _option("gravity", "Gravity g.", "ACCELERATION", PAPER_GRAVITY),
    peak_velocity: str | None = _option(
        "peak_velocity", "Of the water; positive upward in a pipe.", "SPEED"
    ),
    half_width: str | None = _option("half_width", "From mid-plane to wall."),
    depth: str | None = _option("depth", "From floor to surface."),
    thickness: str | None = _option("thickness", "The length in the tanh."),
    height: str | None = _option("height", "Of the strongest shear.", default="mid-depth"),
    core_radius: str | None = _option("core_radius", "Of the vortex's core."),
    wall: Wall = WALL,
    orientations: Literal["sphere", "circle"] | None = _option(
        "orientations", "On the circle, cells point only in one plane.", "sphere|circle", "sphere"
    ),
) -> Flow:
    given = given_for("flow", _MAKERS, locals())
    make, defaults = _FLOWS[flow]
    return make(**defaults | {key: plausible(key, text) for key, text in given.items()})


FLOW: Any = Group(_flow)
