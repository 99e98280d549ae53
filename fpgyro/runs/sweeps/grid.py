"""The axes of a sweep, and the cell and flow at each of its points."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import (
    CHOICES,
    PARAMETERS,
    SPREADS,
    AnyFlow,
    Cells,
    PlaneFlow,
    Swimmer,
    dimensionless,
    least,
    mean_cell,
    naming,
    recentred,
    require_noise,
    timetable,
)
from fpgyro.model.flows.plane import SIDES
from fpgyro.model.numbers import at_strength, inverse_length, with_numbers
from fpgyro.model.quantities import read_values


def _set_through(flow: AnyFlow) -> dict[str, list[str]]:
    """Each dimensionless number, and the parameters that are changed to set it."""
    pairs = zip(timetable(flow), naming.setting_names(flow), strict=True)
    parameters = (
        ["reorientation_time"],
        ["speed"],
        [x.driver and names.get(x.driver, x.driver) for (_, x), names in pairs],
    )
    return dict(zip(dimensionless(Swimmer.paper(), flow)._fields, parameters, strict=True))


def axis_names(flow: AnyFlow) -> list[str]:
    """What can be swept in this flow."""
    numbers = [name for name, through in _set_through(flow).items() if any(through)]
    return [*PARAMETERS, *naming.settings(flow), *SPREADS, *numbers]


@dataclass(frozen=True)
class Grid:
    """A base model, and the values that each axis takes."""

    cells: Cells
    flow: AnyFlow
    axes: dict[str, list[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def points(self) -> Iterator[dict[str, Any]]:
        """Every combination, with the last axis changing fastest."""
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))

    def model(self, point: Mapping[str, Any]) -> tuple[Cells, AnyFlow]:
        """The cells and the flow at a point. A culture moves with its mean."""
        mean, flow = self._mean_model(point)
        spreads = {name: point[name] for name in SPREADS if name in point}
        return recentred(self.cells, mean, **spreads), flow

    def _mean_model(self, point: Mapping[str, Any]) -> tuple[Swimmer, AnyFlow]:
        """The base with a point's parameters, and then with its dimensionless numbers."""
        cell = {name: point[name] for name in PARAMETERS if name in point}
        swimmer, flow = replace(mean_cell(self.cells), **cell), naming.changed(self.flow, **point)
        *_, strength = names = (numbers := dimensionless(swimmer, flow))._fields
        if not point.keys() & set(names):
            return swimmer, flow
        require_noise(swimmer, "finite stability or epsilon")
        stability, epsilon, _ = map(point.get, names, numbers)
        if strength in point:
            if not inverse_length(flow) and not {"epsilon", "speed"} & set(point):
                raise InputError(
                    f"{strength} is swept at the base's epsilon, which is 0. Let the base spin."
                )
            flow = at_strength(flow, point[strength], swimmer)
        kept = "speed" in point or not (inverse_length(flow) or "epsilon" in point)
        return with_numbers(swimmer, flow, stability, None if kept else epsilon), flow


def _values(name: str, given: Any, flow: AnyFlow) -> list[Any]:
    if name not in (known := axis_names(flow)):
        raise InputError(f"{name!r} cannot be swept here. Use one of {', '.join(known)}.")
    values: list[Any]
    if name in CHOICES:
        words = [given] if isinstance(given, str) else given
        allowed = list(SIDES) if name == "wall" and isinstance(flow, PlaneFlow) else CHOICES[name]
        values = [units.choice(word, name, allowed) for word in words]
    else:
        units.limit_length(given, name, units.LONGEST)
        is_number = name in _set_through(flow)
        numbers = (
            units.array(given, name, "number")
            if is_number
            else read_values(naming.meaning(name, flow), given, name)
        )
        if numbers.ndim > 1:
            raise InputError(f"{name} must be a flat list, but has shape {numbers.shape}.")
        values = numbers.ravel().tolist()
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} must have one or more values, and none twice.")
    return values


def make_grid(cells: Cells, flow: AnyFlow, axes: Mapping[str, Any]) -> Grid:
    """Check a user's axes."""
    if not isinstance(axes, Mapping) or not axes:
        raise InputError("axes must name one or more parameters, as in {'frequency': [4, 5, 7]}.")
    grid = Grid(cells, flow, {name: _values(name, given, flow) for name, given in axes.items()})
    for number, parameters in _set_through(flow).items():
        if number in axes and (both := [name for name in parameters if name in axes]):
            raise InputError(f"{number} is set through {both[0]}. Sweep only one of the two.")
    if (count := math.prod(grid.shape)) > units.LONGEST:
        raise InputError(f"axes make {count:,} points, above the limit of {units.LONGEST:,}.")
    # A slip of units should not cost a sweep.
    for name in grid.axes.keys() - _set_through(flow).keys():
        for value in (min(grid.axes[name]), max(grid.axes[name])):
            grid.model({name: value})
    if not axes.keys() & {"wall", "translational_diffusivity"}:  # or only some points may fail
        flow.domain.wall.check(least(cells, "translational_diffusivity"))
    return grid
