"""The planar Fokker–Planck equation in Dedalus: Chebyshev in r, a field for each Fourier mode."""

import logging

import dedalus.public as d3
import numpy as np
from case import CELL, EDGES, TIMES, flow

import fpgyro as fg

logging.disable(logging.INFO)


def _equations(degree):
    """f = c0/2 + Σ (ck cos kθ + sk sin kθ), in x = r/R and time units of 1/d_r."""

    def pair(name, k, sign):
        below = f"{name}{k - 1}" if k > 1 or name == "c" else "0"
        above = f"{name}{k + 1}" if k < degree else "0"
        return f"({below} {sign} {above})"

    yield "dt(c0) + swim*dx(s1) = 0"
    for k in range(1, degree + 1):
        # Each odd mode has two boundary conditions. Their tau terms go to its own equation and
        # to that of the even mode of the degree below.
        yield (
            f"dt(c{k}) + {k * k}*c{k} - swim/2*dx({pair('s', k, '-')})"
            f" - {k / 2}*lam*({pair('c', k, '-')} + tilt*{pair('s', k, '+')}) = 0"
        )
        yield (
            f"dt(s{k}) + {k * k}*s{k} + swim/2*dx({pair('c', k, '-')})"
            f" - {k / 2}*lam*({pair('s', k, '-')} - tilt*{pair('c', k, '+')}) = 0"
        )


def solve(size, degree, steps_per_frame, stepper="RK443"):
    """The enclosed fraction."""
    numbers = fg.dimensionless(CELL, flow("planar"))
    x = d3.Coordinate("x")
    dist = d3.Distributor(x, dtype=np.float64)
    basis = d3.Chebyshev(x, size, bounds=(0, 1))
    names = ["c0"] + [f"{kind}{k}" for k in range(1, degree + 1) for kind in "cs"]
    fields = {name: dist.Field(name=name, bases=basis) for name in names}
    taus = {f"tau_{name}": dist.Field(name=f"tau_{name}") for name in names if name != f"c{degree}"}
    tilt = dist.Field(bases=basis)
    tilt["g"] = numbers.gamma_radius * dist.local_grid(basis)
    space = (
        fields
        | taus
        | {
            "tilt": tilt,
            "lam": numbers.stability,
            "swim": numbers.epsilon / numbers.gamma_radius,
            "dx": lambda field: d3.Differentiate(field, x),
            "lift": lambda tau: d3.Lift(tau, basis.derivative_basis(1), -1),
        }
    )
    problem = d3.IVP([*fields.values(), *taus.values()], namespace=space)
    for name, equation in zip(names, _equations(degree), strict=True):
        problem.add_equation(
            equation.replace(" = 0", f" + lift(tau_{name}) = 0")
            if f"tau_{name}" in taus
            else equation
        )
    for k in range(1, degree + 1):
        problem.add_equation(f"s{k}(x=0) = 0")
        problem.add_equation(f"s{k}(x=1) = 0")
    solver = problem.build_solver(getattr(d3, stepper))

    fields["c0"]["g"] = 1
    series = [fields["c0"]["c"].copy()]
    step = CELL.rotational_diffusivity * TIMES[1]
    for frame in range(1, TIMES.size):
        # The front needs short steps only at first.
        count = steps_per_frame if frame <= 6 else -(-steps_per_frame // (2 if frame <= 16 else 6))
        for _ in range(count):
            solver.step(step / count)
        series.append(fields["c0"]["c"].copy())
    scale = np.where(np.arange(size), np.sqrt(2), 1) / np.sqrt(np.pi)  # orthonormal to plain
    integral = np.polynomial.chebyshev.chebint((np.array(series) * scale).T, lbnd=-1, scl=0.5)
    return np.polynomial.chebyshev.chebval(2 * EDGES / EDGES[-1] - 1, integral)
