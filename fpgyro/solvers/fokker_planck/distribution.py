"""The whole distribution on a grid of angles."""

import numpy as np

from fpgyro.errors import InputError
from fpgyro.results.bins import MAX_RESULT
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.request import Request
from fpgyro.theory.harmonics import Harmonics
from fpgyro.units import Array


def angle_grid(request: Request, degree: int) -> dict[str, Array]:
    """Even steps in θ and ψ, with weights in θ that integrate every mode exactly."""

    def midpoints(count: int, first: float) -> Array:
        return first + (np.pi - first) * (np.arange(count) + 0.5) / count

    if request.domain.directions == 2:
        theta = midpoints(max(72, 2 * degree + 2), -np.pi)
        grid = {"theta": theta, "angle_weight": np.full(theta.size, 2 * np.pi / theta.size)}
    else:
        count = max(24, 2 * (degree // 2) + 4)
        theta, waves = midpoints(count, 0), np.arange(1, count // 2 + 1)[:, None]
        fejer = 2 / count * (1 - 2 * (np.cos(2 * waves * theta) / (4 * waves**2 - 1)).sum(axis=0))
        grid = {"theta": theta, "psi": np.linspace(-np.pi, np.pi, count, endpoint=False)}
        grid["angle_weight"] = fejer * 2 * np.pi / count
    values = np.size(getattr(request, "times", 0)) * (request.edges.size - 1)
    values *= theta.size ** (request.domain.directions - 1)
    if values > MAX_RESULT:
        raise InputError(
            f"distribution=True would hold {values:,} values, above the limit of {MAX_RESULT:,}. "
            "Ask for fewer times or edges."
        )
    return grid


def binned_modes(system: FokkerPlanckSystem, request: Request) -> LinearMap:
    """The map from states to the mean of every mode over every bin, flattened."""
    edges, volumes = request.scaled_edges, request.domain.volumes(request.edges)[:, None]
    inside_even, inside_odd = (space.enclosing(edges) for space in system.spaces)

    def record(states: Array) -> Array:
        pairs = zip(*system.parts(states), strict=True)
        inside = np.stack([np.hstack([inside_even(even), inside_odd(odd)]) for even, odd in pairs])
        return (np.diff(inside, axis=1) / volumes).reshape(len(states), -1)

    return record


def on_grid(harmonics: Harmonics, modes: Array, grid: dict[str, Array]) -> Array:
    """`binned_modes` summed at the grid's angles, per radian or steradian."""
    if "psi" in grid:
        values = harmonics.values(grid["theta"][:, None], grid["psi"]) / (4 * np.pi)
    else:
        values = harmonics.values(grid["theta"], np.zeros(1)) / (2 * np.pi)
    return np.tensordot(modes.reshape(len(modes), -1, values.shape[-1]), values, (-1, -1))
