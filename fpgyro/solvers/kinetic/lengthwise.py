"""The drift U and the dispersivity K along a straight stream, from the full equation ∂_t f = A f.

With w = u + σ p_z and the steady f,

    U = ∫ w f,    −A χ = (w − U) f,    K = ∫ (w − U) χ
"""

import numpy as np

from fpgyro.solvers.kinetic.equilibrium import BARELY, steady
from fpgyro.solvers.kinetic.system import KineticSystem
from fpgyro.solvers.problem import Problem
from fpgyro.solvers.readings import stream_reading
from fpgyro.units import Array


def along_stream(
    problem: Problem, system: KineticSystem, tolerance: float, settling: float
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

    shift = BARELY * settling
    solve = system.resolvent(shift)
    f, error = steady(system, tolerance / 100, settling, solve)
    drift = system.mass(times_w(f, 0.0))
    load, chi, dispersivity = times_w(f, drift), np.zeros_like(f), 0.0
    for _ in range(40):
        chi = chi + system.strip_mass(solve(shift * (system.rate(chi) + load)))
        before, dispersivity = dispersivity, system.mass(times_w(chi, drift))
        if (change := abs(before - dispersivity)) <= tolerance / 100 * abs(dispersivity):
            break
    return stream_reading(problem, drift, dispersivity), error + change / abs(dispersivity)
