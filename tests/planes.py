"""Cases in two dimensions that tests and benchmarks share."""

import numpy as np
import pandas as pd
import xarray as xr
from support import DATA

import fpgyro as fg

REFERENCE = pd.read_csv(DATA / "plane.csv").set_index("case")
ALGA = fg.Swimmer(6e-5, 3.4, 0.1, 0.3)
PEAK, PERIOD = 8e-5, 0.004
VORTICES = fg.PlaneFlow.taylor_green(PEAK, PERIOD)
SHALLOW = fg.SolidBodyRotation(7, 0.006, depth=0.008)
KINDS = ("reflecting", "periodic", "periodic-x", "periodic-z", "cylinder", "planar")


def vortices(x, z):
    """Taylor–Green flow. A quarter of it is a roll between walls."""
    x, z = 2 * np.pi / PERIOD * x, 2 * np.pi / PERIOD * z
    return PEAK * np.sin(x) * np.cos(z), -PEAK * np.cos(x) * np.sin(z)


def on_grid(function, x, z):
    u, w = function(*np.meshgrid(x, z))
    return xr.Dataset({"u": (("z", "x"), u), "w": (("z", "x"), w)}, {"x": x, "z": z})


def at_reference_corners(run):
    """The enclosed fractions in the order of the columns of `REFERENCE`, from the default bins."""
    corners = run.enclosed_fraction.values[..., [20, 55, 90], :][..., [10, 25, 60]]
    return corners.swapaxes(-1, -2).reshape(*corners.shape[:-2], 9)


def _random_plane(wall, rng, width, depth):
    """Three waves of ψ that suit the sides, and a mean flow along any that are periodic."""
    periodic = np.array([wall in ("periodic", f"periodic-{axis}") for axis in "xz"])
    k = np.pi * (1 + periodic) * rng.integers(1, 3, (3, 2)) / [width, depth]
    phases, sizes = periodic * rng.uniform(0, 6, (3, 2)), rng.normal(size=3) / np.hypot(*k.T) ** 2
    mean = periodic * rng.normal(size=2) * width / 30

    def velocity(x, z):
        a, b = (k[:, i] * np.asarray(v)[..., None] + phases[:, i] for i, v in enumerate((x, z)))
        u, w = np.sin(a) * np.cos(b) @ (sizes * k[:, 1]), -np.cos(a) * np.sin(b) @ (sizes * k[:, 0])
        return mean[0] + u, mean[1] + w

    return fg.PlaneFlow(velocity, width, depth, wall, rng.choice(["sphere", "circle"]))


def random_case(kind, rng):
    """A cell, a flow, times and a start, from the range that the docs give, with its corners."""

    def between(low, high, zero=0.0):
        return np.exp(rng.uniform(np.log(low), np.log(high))) * (rng.random() >= zero)

    size, noise = 0.005, 0.1
    depth, speed = size * between(0.5, 2), between(0.05, 1) * noise * size
    stability, shape = between(0.2, 3, 0.2), rng.choice([0, rng.random(), 1])
    sinking = speed * between(0.01, 0.1, 0.5) * rng.choice([1, 1, -1])
    diffusivity = speed**2 / noise * between(0.003, 0.3, 0.6)
    time = 1 / (2 * stability * noise) if stability else np.inf
    cell = fg.Swimmer(speed, time, noise, shape, sinking, diffusivity)
    if kind in ("cylinder", "planar"):
        frequency = np.sqrt(9.8 * between(0.5, 5, 0.15) / size) / (2 * np.pi)
        flow = fg.SolidBodyRotation(frequency, size, kind, depth=depth)
    else:
        shaped, shear = _random_plane(kind, rng, size, depth), between(0.5, 10, 0.15)
        shear = shear if kind == "periodic" else min(shear, 40 * speed / (noise * size))
        flow = fg.from_dimensionless(1, 1, shear, shaped, rotational_diffusivity=noise)[1]
    (left, low), side = rng.uniform(0, 0.6, 2), rng.uniform(0.2, 0.4)

    def patch(x, z):
        return (np.abs(x / size - left - side / 2) < side / 2) & (
            np.abs(z / depth - low - side / 2) < side / 2
        )

    times = size / speed * between(0.3, 3) * np.array([0, 0.25, 1])
    return cell, flow, times, patch if rng.random() < 0.3 else None
