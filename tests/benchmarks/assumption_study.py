"""What each assumption of the fit costs: how far the result moves when the data break it."""

import warnings
from unittest import mock

import loky
import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import integrate, ndimage

import fpgyro as fg
from fpgyro.theory.turning import laplacian

FLOW, TIMES = fg.SolidBodyRotation.paper(), np.arange(0, 901, 15.0)
EDGES = np.linspace(0, 0.013, 651)
NAMES = ["speed", "reorientation_time", "rotational_diffusivity", "speed_spread", "sinking_speed"]
NORMAL = hermegauss(5)


def _factors(spread, rule=NORMAL):
    deviation = np.sqrt(np.log1p(spread**2))
    return list(zip(np.exp(deviation * rule[0] - deviation**2 / 2), rule[1], strict=True))


def _density(**changes):
    """Of the paper's cell, with speeds spread by 40% and B by 30%, among 1.1 times as many dead."""
    return _swimmers(**changes) + 1.1


def _swimmers(noises=((1, 1),), times=None, start="isotropic", sinking=0.0, flow=FLOW):
    z = np.linspace(-4, 4, 81)
    speeds = _factors(0.4, (z, np.exp(-(z**2) / 2)))
    kinds = [(v, b, d) for v in speeds for b in times or _factors(0.3) for d in noises]
    cells = [fg.Swimmer(1e-4 * v[0], 7.5 * b[0], 0.067 * d[0], 0, sinking) for v, b, d in kinds]
    culture = fg.Culture.of(cells, [v[1] * b[1] * d[1] for v, b, d in kinds])
    method = fg.FokkerPlanck(tolerance=2e-4)
    return fg.solve(culture, flow, TIMES + 20, method, edges=EDGES, initial_orientation=start).n


def _sinking(factors=((1, 1),), dead=1.0):
    """The same cells, sinking at 3 µm/s times some `factors`, and the dead times another."""
    n = 0
    for factor, weight in factors:
        swimmers = _swimmers(sinking=3e-6 * factor)
        thinned = np.exp(-2 * FLOW.gamma * 3e-6 * factor * dead * swimmers.time)
        n += weight * (swimmers + 1.1 * thinned) / sum(weight for _, weight in factors)
    return n


def _with_slow_cells():
    """A fifth of the background swims, at a tenth of the mean speed."""
    slow = fg.Swimmer(1e-5, 7.5, 0.067, sinking_speed=3e-6)
    n = fg.solve(slow, FLOW, TIMES + 20, fg.FokkerPlanck(tolerance=1e-3), edges=EDGES).n
    return _sinking() + 0.2 * 1.1 * (n - np.exp(-2 * FLOW.gamma * 3e-6 * n.time))


def _through_sheet(n):
    radii = np.hypot(n.r.values[:, None], 1e-3 * (np.arange(40) + 0.5) / 40)
    return n.copy(data=[np.interp(radii, n.r, row).mean(axis=1) for row in n.values])


def _tumbling():
    """Turns to a random direction, 0.05 times a second, damp every harmonic but the first alike."""

    def with_tumbles(harmonics):
        return laplacian(harmonics) - np.diag(0.05 / 0.067 * (harmonics.degree > 0))

    with mock.patch("fpgyro.theory.terms.diffusion.laplacian", with_tumbles):
        return _density()


def _with_surface():
    """Cells reach the surface evenly, all of them in 30 minutes, and stay there in view."""
    n = _swimmers()
    stayed = 20 * n.values[0] + integrate.cumulative_trapezoid(n, n.time, axis=0, initial=0)
    return n * (1 - n.time / 1800) + stayed / 1800 + 1.1


CASES = {
    "none": _density,
    "d_r spread by 20%": lambda: _density(noises=_factors(0.2)),
    "B has two values, 30% either side of its mean": lambda: _density(times=[(0.7, 1), (1.3, 1)]),
    "cells start aligned": lambda: _density(start="equilibrium"),
    "a sheet 2 mm thick, not given": lambda: _through_sheet(_density()),
    "blur of 0.1 mm": lambda: (n := _density()).copy(data=ndimage.gaussian_filter1d(n, 5)),
    "shading dims the peak by 5%": lambda: (n := _swimmers()) * (1 - 0.05 * n / n.max()) + 1.1,
    "cells tumble 0.05 times a second": _tumbling,
    "the spin rises evenly for 50 s": lambda: _density(
        flow=fg.Unsteady(lambda t: FLOW.paper(7 * min(t / 50, 1)))
    ),
    "cells stay at the surface, in view": _with_surface,
}
SINKING = {
    "none, sinking": _sinking,
    "the dead sink a third faster than the living": lambda: _sinking(dead=4 / 3),
    "sinking speeds are spread by 30%": lambda: _sinking(_factors(0.3, hermegauss(3))),
    "a fifth of the background swims at 10 um/s": _with_slow_cells,
}


def fitted(name):
    signal = (40 * (CASES | SINKING)[name]() / 2.1)[:, :600].coarsen(r=5).mean()
    noise = np.random.default_rng(0).normal(0, 1, signal.shape) * np.sqrt(signal / 50)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fg.ResultWarning)
        result = fg.fit((signal + noise).assign_coords(time=TIMES), FLOW, dark=0, progress=False)
    return np.array([result[each] for each in NAMES]), "does not fit" in result.warnings


def main():
    print("change in", ", ".join(NAMES))
    with loky.ProcessPoolExecutor() as pool:
        for cases in (CASES, SINKING):
            results = pool.map(fitted, cases)
            plain, _ = next(results)
            for name, (values, warned) in zip(list(cases)[1:], results, strict=True):
                pairs = zip(values, plain, strict=True)
                changes = (f"{x / was - 1:+5.0%}" if was else f"{x:g}" for x, was in pairs)
                print(f"  {name:<48}", *changes, "warned" * warned, flush=True)
