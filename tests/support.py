"""Cases and reference values that several tests share."""

from pathlib import Path

import numpy as np
import pandas as pd

import fpgyro as fg

DATA = Path(__file__).parent / "data"
GEOMETRIES = ["planar", "cylinder"]
CELL = fg.Swimmer.paper()
FLOW = fg.SolidBodyRotation.paper()
RADIUS = 0.018
REFERENCE_RADII = 1e-3 * np.array([1, 2, 4, 8, 12, 16])


def reference(geometry, method, frequency):
    """Rows of the paper's run, with the steady state last, and their enclosed fractions."""
    table = pd.read_csv(DATA / "paper_experiment.csv").set_index(
        ["geometry", "method", "frequency_hz"]
    )
    rows = table.sort_index().loc[geometry, method, frequency].sort_values("time_s")
    return rows, rows.filter(like="within").to_numpy()


def model(stability, epsilon, gamma_radius, geometry):
    """A cell and a flow with these numbers, in the paper's vessel and with its d_r."""
    gamma = gamma_radius / RADIUS
    return (
        fg.Swimmer(epsilon * 0.067 / gamma, 1 / (2 * stability * 0.067), 0.067),
        fg.SolidBodyRotation(np.sqrt(9.8 * gamma) / (2 * np.pi), RADIUS, geometry),
    )


def gap(one, other):
    """The largest difference in the enclosed fraction."""
    return np.abs(one.enclosed_fraction.values - other.enclosed_fraction.values).max()


def order(sizes, errors):
    """The slope of the errors against the sizes, on logarithmic axes."""
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]
