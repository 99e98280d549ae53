"""A fitted culture's speeds, as a histogram of area 1 with a 95% band."""

import math

import numpy as np
import xarray as xr

from fpgyro.fitting.intervals import AllowedSteps
from fpgyro.fitting.parameters import Values
from fpgyro.fitting.refinement import Minimum
from fpgyro.fitting.varied import Varied
from fpgyro.units import Array


def speed_distribution(best: Minimum, cells: Varied) -> xr.Dataset:
    u = np.log(cells.speeds(values := best.estimate.values))
    width = np.clip(0.6 * best.errors.values["speed_spread"], u[1] - u[0], 0.22)
    edges = np.exp(cuts := np.linspace(u[0], u[-1], 1 + math.ceil(np.ptp(u) / width)))

    def histogram(there: Values) -> Array:
        """Each speed's share is spread halfway to its neighbours."""
        u = np.pad(np.log(cells.speeds(there)), 1, "edge")
        below = np.append(0, np.cumsum(cells.shares(there)))
        return np.diff(np.interp(cuts, (u[1:] + u[:-1]) / 2, below / below[-1])) / np.diff(edges)

    density, along = histogram(values), "cell_speed"
    band = np.outer([0, np.inf], np.ones(density.size))
    if math.isfinite(best.errors.stderr["speed_spread"]):
        band = np.vstack([density, *AllowedSteps(best.estimate).reach(histogram)[0]])
    middles, slowest = (edges[1:] + edges[:-1]) / 2, "speed below which cells count as background"
    rows = [
        ("speed_distribution", along, density, "s/m", "share of the swimming cells per unit speed"),
        ("speed_distribution_low", along, band.min(0), "s/m", "lower end of its 95% interval"),
        ("speed_distribution_high", along, band.max(0), "s/m", "upper end of its 95% interval"),
        ("slowest_speed", (), edges[0], "m/s", slowest),
        (along, along, middles, "m/s", "speed, at the middle of the bin"),
        ("cell_speed_edge", "cell_speed_edge", edges, "m/s", "speed, at the edge of the bin"),
    ]
    return xr.Dataset({k: (dims, x, {"units": u, "long_name": s}) for k, dims, x, u, s in rows})
