"""The resolutions that the full equation tries, from a first guess upward.

A guess sets only the cost, for the runs are refined until they agree. Each is fitted to the sizes
at which that ends: `python tests/benchmarks first` sets the two side by side.
"""

import math

from fpgyro.solvers.fokker_planck.mesh import KineticMeshes
from fpgyro.solvers.numerics.runs import GROWTH
from fpgyro.solvers.numerics.sequence import MeshSequence


def first_degree(meshes: KineticMeshes, tolerance: float, pointwise: bool) -> int:
    """A distribution ∝ exp(Λ cos θ), ended at degree L, has a mean that is off by exp(−L²/Λ).

    Point by point it is off by exp(−L²/2Λ).
    """
    endless, model = meshes.phase.is_endless, meshes.model
    reach = meshes.reach / 3 if endless and meshes.gaussian_core else 1.0
    degree = 1 + 0.85 * math.sqrt(model.sharpness(reach) * -math.log(tolerance))
    in_layers = meshes.least_degree / GROWTH + 1  # which must not be rounded down
    degree = max(1.5 * degree + 2 if pointwise else degree, in_layers)
    if not (endless or pointwise) and model.domain.directions == 3:
        degree += max(degree - 10, 0) / 4  # harmonics are cheap in a small basis
    return 2 * max(round(degree / 2), 2)


def first_elements(meshes: MeshSequence[KineticMeshes], tolerance: float) -> int:
    """A mesh that follows a front needs more for each feature, for it shares the tolerance."""
    features, trapping = meshes.most_features, meshes.first.trapping
    if trapping > 1:  # on coarser meshes the shares are erratic, and two may agree by chance
        tolerance = min(tolerance, 1e-5) / trapping
    follows = any(len(each.intervals) > 1 for each in meshes.phases)
    count = (
        0.085 * features * tolerance**-0.15 if follows else 0.33 * features**0.8 * tolerance**-0.1
    )
    return max(round(count), 3)


def first_threshold(tolerance: float, endless: bool) -> float:
    """The SVD threshold of the small basis. In a steady state its errors have added up."""
    return 4e-3 * (min(tolerance, 3e-3) / 1e-4) ** 0.7 / (5 if endless else 1)
