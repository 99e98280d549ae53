"""Random cells at t = 0."""

import numpy as np

from fpgyro.model import (
    PARAMETERS,
    Cells,
    Flow,
    differ,
    listed,
    log_deviation,
    mean_cell,
    spread_of,
)
from fpgyro.solvers.initial import Start
from fpgyro.units import Array


def draw_traits(cells: Cells, rng: np.random.Generator, count: int) -> dict[str, Array]:
    """Each parameter of `Swimmer`, with a value for every cell, drawn from the culture."""
    traits = {name: np.full(count, value) for name, value in vars(mean_cell(cells)).items()}
    if differ(cells) and (table := listed(cells)):
        kinds = rng.choice(table["weight"].size, count, p=table.pop("weight"))
        return {name: values[kinds] for name, values in table.items()}
    for name in PARAMETERS[:4] * differ(cells):  # a further draw would change a seed's result
        deviation = log_deviation(spread_of(cells, name))
        traits[name] *= rng.lognormal(-(deviation**2) / 2, deviation, count)
    return traits


def kernel_traits(drawn: dict[str, Array], size: float) -> Array:
    """In rows, as the kernels take them. In a flow of infinite `size`, cells only turn."""
    rows = [
        drawn["speed"] / size,
        1 / (2 * drawn["reorientation_time"]),
        drawn["rotational_diffusivity"],
        drawn["elongation"],
        drawn["sinking_speed"] / size,
        drawn["translational_diffusivity"] / size**2,
    ]
    return np.array(rows)


def _distances(start: Start, rng: np.random.Generator, count: int) -> Array:
    power = start.dimension - 1
    if np.ptp(start.n) == 0:
        return rng.random(count) ** (1 / power)
    x = np.union1d(start.x, np.linspace(0, 1, 20_001))
    n = np.interp(x, start.x, start.n)
    mass = np.append(0, np.cumsum((n[1:] + n[:-1]) * np.diff(x**power)))
    return np.interp(rng.random(count) * mass[-1], mass, x**power) ** (1 / power)


def _tilts(bias: Array, sphere: bool, rng: np.random.Generator) -> Array:
    """Angles from the bias, drawn from f ∝ exp(bias · cos θ)."""
    if bias.min() >= 1e200:  # no noise
        return np.zeros(bias.size)
    if not sphere:
        return rng.vonmises(0, bias)
    bias = np.maximum(bias, 1e-100)
    cosine = 1 + np.log1p(rng.random(bias.size) * np.expm1(-2 * bias)) / bias
    return np.arccos(np.clip(cosine, -1, 1))


def release(
    start: Start, flow: Flow, traits: dict[str, Array], aligned: bool, rng: np.random.Generator
) -> Array:
    """Rows x, y, z in units of R, and p_x, p_y, p_z: isotropic, or `aligned` with the bias."""
    sphere, count = flow.domain.directions == 3, traits["speed"].size
    r = _distances(start, rng, count)
    tilt = -flow.radial_bias(flow.size * r)
    lag = traits["reorientation_time"]
    noise = 2 * lag * np.where(lag < np.inf, traits["rotational_diffusivity"], 1)  # no bias, λ = 0
    stability = aligned / np.maximum(noise, 1e-200)
    theta, lean = _tilts(stability * np.hypot(1, tilt), sphere, rng), np.arctan(tilt)
    if start.dimension == 3:
        around, place = 2 * np.pi * rng.random((2, count))
        cosine, sine = np.cos(place), np.sin(place)
    else:
        sine = np.zeros(count)
        around = 2 * np.pi * rng.random(count) if sphere else sine
        cosine = rng.choice([-1.0, 1.0], count)
    across, p_phi = np.sin(theta) * np.cos(around), np.sin(theta) * np.sin(around)
    p_r = across * np.cos(lean) - np.cos(theta) * np.sin(lean)
    p_z = across * np.sin(lean) + np.cos(theta) * np.cos(lean)
    p_x, p_y = p_r * cosine - p_phi * sine, p_r * sine + p_phi * cosine
    return np.stack([r * cosine, r * sine, np.zeros(count), p_x, p_y, p_z])
