"""Random cells at t = 0."""

import numpy as np

from fpgyro.solvers.problem import Problem
from fpgyro.units import Array


def _distances(problem: Problem, rng: np.random.Generator, count: int) -> Array:
    power, start = problem.dimension - 1, problem.start
    if np.ptp(start.n) == 0:
        return rng.random(count) ** (1 / power)
    x = np.union1d(start.x, np.linspace(0, 1, 20_001))
    n = np.interp(x, start.x, start.n)
    mass = np.append(0, np.cumsum((n[1:] + n[:-1]) * np.diff(x**power)))
    return np.interp(rng.random(count) * mass[-1], mass, x**power) ** (1 / power)


def _tilts(bias: Array, sphere: bool, rng: np.random.Generator) -> Array:
    """Angles from the bias, drawn from f ∝ exp(bias · cos θ)."""
    if np.isinf(bias).any():
        return np.zeros(bias.size)
    if not sphere:
        return rng.vonmises(0, bias)
    bias = np.maximum(bias, 1e-100)
    cosine = 1 + np.log1p(rng.random(bias.size) * np.expm1(-2 * bias)) / bias
    return np.arccos(np.clip(cosine, -1, 1))


def release(problem: Problem, rng: np.random.Generator, count: int) -> Array:
    """Rows x, y, z, p_x, p_y, p_z, with lengths in units of R."""
    sphere = problem.dimension == 3
    r = _distances(problem, rng, count)
    tilt = problem.flow.gamma_radius * r
    stability = problem.swimmer.stability if problem.orientation == "equilibrium" else 0.0
    theta, lean = _tilts(stability * np.hypot(1, tilt), sphere, rng), np.arctan(tilt)
    if sphere:
        around, place = 2 * np.pi * rng.random((2, count))
        cosine, sine = np.cos(place), np.sin(place)
    else:
        around = sine = np.zeros(count)
        cosine = rng.choice([-1.0, 1.0], count)
    across, p_phi = np.sin(theta) * np.cos(around), np.sin(theta) * np.sin(around)
    p_r = across * np.cos(lean) - np.cos(theta) * np.sin(lean)
    p_z = across * np.sin(lean) + np.cos(theta) * np.cos(lean)
    p_x, p_y = p_r * cosine - p_phi * sine, p_r * sine + p_phi * cosine
    return np.stack([r * cosine, r * sine, np.zeros(count), p_x, p_y, p_z])
