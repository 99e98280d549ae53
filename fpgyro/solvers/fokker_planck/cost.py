"""The memory and the time that a run will need, foreseen before anything is built."""

import math

from fpgyro.solvers.fokker_planck.basis import opening_factor
from fpgyro.solvers.fokker_planck.scheme import Scheme


def _modes(scheme: Scheme) -> tuple[int, int]:
    """The numbers of even and odd functions in the largest basis, as measured over many runs."""
    problem = scheme.problem
    even, odd = scheme.harmonics
    if not scheme.uses_small_basis:
        return even, odd
    bias = 1 + problem.sharpness()
    digits = -math.log10(scheme.threshold / opening_factor(problem))
    half = math.ceil(4 + digits * (1 + digits / 6) * (0.8 + 1.15 * bias**0.45))
    half *= 1 + problem.rotor.chiral
    return min(even, half), min(odd, half)


def peak_bytes(scheme: Scheme) -> int:
    return scheme.plan.system.memory(scheme.harmonics, scheme.elements, _modes(scheme))


def seconds(scheme: Scheme, tolerance: float) -> float:
    """On one core of the machine of docs/performance.md. It is good to a factor of about two."""
    even, odd = _modes(scheme)
    nodes, modes = scheme.plan.system.unknowns((even, odd))
    width = (nodes - 1) * modes / 5  # of the dense blocks, in units of 5
    harmonics = sum(scheme.harmonics)
    intervals, elements = len(scheme.plan.intervals), sum(scheme.mesh_sizes())
    if scheme.problem.times is None:
        factorisations, solves = 1.0, 10.0
    else:  # for each interval; the first has the start to get over
        factorisations, solves = 1 + 2 / intervals, 15 + 60 / intervals + 2 * elements / intervals
        solves *= max(math.log10(tolerance) / -4, 1) ** 1.5
    factorising = factorisations * elements * (2e-5 + 4e-8 * width**2 * (width + 15))
    solving = solves * (2e-4 * intervals + elements * (2e-8 * width**2 + 1e-7 * (even + odd)))
    building = 1e-7 * harmonics**2 * (1 + scheme.uses_small_basis * (1 + intervals / 2))
    return factorising + solving + building
