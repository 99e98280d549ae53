"""The drift U and the dispersivity K along a straight stream, from GTD's whole tensor.

With ρ dx the steady share of the cells, w = V_z − V_r D_rz/D_rr, and Q = ∫₀ˣ (w − U) ρ dx,

    U = ∫ w ρ dx,    K = ∫ [(D_zz − D_rz²/D_rr) ρ + Q²/(D_rr ρ)] dx
"""

import numpy as np

from fpgyro.solvers.numerics.readings import stream_reading
from fpgyro.solvers.problem import Problem
from fpgyro.theory import terms
from fpgyro.theory.quadrature import running_integral
from fpgyro.units import Array


def along_stream(problem: Problem, faces: Array, accuracy: float) -> Array:
    """A `stream_reading`, by the midpoint rule. `accuracy` is that of the coefficients."""
    x, steps = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    velocity, spreading = problem.transport(x, "local", accuracy)
    downstream, mixed, lengthwise = terms.along(problem.terms, x, accuracy)
    exponent = running_integral(velocity / spreading, x)
    shares = np.exp(exponent - exponent.max()) * x ** (problem.dimension - 2) * steps
    shares /= shares.sum()
    w = downstream - mixed / spreading * velocity
    excess = (w - shares @ w) * shares
    # Q is summed from the nearer end, so that rounding does not outweigh it in the tails.
    inward, outward = np.cumsum(excess[::-1])[::-1], np.cumsum(excess)
    lead = np.where(np.cumsum(shares) < 0.5, outward - excess / 2, excess / 2 - inward)
    own = shares @ (lengthwise - mixed**2 / spreading)
    taylor = np.sum((lead * steps) ** 2 / np.maximum(spreading * shares, 1e-300))
    return stream_reading(problem, shares @ w, own + taylor)
