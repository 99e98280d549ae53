"""The drift U and the dispersivity K along a straight stream, from the full equation ∂_t f = A f.

With w = u + σ p_z and the steady f,

    U = ∫ w f,    −A χ = (w − U) f,    K = ∫ (w − U) χ
"""

import numpy as np

from fpgyro.solvers.fokker_planck.steady import BARELY
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.readings import distance, stream_reading
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array


def along_stream(
    problem: Problem, system: FokkerPlanckSystem, tolerance: float, transient: float
) -> tuple[Array, float]:
    """A `stream_reading`, and the error of its iterations. `system` has all the harmonics."""
    harmonics = system.equation.harmonics
    water = [problem.fluid_velocity(system.elements.nodes(odd=odd)) for odd in (False, True)]

    def times_w(state: Array, drift: float) -> Array:
        parts = zip(system.parts(state), water, (harmonics.even, harmonics.odd), strict=True)
        even, odd = (
            (u - drift)[:, None] * f + problem.swim * f @ harmonics.p_z[own, own]
            for f, u, own in parts
        )
        return np.append(even, odd)

    # A trace of cells far out, moving fast for a long time, can outweigh all the rest in K. So f is
    # refined until K itself has converged, and mass is restored where the cells are.
    shift = BARELY * transient
    solve, f = system.resolvent(shift), system.start()
    chi, found, changes = np.zeros_like(f), np.full((1, 3), np.inf), [np.inf]
    while len(changes) < 40 and not max(changes[-3:]) <= tolerance / 100:
        f = f + solve(shift * system.rate(f))
        f /= system.mass(f)
        drift = system.mass(times_w(f, 0.0))
        chi = chi + solve(shift * (system.rate(chi) + times_w(f, drift)))
        chi -= system.mass(chi) * f
        before, found = found, stream_reading(problem, drift, system.mass(times_w(chi, drift)))
        changes.append(float(distance(found, before)[0]))
    return found, max(changes[-3:])
