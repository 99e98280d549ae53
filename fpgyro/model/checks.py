"""Refusals of a cell or a flow that does not suit what is asked."""

import inspect

from fpgyro.errors import InputError
from fpgyro.model.flows.base import SteadyFlow
from fpgyro.model.flows.solid_body import SolidBodyRotation
from fpgyro.model.schedule import AnyFlow, Schedule, steady_flows
from fpgyro.model.swimmer import Swimmer
from fpgyro.model.unsteady import Unsteady


def _check_unaltered(kind: type[SteadyFlow]) -> None:
    """Solvers and stores would take a user's subclass of one of our flows for that flow."""
    ours = next(cls for cls in kind.__mro__ if cls.__module__.startswith("fpgyro."))
    for cls in kind.__mro__[: kind.__mro__.index(ours)] if hasattr(ours, "name") else ():
        if own := [
            name for name, x in vars(cls).items() if inspect.isroutine(x) and name[0] != "_"
        ]:
            raise InputError(
                f"{cls.__name__} adds {own[0]} to a {ours.__name__}, which fpgyro would ignore. "
                "Make it a plain function, or give your velocity to Vortex or ShearLayer."
            )


def check_model(swimmer: Swimmer, flow: AnyFlow) -> None:
    """Refuse swapped or foreign arguments."""
    if not isinstance(swimmer, Swimmer):
        raise InputError(f"swimmer must be a Swimmer, not a {type(swimmer).__name__}.")
    if not isinstance(flow, AnyFlow):
        raise InputError(
            f"flow must be a SolidBodyRotation or another flow, not a {type(flow).__name__}."
            + " Pairs of a time and a flow go in a Schedule." * isinstance(flow, list | dict)
            + " A function of time goes in an Unsteady." * callable(flow)
        )
    for each in steady_flows(flow):
        _check_unaltered(type(each))


def require_steady(flow: AnyFlow, what: str) -> None:
    """Refuse water that changes for `what`."""
    if isinstance(flow, Schedule):
        raise InputError(
            f"A Schedule has no {what}, for its flow changes. Ask for that of one of its flows, "
            "or solve for the times that matter."
        )
    if isinstance(flow, Unsteady):
        cycle = " For its cycle, use periodic_state or dispersion."
        if not flow.period:
            cycle = "" if flow.driver else " If it repeats, give its period."
        raise InputError(f"An Unsteady flow has no {what}. Solve for the times that matter.{cycle}")


def require_one_coordinate(flow: AnyFlow, what: str) -> None:
    """Refuse a flow in two dimensions for `what`."""
    if flow.domain.column:
        instead = "Leave out the vessel's depth" if only_spins(flow) else "Use solve"
        raise InputError(f"{what} is not offered in two dimensions. {instead}.")


def only_spins(flow: AnyFlow) -> bool:
    """Whether it is solid-body rotation at all times, so that there is no shear."""
    return all(isinstance(each, SolidBodyRotation) for each in steady_flows(flow))


def require_solid_body(flow: object, what: str, remedy: str, endless: bool = True) -> None:
    """Refuse any flow but solid-body rotation for `what`, which may need an `endless` vessel."""
    if not isinstance(flow, SolidBodyRotation):
        raise InputError(
            f"{what} is for steady solid-body rotation. Give one SolidBodyRotation."
            if isinstance(flow, Unsteady)
            else f"{what} is for solid-body rotation alone: flow must be a SolidBodyRotation, not "
            f"a {type(flow).__name__}. {remedy}"
        )
    if endless:
        require_one_coordinate(flow, what)


def require_noise(swimmer: Swimmer, what: str) -> None:
    """Refuse d_r = 0 for `what`, and say where to go instead."""
    if swimmer.rotational_diffusivity == 0:
        raise InputError(
            f"rotational_diffusivity = 0 leaves no {what}: the orientations collapse to a point. "
            "Use the Particles method, or the noise-free theory (fpgyro.theory.noise_free_path)."
            + ("" if swimmer.speed else " With speed = 0, any value gives the same density.")
        )
