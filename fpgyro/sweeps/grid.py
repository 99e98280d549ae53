"""The axes of a sweep, and the cell and flow at each of its points."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from fpgyro import units
from fpgyro.cultures import SPREADS, Cells, mean_cell, recentred
from fpgyro.errors import InputError
from fpgyro.parameters import (
    DIMENSION,
    QUANTITIES,
    Dimensionless,
    SolidBodyRotation,
    Swimmer,
    dimensionless,
    from_dimensionless,
    require_noise,
)

MAX_POINTS = 100_000

# Each dimensionless number, and the parameter that is changed to set it.
_SET_THROUGH = {"stability": "reorientation_time", "epsilon": "speed", "gamma_radius": "frequency"}

AXES = (*QUANTITIES, *SPREADS, "geometry", *_SET_THROUGH)


@dataclass(frozen=True)
class Grid:
    """A base model, and the values that each axis takes."""

    cells: Cells
    flow: SolidBodyRotation
    axes: dict[str, list[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def points(self) -> Iterator[dict[str, Any]]:
        """Every combination, with the last axis changing fastest."""
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))

    def model(self, point: Mapping[str, Any]) -> tuple[Cells, SolidBodyRotation]:
        """The cells and the flow at a point. A culture moves with its mean."""
        mean, flow = self._mean_model(point)
        spreads = {name: point[name] for name in SPREADS if name in point}
        return recentred(self.cells, mean, **spreads), flow

    def _mean_model(self, point: Mapping[str, Any]) -> tuple[Swimmer, SolidBodyRotation]:
        """The base with a point's parameters, and then with its dimensionless numbers."""
        cell, vessel = (
            {name: point.get(name, value) for name, value in asdict(base).items()}
            for base in (mean_cell(self.cells), self.flow)
        )
        swimmer, flow = Swimmer(**cell), SolidBodyRotation(**vessel)
        numbers = {name: point[name] for name in Dimensionless._fields if name in point}
        if not numbers:
            return swimmer, flow
        require_noise(swimmer, "finite stability or epsilon")
        wanted = dimensionless(swimmer, flow)._replace(**numbers)
        if "gamma_radius" in numbers and not flow.gamma and not {"epsilon", "speed"} & set(point):
            raise InputError(
                "gamma_radius is swept at the base's epsilon, which is 0. Let the base spin."
            )
        if numbers.get("epsilon") and not wanted.gamma_radius:
            raise InputError(f"epsilon = {wanted.epsilon:g} needs rotation, but gamma_radius is 0.")
        if "speed" in point:  # the axis must keep its value, so ε goes free
            focusing = swimmer.speed * wanted.gamma_radius / flow.radius
            wanted = wanted._replace(epsilon=focusing / swimmer.rotational_diffusivity)
        return from_dimensionless(wanted, swimmer, flow)


def _values(name: str, given: Any) -> list[Any]:
    if name not in AXES:
        raise InputError(f"{name!r} cannot be swept. Use one of {', '.join(AXES)}.")
    values: list[Any]
    if name == "geometry":
        words = [given] if isinstance(given, str) else given
        values = [units.choice(word, name, list(DIMENSION)) for word in words]
    else:
        units.limit_length(given, name, MAX_POINTS)
        numbers = units.array(given, name, QUANTITIES.get(name, ("number",))[0])
        if numbers.ndim > 1:
            raise InputError(f"{name} must be a flat list, but has shape {numbers.shape}.")
        values = numbers.ravel().tolist()
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} must have one or more values, and none twice.")
    if name == "stability" and 0 in values:
        raise InputError("stability holds 0, which needs an infinite B. Use a small value.")
    return values


def make_grid(cells: Cells, flow: SolidBodyRotation, axes: Mapping[str, Any]) -> Grid:
    """Check a user's axes."""
    if not isinstance(axes, Mapping) or not axes:
        raise InputError("axes must name one or more parameters, as in {'frequency': [4, 5, 7]}.")
    grid = Grid(cells, flow, {name: _values(name, given) for name, given in axes.items()})
    for number, parameter in _SET_THROUGH.items():
        if number in axes and parameter in axes:
            raise InputError(f"{number} is set through {parameter}. Sweep only one of the two.")
    if (count := math.prod(grid.shape)) > MAX_POINTS:
        raise InputError(f"axes make {count:,} points, above the limit of {MAX_POINTS:,}.")
    for name in grid.axes.keys() & {
        *QUANTITIES,
        *SPREADS,
    }:  # a slip of units should not cost a sweep
        for value in (min(grid.axes[name]), max(grid.axes[name])):
            grid.model({name: value})
    return grid
