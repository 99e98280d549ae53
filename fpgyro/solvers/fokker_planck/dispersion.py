"""The drift U and the dispersivity K along a straight stream, from the full equation ∂_t f = A f.

With the velocity c along the stream, the diffusivity D and the steady f,

    U = ∫ c f,    −A χ = (c − U) f,    K = D + ∫ (c − U) χ
"""

import numpy as np

from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.outputs import distance, stream_outputs
from fpgyro.solvers.numerics.steady import massless
from fpgyro.units import Array


def along_stream(
    system: FokkerPlanckSystem, inverse: LinearMap, f: Array, tolerance: float
) -> tuple[Array, float, Array]:
    """The `stream_outputs` from a steady `f`, the error of their iteration, and f and χ."""
    # A trace of cells far out, moving fast for a long time, can outweigh all the rest in K. So f is
    # refined until K itself has converged, and mass is restored where the cells are.
    chi, found, changes = np.zeros_like(f), np.full((1, 3), np.inf), [np.inf]
    while len(changes) < 40 and not max(changes[-3:]) <= tolerance / 100:
        f = f + inverse(massless(system, system.rate(f), f))
        f /= system.mass(f)
        drift = system.mass(flux := system.along(f))
        chi = chi + inverse(massless(system, system.rate(chi) + flux, f))
        chi = massless(system, chi, f)
        spreading = system.mass(system.along(chi) + system.lengthwise(f))
        before, found = found, stream_outputs(system.model, drift, spreading)
        changes.append(float(distance(found, before)[0]))
    return found, max(changes[-3:]), np.stack([f, chi * (np.linalg.norm(f) / np.linalg.norm(chi))])
