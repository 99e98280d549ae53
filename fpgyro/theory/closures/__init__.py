"""The closures, one to a file. To add one, list it in `CLOSURES`."""

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import Flow
from fpgyro.theory.closures.base import Closure
from fpgyro.theory.closures.gradient import Gradient
from fpgyro.theory.closures.local import Local
from fpgyro.theory.closures.paper import Paper
from fpgyro.theory.closures.pedley_kessler import PedleyKessler
from fpgyro.units import Measure

CLOSURES = {kind.name: kind for kind in (Local, Gradient, PedleyKessler, Paper)}

LOCAL = Local()


def closure_named(name: str, correlation_time: Measure = None) -> Closure:
    """The one that a user asked for."""
    kind = CLOSURES[units.choice(name, "closure", list(CLOSURES))]
    if correlation_time is None:
        return kind()
    if kind is not PedleyKessler:
        raise InputError(
            f"correlation_time = {correlation_time!r} has no effect with closure = {name!r}. "
            f"Leave it out, or use {PedleyKessler.name!r}."
        )
    return PedleyKessler(units.optional_size(correlation_time, "correlation_time", "time"))


def default_closures(flow: Flow) -> list[Closure]:
    """Those that are shown unless others are asked for: ours, and in its own flow the paper's."""
    return [LOCAL, Paper()] if Paper.suits(flow) else [LOCAL]
