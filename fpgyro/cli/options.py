"""Options that several commands share, and the objects that they make."""

import math
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import typer

import fpgyro as fg
from fpgyro import units
from fpgyro.cli.groups import Group, given_for
from fpgyro.errors import InputError
from fpgyro.model import Cells, Culture, SolidBodyRotation, Swimmer
from fpgyro.model.quantities import LENGTHS
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.results.files import matches
from fpgyro.units import MAX_TIMES, Array


def option(text: str, metavar: str | None = None, default: Any = None) -> Any:
    """A default of ``...`` makes it required."""
    return typer.Option(default, help=text, metavar=metavar)


ClosureName = Literal["local", "gradient", "pedley-kessler", "paper"]

PAPER_GRAVITY = "9.8m/s^2"

GRAVITY = option("Gravity g.", "ACCELERATION", PAPER_GRAVITY)
DURATION = option("Length of the run.", "TIME", "900s")
INTERVAL = option("Time between frames.", "TIME", "15s")
CLOSURE = option("For gtd; by default local in the vessel, and gradient in shear.")
CORRELATION_TIME = option("For pedley-kessler; by default, as in still water.", "TIME")
DISPERSION = typer.Option(
    False,
    "--dispersion",
    help="Of the drift and the dispersivity along the stream: at long times, or over a --duration.",
)
TOLERANCE = option("Bound on the error in the enclosed fraction; 1e-4 by default, 1e-3 in a plane.")
SHEET_THICKNESS = option("Of the light sheet; thin by default.", "LENGTH")

# A bare number is in SI units. Above these values it was surely meant in another.
_SUSPICIOUS = {
    "speed": (0.01, "m/s", "um/s"),
    "sinking_speed": (1e-3, "m/s", "um/s"),
    "translational_diffusivity": (1e-4, "m^2/s", "um^2/s"),
    "peak_velocity": (1.0, "m/s", "mm/s"),
    **dict.fromkeys(LENGTHS, (1.0, "m", "mm")),
    "pixel_size": (1e-3, "m", "mm"),
    "gravity": (100.0, "m/s^2", "cm/s^2"),
    "window": (1.0, "m", "mm"),
    "mean_velocity": (1.0, "m/s", "mm/s"),
    "viscosity": (0.01, "m^2/s", "mm^2/s"),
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


def named_files(paths: list[Path]) -> list[Path]:
    """With patterns expanded, as the shells of Windows do not."""
    found = []
    for path in paths:
        found += [path] if path.exists() else matches(str(path.expanduser())) or [path]
    return found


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


def _cells(
    speed: str = option("Swimming speed v_s.", "SPEED", "100um/s"),
    reorientation_time: str = option("Gyrotactic time B; inf for no bias.", "TIME", "7.5s"),
    rotational_diffusivity: str = option("Rotational diffusivity d_r.", "RATE", "0.067/s"),
    speed_spread: float = option(
        "Standard deviation over the mean of log-normal speeds, 0 to 1.", "SPREAD", 0.0
    ),
    reorientation_time_spread: float = option("The same for B.", "SPREAD", 0.0),
    elongation: float = option("Bretherton's alpha: 0 for spheres, 1 for rods.", "ALPHA", 0.0),
    sinking_speed: str = option("Sinking speed w; negative to rise.", "SPEED", "0um/s"),
    translational_diffusivity: str = option(
        "Translational diffusivity D_t, such as 500um^2/s.", "DIFFUSIVITY", "0um^2/s"
    ),
) -> Cells:
    cell = Swimmer(
        plausible("speed", speed),
        reorientation_time,
        rotational_diffusivity,
        elongation,
        plausible("sinking_speed", sinking_speed),
        plausible("translational_diffusivity", translational_diffusivity),
    )
    spreads = speed_spread, reorientation_time_spread
    return Culture(cell, *spreads) if any(spreads) else cell


def _method(
    method: Literal["fp", "gtd", "particles"] = option(
        "The full Fokker-Planck equation, the reduced one, or Monte Carlo.", default="fp"
    ),
    closure: ClosureName | None = CLOSURE,
    correlation_time: str | None = CORRELATION_TIME,
    tolerance: float | None = TOLERANCE,
    count: float | None = option("Number of particles; 100000 by default.", "N"),
    time_step: str | None = option("Step for particles; chosen by default.", "TIME"),
    seed: int | None = option("Seed for particles; drawn and recorded by default."),
) -> Any:
    options = dict(locals())
    kinds: dict[str, Any] = {"fp": fg.FokkerPlanck, "gtd": fg.GTD, "particles": fg.Particles}
    return kinds[method](**given_for("method", kinds, options))


CELLS: Any = Group(_cells)
SPHERES: Any = Group(_cells, without=("elongation",))
METHOD: Any = Group(_method)
PARTICLES: Any = Group(
    partial(_method, "particles"), without=("closure", "correlation_time", "tolerance")
)


def vessel(
    frequency: str,
    radius: str,
    geometry: str,
    gravity: str,
    wall: str = DEFAULT_WALL,
    depth: str | None = None,
) -> SolidBodyRotation:
    frequency, radius = plausible("frequency", frequency), plausible("radius", radius)
    return SolidBodyRotation(
        frequency,
        radius,
        geometry,
        plausible("gravity", gravity),
        wall=wall,
        depth=depth and plausible("depth", depth),
    )


def frames(duration: str, interval: str) -> Array:
    """Output times from 0 to the duration, which is always the last."""
    end = units.scalar(duration, "--duration", "time", positive=True)
    step = units.scalar(interval, "--interval", "time", positive=True)
    if end / step >= MAX_TIMES:
        raise InputError(
            f"--duration {duration} with --interval {interval} makes {end / step + 1:.3g} frames, "
            f"above the limit of {MAX_TIMES:,}. Use a longer interval."
        )
    return np.append(step * np.arange(math.ceil(end / step * (1 - 1e-9))), end)
