"""The radial bins of the output."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import GEOMETRIES, Cells, Culture, Flow, Swimmer
from fpgyro.model.culture import mean_cell, narrowing, only_swim, sample
from fpgyro.model.geometry import Geometry
from fpgyro.theory.gaussian import axial_width
from fpgyro.units import Array, Measure

MAX_TIMES = 50_000
MAX_EDGES = 100_001
MAX_VALUES = 15_000_000

COUNT = 180
_AT_THE_AXIS, _AT_A_WALL = 8, 6  # times that the width of the default bins halves

_ACROSS_CORE = 10  # bins in one standard deviation of the core, at least
_NARROWEST_CORE = 1e-5
_NOISE_FREE_CORE = 1e-2


def _own_core(swimmer: Swimmer, flow: Flow, narrower: float = 1.0) -> float:
    noise = swimmer.rotational_diffusivity
    cell = swimmer if noise else replace(swimmer, rotational_diffusivity=1e-15)
    width = min(axial_width(cell, phase) for phase in flow.phases)
    if width < math.inf and not (noise and width):  # it narrows for ever
        return _NOISE_FREE_CORE
    return max(narrower * width / flow.size, _NARROWEST_CORE)


def core_width(cells: Cells, flow: Flow) -> float:
    """The width of the steady core, in units of R. In a culture, that of the narrower ones."""
    swimmer = mean_cell(cells)
    if not isinstance(cells, Culture) or (swimmer.stability and only_swim(cells)):
        return _own_core(swimmer, flow, narrowing(cells))
    # The mean cell may have no core where others do.
    cores = sorted(core for cell in sample(cells) if (core := _own_core(cell, flow)) < math.inf)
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
    """Distances from it that split the even bins there. Widths halve after every eight edges."""
    steps = 2.0 ** -np.arange(1, halvings + 1)[:, None]
    cuts = np.union1d(steps * np.arange(8, 16), steps[-1] * np.arange(8))
    return cuts[cuts % 1 > 0] / COUNT


def default_edges(space: Geometry) -> Array:
    """In units of R. They depend on the vessel alone, so that any two runs in it can be subtracted.

    They are even, with more toward an axis and a wall, to show a core or a boundary layer.
    """
    ends = [np.abs(wall + _toward_an_end(_AT_A_WALL)) for wall in space.walls]
    ends += [_toward_an_end(_AT_THE_AXIS)] * space.has_axis
    return np.sort(np.concatenate([np.linspace(0, 1, COUNT + 1), *ends]))


def checked_edges(edges: Measure) -> Array:
    """A user's edges in m, which must make at least one bin."""
    values = units.increasing(edges, "edges", "length", most=MAX_EDGES)
    if values.size < 2:
        raise InputError(
            f"edges = {edges!r} makes no bin. Give two or more radii, as in "
            "numpy.linspace(0, radius, 91)."
        )
    return values


def output_edges(flow: Flow, edges: Measure) -> Array:
    """The user's edges in m, checked, or the default ones."""
    if edges is None:
        return flow.size * default_edges(flow.space)
    values = flow.within(checked_edges(edges), "edges")
    if np.diff(values).min() < 1e-9 * flow.size:
        raise InputError("edges has a bin narrower than 1e-9 of the radius. Widen or drop it.")
    return values


def output_times(times: Measure) -> Array:
    """The user's times in s, checked."""
    return units.increasing(times, "times", "time", most=MAX_TIMES)


def check_size(times: int, edges: int) -> None:
    """Refuse a result that is too large to hold."""
    if times * (edges - 1) > MAX_VALUES:
        raise InputError(
            f"{times:,} times and {edges:,} edges make {times * (edges - 1):,} densities, above "
            f"the limit of {MAX_VALUES:,}. Ask for fewer times or edges."
        )


def bin_volumes(edges: Array, radius: float, geometry: str) -> Array:
    """Each bin's share of the vessel."""
    return np.diff((edges / radius) ** (GEOMETRIES[geometry].dimension - 1))
