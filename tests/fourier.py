"""A separate solver for periodic flows: Fourier collocation in x and θ, and dense matrices."""

import numpy as np
from scipy import linalg


def _derivative(count, period):
    waves = 2j * np.pi * np.fft.fftfreq(count, period / count)
    return np.fft.ifft(waves[:, None] * np.fft.fft(np.eye(count), axis=0), axis=0).real


def places(flow, count):
    return flow.size * np.arange(count) / count


def reduced(velocity, diffusivity, period):
    """GTD's operator, from its coefficients at an odd number of even `places`."""
    by_x = _derivative(velocity.size, period)
    return by_x @ (diffusivity[:, None] * by_x - np.diag(velocity))


def full(cell, flow, count=31, angles=21):
    """The full equation's on the circle, and a cell's velocity along the stream.

    The direction is cos θ along the stream, and sin θ across it.
    """
    r, theta = np.meshgrid(
        places(flow, count), 2 * np.pi * np.arange(angles) / angles, indexing="ij"
    )
    r, theta, up = r.ravel(), theta.ravel(), float(flow.name == "layer")
    by_x = np.kron(_derivative(count, flow.size), np.eye(angles))
    by_theta = np.kron(np.eye(count), _derivative(angles, 2 * np.pi))
    righting = (up * np.cos(theta) - (1 - up) * np.sin(theta)) / (2 * cell.reorientation_time)
    turning = righting - flow.shear(r) / 2 * (1 - cell.elongation * np.cos(2 * theta))
    operator = (
        cell.rotational_diffusivity * by_theta @ by_theta
        + cell.translational_diffusivity * by_x @ by_x
        - by_theta * turning
        - by_x * (cell.speed * np.sin(theta) - up * cell.sinking_speed)
    )
    along = flow.fluid_velocity(r) + cell.speed * np.cos(theta) - (1 - up) * cell.sinking_speed
    return operator, along


def enclosed(state, fractions, count=31):
    """The share of the cells below these fractions of the period."""
    series = np.fft.rfft(state.reshape(count, -1).mean(axis=1))
    waves = 2j * np.pi * np.arange(1, series.size)
    ripples = (np.expm1(np.outer(fractions, waves)) / waves) @ series[1:]
    return fractions + 2 * ripples.real / series[0].real


def steady(operator):
    """It sums to 1."""
    return linalg.solve(operator + 1 / len(operator), np.full(len(operator), 1 / len(operator)))


def relaxation_time(operator):
    return -1 / np.sort(linalg.eigvals(operator).real)[-2]


def dispersion(cell, operator, along):
    state = steady(operator)
    excess = along - along @ state
    lag = linalg.solve(operator + 1 / len(operator), -excess * state)
    return along @ state, cell.translational_diffusivity + excess @ lag
