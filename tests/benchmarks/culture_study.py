"""How often the 95% intervals of a culture's fit hold the truth, over shapes and noise."""

import time
import warnings

import loky
import numpy as np
from scipy import stats

import fpgyro as fg

REPEATS = 6
TIMES = np.arange(0, 901, 15.0)


def _humps(*humps):
    return lambda v: sum(
        share * stats.lognorm.pdf(v, width, scale=at) for share, at, width in humps
    )


# The density of speeds in µm/s; the mean of B, its power of the speed, and its scatter in ln B;
# d_r; the frequency; and how much the light fades.
SHAPES = {
    "log-normal, 15%": (_humps((1, 100, 0.15)), 7.5, 0, 0.1, 0.067, 7, 0),
    "gamma, 30%, slow": (stats.gamma(11, scale=60 / 11).pdf, 5, 0, 0.3, 0.067, 7, 0),
    "gamma, 55%": (stats.gamma(3.3, scale=90 / 3.3).pdf, 7.5, 0.2, 0.2, 0.08, 8, 0.1),
    "two humps": (_humps((0.5, 45, 0.15), (0.5, 130, 0.2)), 7.5, -0.2, 0.25, 0.067, 7, 0),
    "flat, fast": (stats.uniform(70, 160).pdf, 6, 0, 0.2, 0.1, 5, 0.05),
    "skewed to slow": (stats.triang(0.85, 20, 110).pdf, 10, 0.3, 0, 0.05, 6, 0),
}


def culture(density, time, power, scatter, noise):
    """None of its cells is so slow that the fit would count it as background."""
    speeds, (z, weights) = np.geomspace(12, 500, 200), np.polynomial.hermite_e.hermegauss(9)
    shares = np.outer(density(speeds) * speeds, weights).ravel()
    times = np.outer(speeds**power, np.exp(scatter * z)).ravel()
    times *= time / np.average(times, weights=shares)
    kept = shares > 1e-8 * shares.max()
    pairs = zip(np.repeat(speeds, z.size)[kept], times[kept], strict=True)
    return fg.Culture.of([fg.Swimmer(1e-6 * v, b, noise) for v, b in pairs], shares[kept])


def simulated(name):
    """The signal in 120 bins of 0.1 mm, the vessel, and the true values."""
    *cells, frequency, fade = SHAPES[name]
    cells, flow = culture(*cells), fg.SolidBodyRotation.paper(frequency)
    method, edges = fg.FokkerPlanck(tolerance=1e-4), np.linspace(0, 0.012, 601)
    n = fg.solve(cells, flow, TIMES + 20, method, edges=edges, progress=False).n
    light = 1 - fade * np.linspace(-0.5, 0.5, TIMES.size)[:, None]
    signal = (40 * light * (n + 1.1) / 2.1).coarsen(r=5).mean().assign_coords(time=TIMES)
    truth = vars(cells.cell) | {
        "speed_spread": cells.speed_spread,
        "reorientation_time_spread": cells.reorientation_time_spread,
        "reorientation_length": cells.cell.speed * cells.cell.reorientation_time,
        "background_ratio": 1.1,
    }
    truth.pop("elongation", None)
    return signal, flow, truth


def scores(name, signal, flow, truth, seed):
    """Each error in standard errors, or NaN if undetermined. Even seeds have counting noise."""
    rng, start = np.random.default_rng(seed), time.perf_counter()
    counts = rng.poisson(50 * signal) / 50
    noisy = signal + rng.normal(0, 1.5, signal.shape) if seed % 2 else signal.copy(data=counts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fg.ResultWarning)
        result = fg.fit(noisy, flow, progress=False)
    errors = {k: result[f"{k}_stderr"].where(np.isfinite).clip(1e-300) for k in truth}
    z = [float((result[k] - v) / errors[k]) for k, v in truth.items()]
    print(
        f"  {name:<18}{result.cells} {time.perf_counter() - start:3.0f} s,",
        f"speed to {float(result.speed_stderr / result.speed):.1%}, z =",
        *(f"{each:+.1f}" for each in z),
        result.warnings,
        flush=True,
    )
    return z


def main():
    with loky.ProcessPoolExecutor() as pool:
        cases = dict(zip(SHAPES, pool.map(simulated, SHAPES), strict=True))
        jobs = [
            pool.submit(scores, name, *case, 100 * i + seed)
            for seed in range(REPEATS)
            for i, (name, case) in enumerate(cases.items())
        ]
        z = np.array([job.result() for job in jobs])
    print(f"{len(z)} fits. Of the finite intervals, these hold the truth:")
    for name, each in zip([*next(iter(cases.values()))[2], "all"], [*z.T, z], strict=True):
        each = each[np.isfinite(each)]
        covered = np.mean(abs(each) < 1.96)
        print(
            f"  {name:<28}{covered:4.0%} of {each.size}, z = {each.mean():+.2f} ± {each.std():.2f}"
        )
