"""Plain runs, which share none of the solvers' choices, and random cases to set beside them.

A plain run has every harmonic, and one fine mesh over the whole vessel that no forecast shapes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import integrate, signal, sparse
from scipy.sparse.linalg import splu
from support import GEOMETRIES, model, random_sheared

import fpgyro as fg
from fpgyro.runs.posing import pose_transient
from fpgyro.solvers.fokker_planck.equation import fokker_planck
from fpgyro.solvers.fokker_planck.general import GeneralSystem
from fpgyro.solvers.fokker_planck.mixed import MixedSystem
from fpgyro.solvers.numerics.propagation import March, stacked
from fpgyro.solvers.numerics.steady import nearly_inverse, steady
from fpgyro.solvers.numerics.threads import quiet_numerics
from fpgyro.theory.harmonics import Harmonics

KINDS = ["vessel", "vessel", "pipe", "pipe", "channel", "layer", "vortex", "periodic"]
CORNERS = ["no flow", "no bias", "tiny vessel", "ring", "point"]


@dataclass(frozen=True)
class Case:
    """The cells start between the two x = r/R of `band`. `times` is None for the steady state."""

    cell: fg.Swimmer
    flow: object
    times: object = None
    band: tuple = (0, 1)
    corners: tuple = ()

    def initial(self, r):
        return (r >= self.band[0] * self.flow.size) & (r <= self.band[1] * self.flow.size)

    def solved(self, method):
        if self.times is None:
            return fg.steady_state(self.cell, self.flow, method)
        return fg.solve(self.cell, self.flow, self.times, method, initial=self.initial)


def _flow(kind, rng, still):
    """With λ from 0.1 to 4, and ε from 0.03 to 1."""
    if kind == "vessel":
        stability, swim, tilt = np.exp(rng.uniform(np.log([0.1, 0.03, 0.3]), np.log([4, 1, 4])))
        cell, flow = model(stability, swim * tilt, tilt, rng.choice(GEOMETRIES))
    else:
        cell, flow = random_sheared(kind.replace("periodic", "pipe"), rng, (0.03, 1), (0.3, 15))
        cell = replace(cell, reorientation_time=max(cell.reorientation_time, 1.25))
    if kind == "periodic":
        make = rng.choice([fg.ShearLayer, fg.VerticalFlow])
        flow = make.kolmogorov(flow.peak_velocity / np.pi, flow.size)
    return cell, replace(flow, **{flow.driver: 0}) if still else flow


def random_case(seed):
    """Odd seeds lie in one or more of the `CORNERS`."""
    rng, corners = np.random.default_rng([32, seed]), ()
    while seed % 2 and not corners:
        corners = tuple(name for name in CORNERS if rng.random() < 0.4)
    cell, flow = _flow(rng.choice(KINDS), rng, "no flow" in corners)
    noise, size = cell.rotational_diffusivity, flow.size
    speed = 10 ** rng.uniform(0, 1.3) * noise * size if "tiny vessel" in corners else cell.speed
    sinks, diffuses, blocks = rng.random(3) < [0.25, 0.3, 0.35 * (not flow.domain.periodic)]
    cell = replace(
        cell,
        speed=speed,
        reorientation_time=np.inf if "no bias" in corners else cell.reorientation_time,
        sinking_speed=sinks * rng.choice([-1, 1]) * 10 ** rng.uniform(-2.5, -0.7) * speed,
        translational_diffusivity=(sinks or diffuses or blocks)
        * (10 ** rng.uniform(-2.3, -1) * speed * size),
    )
    band, place = (0, 1), rng.uniform(0.1, 0.8)
    if "point" in corners:
        place = rng.choice([0, 0.5, place])
        band = place, place + 10 ** rng.uniform(-4.7, -3)
    elif "ring" in corners:
        band = place, place + rng.uniform(0.01, 0.2)
    times = None
    if band != (0, 1) or rng.random() < 0.6:
        # Cells fly from a sharp start in sheets, which no affordable degree holds until they turn.
        first = max(0.2 * size / speed, (band != (0, 1)) / noise)
        times = first * 10 ** rng.uniform(-0.3, 0.3) * np.array([1, 3, 20])
    return Case(cell, replace(flow, wall="no-flux") if blocks else flow, times, band, corners)


def _faces(places, thinnest, widest, growth):
    """Cells that widen by `growth` per unit distance from each of the `places`."""
    near = np.geomspace(thinnest / 10, 1, 400)
    x = np.unique(np.clip(np.add.outer(places, np.concatenate([-near, [0], near])), 0, 1))
    width = np.minimum(thinnest + growth * np.abs(x - np.c_[places]).min(axis=0), widest)
    count = integrate.cumulative_trapezoid(1 / width, x, initial=0)
    return np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, x)


def system_on(faces, case, x, degree):
    """The full equation on this mesh, with every harmonic. Its outputs are at `x`."""
    times = np.array([0.0] if case.times is None else case.times, float)
    (phase,) = pose_transient(
        case.cell, case.flow, fg.FokkerPlanck(), times, initial=case.initial
    ).phases
    model = phase.model
    equation = fokker_planck(
        model, Harmonics(degree, model.domain.directions, model.turning.chiral)
    )
    fast = MixedSystem.can_solve(equation) and case.flow.wall != "no-flux"
    return (MixedSystem if fast else GeneralSystem)(phase, equation, faces, x)


def full_equation(case, x, degree, fineness=1):
    """The enclosed fraction at `x`, by time."""
    system = system_on(_faces([0, 1], 1e-3 / fineness, 0.04 / fineness, 0.8), case, x, degree)
    with quiet_numerics():
        if case.times is None:
            inverse = nearly_inverse(system, 10 + 1 / system.model.swim**2)
            state, error = steady(system, inverse, 3e-6)
            outputs = system.read(state[None])
        else:
            stops = case.cell.rotational_diffusivity * np.array(case.times)
            march = March(stops, 3e-6, np.inf)
            march.advance(system, system.start(), stops[-1], system.read, lambda done: None)
            outputs, error = stacked(march.rows), march.error
    return outputs[:, 1 : 1 + x.size] if error < 1e-5 else np.nan * x


def _radau(rates, shares, times, count):
    """The shares at each time, by steps that double in length after every `count`."""
    weights, poles, _ = signal.residue([1 / 20, 2 / 5, 1], [-1 / 60, 3 / 20, -3 / 5, 1])
    ends = np.union1d(times, times[-1] / 2.0 ** np.arange(32))
    rates, one = rates.astype(complex), sparse.eye_array(shares.size)
    for end, length in zip(ends, np.diff(ends, prepend=0), strict=True):
        factors = [
            (weight * (2 if pole.imag else 1), splu((length / count * rates - pole * one).tocsc()))
            for weight, pole in zip(weights, poles, strict=True)
            if pole.imag >= 0
        ]
        for _ in range(count):
            shares = sum(weight * each.solve(shares + 0j) for weight, each in factors).real
            shares /= shares.sum()
        if end in times:
            yield shares


def reduced_equation(case, x, closure, fineness=1):
    """The same for GTD, by central differences of the density and Radau's steps."""
    cell, flow, power = case.cell, case.flow, case.flow.domain.dimension - 1
    faces = _faces([0, 1, *case.band], 1e-5 / fineness, 3e-4 / fineness, 0.03 / fineness)
    drift = fg.theory.drift(cell, flow, flow.size * faces[1:], closure) / flow.size
    spreading = fg.theory.diffusivity(cell, flow, flow.size * faces[1:], closure) / flow.size**2
    widths, volumes = np.diff(faces), np.diff(faces**power)
    count, later = widths.size, np.roll(widths, -1)
    area = power * faces[1:] ** (power - 1)
    area[-1] *= flow.domain.periodic  # the last face is a wall, or else the first again
    here, there = (
        area * (drift * other + sign * 2 * spreading) / (widths + later)
        for other, sign in ((later, 1), (widths, -1))
    )
    following = sparse.eye_array(count, k=1) + sparse.eye_array(count, k=1 - count)
    flux = sparse.diags_array(here) + sparse.diags_array(there) @ following
    rates = (following.T - sparse.eye_array(count)) @ flux @ sparse.diags_array(1 / volumes)
    shares = np.diff(np.clip(faces, *case.band) ** power)
    times = [1e4 * flow.size / cell.speed] if case.times is None else case.times
    shares = np.array(list(_radau(rates, shares, times, 8 * fineness)))
    enclosed = np.pad(np.cumsum(shares, axis=1), ((0, 0), (1, 0)))
    return np.array([np.interp(x**power, faces**power, row) for row in enclosed])


def true_error(case, run):
    """The run's gap from a plain one. If that is large, the plain run is refined first."""
    x = run[f"{case.flow.domain.coordinate}_edge"].values / case.flow.size
    fineness = max(run.attrs.get("elements", 0) / 20, 1)
    for level in range(2):
        if run.method == "gtd":
            plain = reduced_equation(case, x, run.closure, 1 + 2 * level)
        else:
            plain = full_equation(case, x, run.degree + 2 + 2 * level, fineness * (1 + level))
        if (gap := np.abs(run.enclosed_fraction.values - plain).max()) < run.tolerance / 2:
            break
    return gap
