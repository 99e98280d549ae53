"""The closures, one to a file. To add one, list it in `CLOSURES`."""

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import AnyFlow, only_spins, require_solid_body, steady_flows
from fpgyro.theory.closures.base import Closure
from fpgyro.theory.closures.gradient import Gradient
from fpgyro.theory.closures.local import Local
from fpgyro.theory.closures.paper import Paper
from fpgyro.theory.closures.pedley_kessler import PedleyKessler
from fpgyro.units import Measure

CLOSURES = {kind.name: kind for kind in (Local, Gradient, PedleyKessler, Paper)}

LOCAL = Local()


def closure_named(name: str | None, correlation_time: Measure = None) -> Closure:
    """The closure that a user asked for. Without a name it is `local`, until the flow is known."""
    kind = Local if name is None else CLOSURES[units.choice(name, "closure", list(CLOSURES))]
    if correlation_time is None:
        return kind()
    if kind is not PedleyKessler:
        raise InputError(
            f"correlation_time = {correlation_time!r} has no effect with closure = {name!r}. "
            f"Leave it out, or use {PedleyKessler.name!r}."
        )
    return PedleyKessler(units.optional_size(correlation_time, "correlation_time", "time"))


def closure_for(flow: AnyFlow, name: str | None, correlation_time: Measure = None) -> Closure:
    """A user's closure in a flow. In shear the default is `gradient`, which sees how it traps."""
    if name is None and not only_spins(flow):
        name = Gradient.name
    for each in steady_flows(flow) if name == Paper.name else ():
        require_solid_body(each, "closure = 'paper'", "Use the 'local' closure.", endless=False)
    return closure_named(name, correlation_time)


def compared_closures(flow: AnyFlow) -> list[Closure]:
    """The closures that are shown side by side, unless others are asked for."""
    return [LOCAL, Paper() if only_spins(flow) else Gradient()]
