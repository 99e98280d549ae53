"""The bins of the output."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import AnyFlow, Cells, Culture, Domain, SolidBodyRotation, domains, sample
from fpgyro.theory.gaussian import axial_width
from fpgyro.units import MAX_TIMES, Array, Measure

MAX_VALUES = 15_000_000  # of one run's density, of which a solver holds several
MAX_RESULT = 82_000_000  # of any one variable in a result

COUNT, _IN_A_PLANE = 180, 100
_AT_THE_AXIS, _AT_A_WALL = 8, 6  # times that the width of the default bins halves

_ACROSS_CORE = 10  # bins in one standard deviation of the core, at least


def core_width(cells: Cells, flow: SolidBodyRotation) -> float:
    """The width of the steady core, in units of R. In a culture, that of the narrowest tenth."""
    some = sample(cells) if isinstance(cells, Culture) else [cells]
    widths = (axial_width(cell, flow) for cell in some if cell.rotational_diffusivity)
    cores = sorted(width / flow.size for width in widths if 0 < width < math.inf)
    return cores[len(cores) // 10] if cores else math.inf


def scaled_edges(core: float, count: int = COUNT) -> Array:
    """Edges from 0 to 1: even if that resolves the core, and otherwise stretched as a sinh."""
    even = np.linspace(0, 1, count + 1)
    squeeze = COUNT * core / _ACROSS_CORE
    if squeeze > 0.999:
        return even
    stretch = optimize.brentq(lambda s: s / math.sinh(s) - squeeze, 1e-3, 50)
    return np.append(np.sinh(stretch * even[:-1]) / math.sinh(stretch), 1.0)


def _toward_an_end(halvings: int) -> Array:
    """Distances from an end that split the even bins there. Widths halve every eight edges."""
    steps = 2.0 ** -np.arange(1, halvings + 1)[:, None]
    cuts = np.union1d(steps * np.arange(8, 16), steps[-1] * np.arange(8))
    return cuts[cuts % 1 > 0] / COUNT


def default_edges(domain: Domain) -> Array:
    """In units of R. They depend on the vessel alone, so that any two runs in it can be subtracted.

    They are even, with more toward an axis and a wall, to show a core or a boundary layer.
    """
    ends = [np.abs(wall + _toward_an_end(_AT_A_WALL)) for wall in domain.walls]
    ends += [_toward_an_end(_AT_THE_AXIS)] * domain.has_axis
    return np.sort(np.concatenate([np.linspace(0, 1, COUNT + 1), *ends]))


def checked_edges(edges: Measure) -> Array:
    """A user's edges in m, which must make at least one bin."""
    values = units.increasing(edges, "edges", "length", most=units.LONGEST + 1)
    if values.size < 2:
        raise InputError(
            f"edges = {edges!r} makes no bin. Give two or more, as in numpy.linspace(0, 0.018, 91)."
        )
    return values


def output_edges(domain: Domain, edges: Measure) -> Array:
    """The user's edges in m, checked, or the default ones."""
    if edges is None:
        return domain.size * default_edges(domain)
    values = domain.within(checked_edges(edges), "edges")
    if np.diff(values).min() < 1e-9 * domain.size:
        raise InputError(
            f"edges has a bin narrower than 1e-9 of the {domain.size_name}. Widen or drop it."
        )
    return values


def default_grid(flow: AnyFlow) -> list[Array]:
    """The default edges along each coordinate, in units of its size. In two they are even."""
    even = np.arange(_IN_A_PLANE + 1) / _IN_A_PLANE
    return [even, even] if flow.domain.column else [default_edges(flow.domain)]


def output_grid(flow: AnyFlow, edges: Any) -> list[Array]:
    """The `output_edges` along each of a flow's coordinates."""
    if not flow.domain.column:
        return [output_edges(flow.domain, edges)]
    names, given = [x.coordinate for x in domains(flow)], {} if edges is None else edges
    if not isinstance(given, Mapping) or given.keys() - names:
        raise InputError(
            f"edges = {edges!r:.60} must give those of either coordinate or of both, as in "
            f"edges={{{names[0]!r}: [...], 'z': [...]}}."
        )
    pairs = zip(domains(flow), default_grid(flow), strict=True)
    return [output_edges(x, given.get(x.coordinate, x.size * even)) for x, even in pairs]


def as_given(flow: AnyFlow, grid: list[Array]) -> Any:
    """The reverse of `output_grid`."""
    named = {each.coordinate: grid[i] for i, each in enumerate(domains(flow))}
    return named if flow.domain.column else grid[0]


def output_times(times: Measure) -> Array:
    """The user's times in s, checked."""
    return units.increasing(times, "times", "time", most=MAX_TIMES)


def check_size(times: int, *edges: int) -> None:
    """Refuse a result that is too large to hold, with so many edges along each coordinate."""
    if (values := times * math.prod(count - 1 for count in edges)) > MAX_VALUES:
        counts = " x ".join(f"{count:,}" for count in edges)
        raise InputError(
            f"{times:,} times and {counts} edges make {values:,} densities, above "
            f"the limit of {MAX_VALUES:,}. Ask for fewer times or edges."
        )
