"""Taylor–Green flow in Dedalus: Fourier in x and z, with the harmonics as components of a field."""

import logging
from functools import partial

import dedalus.public as d3
import numpy as np
from dedalus.core.future import FutureField
from dedalus.core.operators import LinearOperator
from dedalus.libraries.matsolvers import SparseSolver
from scipy import sparse

from fpgyro.theory.harmonics import Harmonics

logging.disable(logging.INFO)


class Damp(LinearOperator, FutureField):
    """A rate for each component. Dedalus takes (modes)⁴ operations to build it as a tensor."""

    name = "Damp"

    def __init__(self, operand, rates):
        super().__init__(operand)
        self.operand, self.rates = operand, rates
        self.domain, self.tensorsig, self.dtype = operand.domain, operand.tensorsig, operand.dtype

    def new_operand(self, operand, **_):
        return 0 if operand == 0 else Damp(operand, self.rates)

    def matrix_coupling(self, *variables):
        return self.operand.matrix_coupling(*variables)

    matrix_dependence = matrix_coupling

    def subproblem_matrix(self, subproblem):
        return sparse.diags(np.repeat(self.rates, subproblem.coeff_size(self.domain)), format="csr")


class Divide(SparseSolver):
    """Only rotational diffusion is implicit, and it is diagonal."""

    def __init__(self, matrix, solver):
        self.solve = partial(np.multiply, 1 / matrix.diagonal()[:, None])


def _matrices(cell, sphere, degree):
    """The rates of decay, and the matrices of f, ω f, E_xx f, ∂_x f and ∂_z f."""
    # A product of two matrices passes through the degree above.
    modes = Harmonics(degree + 1, 3 if sphere else 2)
    p_x, p_z = modes.p_r, modes.p_z
    to_x, to_z = modes.alignment(p_x), modes.alignment(p_z)
    terms = [
        to_z / (2 * cell["reorientation_time"]),
        to_x @ p_z - to_z @ p_x,
        cell["elongation"] * (to_x @ p_x - to_z @ p_z),
        -cell["speed"] * p_x,
        -cell["speed"] * p_z + cell["sinking_speed"] * np.eye(len(p_z)),
    ]
    kept = modes.degree <= degree
    rates = cell["rotational_diffusivity"] * modes.rotational_diffusion[kept]
    return rates, np.array([term[np.ix_(kept, kept)] for term in terms])


def _integrals(fractions, points):
    """The integral from 0 to each fraction of Dedalus's modes: 1, 0, cos, −sin, and so on."""
    ends, waves = np.asarray(fractions)[:, None], np.arange(points) // 2
    phase = np.pi * (waves * ends + np.arange(points) % 2 / 2)
    return ends * np.sinc(waves * ends) * np.cos(phase)


def enclosed(cell, peak, period, sphere, times, fractions_x, fractions_z, points, degree, step):
    """The enclosed fraction, by time, z and x."""
    rates, (bias, spin, strain, along_x, along_z) = _matrices(cell, sphere, degree)
    plane = d3.CartesianCoordinates("x", "z")
    dist = d3.Distributor(plane, dtype=np.float64)
    # The flow has wavenumber 1, so products alias only into the Nyquist mode, which is dropped.
    bases = [d3.RealFourier(plane[name], points, bounds=(0, period)) for name in "xz"]
    modes = d3.CartesianCoordinates(*(f"mode{i}" for i in range(rates.size)))
    f = dist.VectorField(modes, bases=bases)
    k = 2 * np.pi / period
    x, z = (k * grid.ravel() for grid in np.broadcast_arrays(*dist.local_grids(*bases)))
    u, w = peak * np.sin(x) * np.cos(z), -peak * np.cos(x) * np.sin(z)
    omega, e_xx = -peak * k * np.sin(x) * np.sin(z), peak * k * np.cos(x) * np.cos(z)

    def tendency(*fields):
        g, g_x, g_z = (field.data.reshape(rates.size, -1) for field in fields)
        total = bias @ g + along_x @ g_x + along_z @ g_z
        total += omega * (spin @ g) + e_xx * (strain @ g) - u * g_x - w * g_z
        return total.reshape(-1, points, points)

    slopes = [d3.Differentiate(f, plane[name]) for name in "xz"]
    rest = d3.GeneralFunction(dist, f.domain, f.tensorsig, f.dtype, "g", tendency, [f, *slopes])
    problem = d3.IVP([f])
    problem.add_equation((d3.dt(f) + Damp(f, rates), rest))
    solver = problem.build_solver(d3.RKSMR, matrix_coupling=[True, True], matsolver=Divide)
    f["g"][0] = 1

    series = []
    for span in np.diff(times, prepend=0):
        count = int(np.ceil(span / step - 1e-9))
        for _ in range(count):
            solver.step(span / count)
        series.append(f["c"][0].T.copy())
    return _integrals(fractions_z, points) @ np.array(series) @ _integrals(fractions_x, points).T
