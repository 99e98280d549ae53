"""Options that several commands share, and the objects that they make."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal

import numpy as np
import typer

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.culture import SPREADS, Cells, Culture
from fpgyro.model.flows import SolidBodyRotation
from fpgyro.model.swimmer import Swimmer
from fpgyro.solvers.method import GTD, FokkerPlanck, Method, Particles
from fpgyro.units import Array


def option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar)


Speed = Annotated[str, option("Swimming speed v_s.", "SPEED")]
ReorientationTime = Annotated[str, option("Gyrotactic time B.", "TIME")]
RotationalDiffusivity = Annotated[str, option("Rotational diffusivity d_r.", "RATE")]
Elongation = Annotated[float, option("Bretherton's alpha: 0 for spheres, 1 for rods.", "ALPHA")]
SpeedSpread = Annotated[
    float, option("Standard deviation over the mean of log-normal speeds, 0 to 1.", "SPREAD")
]
ReorientationTimeSpread = Annotated[float, option("The same for B.", "SPREAD")]
Frequency = Annotated[str, option("Turns per second, or with a unit: 420rpm.", "FREQUENCY")]
Radius = Annotated[str, option("Inner radius R of the vessel.", "LENGTH")]
Gravity = Annotated[str, option("Gravity g.", "ACCELERATION")]
Geometry = Annotated[Literal["cylinder", "planar"], option("The experiment, or the paper's slab.")]
Duration = Annotated[str, option("Length of the run.", "TIME")]
Interval = Annotated[str, option("Time between frames.", "TIME")]
MethodName = Annotated[
    Literal["fp", "gtd", "particles"],
    option("The full Fokker-Planck equation, the reduced one, or Monte Carlo."),
]
Closure = Annotated[Literal["local", "paper"] | None, option("For gtd; local by default.")]
Tolerance = Annotated[
    float | None, option("Bound on the error in the enclosed fraction; 1e-4 by default.")
]
SheetThickness = Annotated[str | None, option("Of the light sheet; thin by default.", "LENGTH")]
Count = Annotated[float | None, option("Number of particles; 100000 by default.", "N")]
TimeStep = Annotated[str | None, option("Step for particles; chosen by default.", "TIME")]
Seed = Annotated[int | None, option("Seed for particles; drawn and recorded by default.")]

PAPER_SPEED, PAPER_REORIENTATION, PAPER_DIFFUSIVITY = "100um/s", "7.5s", "0.067/s"
GRAVITY = "9.8m/s^2"

# A bare number is in SI units. Above these values it was surely meant in another.
_SUSPICIOUS = {
    "speed": (0.01, "m/s", "um/s"),
    "peak_velocity": (1.0, "m/s", "mm/s"),
    **dict.fromkeys(
        ["radius", "half_width", "depth", "thickness", "height", "core_radius"], (1.0, "m", "mm")
    ),
    "pixel_size": (1e-3, "m", "mm"),
    "gravity": (100.0, "m/s^2", "cm/s^2"),
    "window": (1.0, "m", "mm"),
    "frequency": (100.0, "Hz", "rpm"),
}


def bare(text: str) -> float | None:
    """The number, if `text` has no unit."""
    try:
        return float(text)
    except ValueError:
        return None


def plausible(name: str, text: str) -> str:
    """`text`, unless it is a bare number that looks like a slip of units."""
    number = bare(text)
    largest, unit, likely = _SUSPICIOUS.get(name, (math.inf, "", ""))
    if number is not None and largest <= abs(number) < math.inf:
        raise InputError(
            f"{name} = {text} means {text} {unit}, because bare numbers are in SI units. Did you "
            f"mean {text}{likely}? If not, write the unit."
        )
    return text


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option. Names may have hyphens for underscores."""
    pairs: dict[str, str] = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        name = name.replace("-", "_")
        if not value or name in pairs:
            raise InputError(f"{flag} {text} cannot be used. Write NAME=VALUE, once for each name.")
        pairs[name] = value
    return pairs


def cells(options: Mapping[str, Any]) -> Cells:
    """The cell, or a culture about it, from all of a command's options."""
    given = {each.name: options[each.name] for each in fields(Swimmer) if each.name in options}
    given["speed"] = plausible("speed", given["speed"])
    swimmer = Swimmer(**given)
    spreads = [options[name] for name in SPREADS]
    return Culture(swimmer, *spreads) if any(spreads) else swimmer


def vessel(frequency: str, radius: str, geometry: str, gravity: str) -> SolidBodyRotation:
    frequency, radius = plausible("frequency", frequency), plausible("radius", radius)
    return SolidBodyRotation(frequency, radius, geometry, plausible("gravity", gravity))


def frames(duration: str, interval: str) -> Array:
    """Output times from 0 to the duration, which is always the last."""
    from fpgyro.results import bins

    end = units.scalar(duration, "--duration", "time", positive=True)
    step = units.scalar(interval, "--interval", "time", positive=True)
    if end / step >= bins.MAX_TIMES:
        raise InputError(
            f"--duration {duration} with --interval {interval} makes {end / step + 1:.3g} frames, "
            f"above the limit of {bins.MAX_TIMES:,}. Use a longer interval."
        )
    return np.append(step * np.arange(math.ceil(end / step * (1 - 1e-9))), end)


def method(name: str, **given: Any) -> Method:
    """The method, with the options that were given. Another method's option is an error."""
    kind, allowed = {
        "fp": (FokkerPlanck, {"tolerance"}),
        "gtd": (GTD, {"tolerance", "closure"}),
        "particles": (Particles, {"count", "time_step", "seed"}),
    }[name]
    given = {key: value for key, value in given.items() if value is not None}
    for key in given.keys() - allowed:
        owner = {"closure": "gtd", "tolerance": "fp or gtd"}.get(key, "particles")
        raise InputError(
            f"--{key.replace('_', '-')} has no effect with --method {name}. Drop it, or use "
            f"--method {owner}."
        )
    return kind(**given)
