"""The options that choose a flow, and the flow that they make."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from fpgyro.cli.options import GRAVITY, option, plausible
from fpgyro.errors import InputError
from fpgyro.model.flows import ChannelFlow, Flow, PipeFlow, ShearLayer, SolidBodyRotation, Vortex

# What makes each flow, and the defaults of an example.
_FLOWS: dict[str, tuple[Callable[..., Flow], dict[str, str]]] = {
    "solid-body": (SolidBodyRotation, {"frequency": "7Hz", "radius": "18mm"}),
    "pipe": (PipeFlow, {"peak_velocity": "-1mm/s", "radius": "5mm"}),
    "channel": (ChannelFlow, {"peak_velocity": "-1mm/s", "half_width": "5mm"}),
    "layer": (ShearLayer.tanh, {"peak_velocity": "2mm/s", "thickness": "2mm", "depth": "15mm"}),
    "vortex": (Vortex.lamb_oseen, {"frequency": "5Hz", "core_radius": "0.1m", "radius": "10mm"}),
}
_OWN = {name: list(inspect.signature(make).parameters) for name, (make, _) in _FLOWS.items()}


def _option(name: str, text: str, metavar: str, default: str = "") -> Any:
    """Its help names the flows that have it, and its default in each."""
    uses = (f"{kind} ({_FLOWS[kind][1].get(name, default)})" for kind in _OWN if name in _OWN[kind])
    return option(f"{text} For {', '.join(uses)}.", metavar)


Name = Annotated[
    Literal["solid-body", "pipe", "channel", "layer", "vortex"],
    option("The layer is a tanh profile, and the vortex is Lamb-Oseen's."),
]
Geometry = Annotated[
    Literal["cylinder", "planar"] | None,
    _option("geometry", "The experiment, or the paper's slab.", "cylinder|planar", "cylinder"),
]
Frequency = Annotated[
    str | None, _option("frequency", "Turns per second, or with a unit: 420rpm.", "FREQUENCY")
]
Radius = Annotated[str | None, _option("radius", "Inner radius R.", "LENGTH")]
Gravity = Annotated[str | None, _option("gravity", "Gravity g.", "ACCELERATION", GRAVITY)]
PeakVelocity = Annotated[
    str | None, _option("peak_velocity", "Of the water; positive upward in a pipe.", "SPEED")
]
HalfWidth = Annotated[str | None, _option("half_width", "From mid-plane to wall.", "LENGTH")]
Depth = Annotated[str | None, _option("depth", "From floor to surface.", "LENGTH")]
Thickness = Annotated[str | None, _option("thickness", "The length in the tanh.", "LENGTH")]
Height = Annotated[str | None, _option("height", "Of the strongest shear.", "LENGTH", "mid-depth")]
CoreRadius = Annotated[str | None, _option("core_radius", "Of the vortex's core.", "LENGTH")]


def chosen_flow(options: Mapping[str, Any]) -> Flow:
    """From all of a command's options. Another flow's option is an error."""
    name = options["flow"]
    given = {key: options[key] for own in _OWN.values() for key in own if options[key] is not None}
    for key in sorted(given.keys() - _OWN[name]):
        owners = " or ".join(kind for kind, own in _OWN.items() if key in own)
        raise InputError(
            f"--{key.replace('_', '-')} has no effect with --flow {name}. Drop it, or use "
            f"--flow {owners}."
        )
    make, defaults = _FLOWS[name]
    return make(**defaults | {key: plausible(key, text) for key, text in given.items()})
