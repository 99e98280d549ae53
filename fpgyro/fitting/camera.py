"""What each measured value stands for: a mean of n across a pixel and through the light sheet."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, sparse

from fpgyro.fitting.runs import MeasuredRun
from fpgyro.theory.quadrature import gauss_rule
from fpgyro.units import Array

#: What a sample stands for: the mean across its width, as a pixel in a light sheet does; the value
#: at its centre; or the mean over a ring of its width, as the solvers' bins do.
SAMPLINGS = ("line", "point", "ring")


@dataclass(frozen=True)
class Camera:
    """How samples are taken of n.

    `sheet` is the thickness, in m, of an even light sheet that is centred on the axis. The data
    may overrule the `sampling` unless it was `given`.
    """

    sampling: str
    given: bool
    sheet: float

    def points(self, run: MeasuredRun) -> tuple[Array, Array]:
        """Radii in units of R, with a row for each sample, and their weights in its mean."""
        gaps = np.diff(run.r)
        widths = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
        nodes, weights = gauss_rule(1 if self.sampling == "point" else 3)
        across = np.abs(run.r[:, None] + widths[:, None] * (nodes - 0.5))
        cylinder = run.flow.geometry == "cylinder"
        weights = weights * across ** (self.sampling == "ring" and cylinder)
        depths, shares = gauss_rule(12 if self.sheet and cylinder else 1)
        radii = np.hypot(across[..., None], cylinder * self.sheet / 2 * depths) / run.flow.radius
        weights = (weights[..., None] * shares).reshape(run.r.size, -1)
        return np.minimum(radii, 1).reshape(weights.shape), weights / weights.sum(axis=1)[:, None]

    def view(self, run: MeasuredRun, edges: Array) -> Callable[[Array], Array]:
        """The map from the enclosed fraction at `edges`, along the last axis, to the samples."""
        radii, weights = self.points(run)
        power = run.flow.domain.dimension - 1
        density = interpolate.make_interp_spline(edges**power, np.eye(edges.size)).derivative()
        splines = density.design_matrix(radii.ravel() ** power, density.t, density.k, True)
        rows = np.arange(0, weights.size + 1, weights.shape[1])
        means = sparse.csr_array((weights.ravel(), np.arange(weights.size), rows)) @ splines
        matrix = (means @ density.c[: means.shape[1]]).T
        return lambda enclosed: enclosed @ matrix
