"""How often the fit's 95% intervals hold the truth, for random cultures in random vessels."""

import sys
import time
import warnings
from unittest import mock

import loky
import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from scipy import stats

import fpgyro as fg
from fpgyro import progress
from fpgyro.theory.real_vessel import Rise

SEEDS = range(9100, 9140)
TIMES, EDGES = np.arange(0, 901, 15.0), np.linspace(0, 0.012, 601)
METHOD = fg.FokkerPlanck(tolerance=1e-3)
CELL = "speed", "reorientation_time", "rotational_diffusivity", "sinking_speed"
ABSENT = {"sinking_speed": 0, "spin_up_time": 0, "floor_gap": np.inf}


def _smooth(rng):
    """A density of speeds about 1: log-normal, gamma, flat, or with two humps."""
    spread, gap, part = rng.uniform([0.15, 1.7, 0.3], [0.55, 2.8, 0.7])
    humps = [stats.lognorm(rng.uniform(0.12, 0.25), scale=gap**side).pdf for side in (-0.5, 0.5)]
    return rng.choice(
        [
            stats.lognorm(spread).pdf,
            stats.gamma(spread**-2, scale=spread**2).pdf,
            stats.uniform(1 - 1.5 * spread, 3 * spread).pdf,
            lambda v: part * humps[0](v) + (1 - part) * humps[1](v),
        ]
    )


def members(rng, bumpy, sinks):
    """Few enough to solve one by one: a grid of speeds and of B, or 150 single cells."""
    speeds = np.geomspace(0.1, 4, 41)
    shares = _smooth(rng)(speeds) * speeds
    z, others = hermegauss(4)
    if bumpy:
        speeds = rng.choice(speeds, 150, p=shares / shares.sum()) * rng.lognormal(0, 0.04, 150)
        shares, z, others = np.ones(150), rng.normal(size=(150, 1)), np.ones(1)
    speeds, weights = np.broadcast_arrays(speeds[:, None], np.outer(shares, others))
    u = np.log(speeds) - np.average(np.log(speeds), weights=weights)
    u /= np.sqrt(np.average(u**2, weights=weights))
    spread, correlation = rng.uniform(0, 0.4), rng.choice([0, rng.uniform(-0.5, 0.5)])
    mixed = correlation * u + np.sqrt(1 - correlation**2) * z
    times = np.exp(np.sqrt(np.log1p(spread**2)) * mixed)
    speeds = speeds * rng.uniform(50e-6, 130e-6) / np.average(speeds, weights=weights)
    times *= rng.uniform(3.5, 10) / np.average(times, weights=weights)
    noise, sinking = rng.uniform(0.045, 0.12), sinks * rng.uniform(1e-6, 4e-6)
    kept = weights > 2e-3 * weights.max()
    pairs = zip(speeds[kept], times[kept], strict=True)
    cells = [fg.Swimmer(*pair, noise, sinking_speed=sinking) for pair in pairs]
    return np.array(cells), weights[kept] / weights[kept].sum()


def seen(cell, flow, times, region):
    """n in the region. The tests set this share of the cells against two dimensions."""
    if not region:
        return fg.solve(cell, flow, times, METHOD, edges=EDGES, progress=False).n
    run = fg.dispersion(cell, flow, METHOD, times=times, edges=EDGES, progress=False)
    mean, variance = run.local_displacement, run.local_variance
    mean, variance = mean.fillna(run.mean_displacement), variance.fillna(run.variance)
    return run.n * Rise(mean.values, variance.values**0.5, run.skewness.values[:, None]).share(
        *region
    )


def simulated(seed):
    """Profiles in 120 bins of 0.1 mm with counting noise, the vessel, and the true values.

    Half have a floor in reach, a third spin up, and a third sink.
    """
    rng = np.random.default_rng(seed)
    drawn, weights = members(rng, bumpy=seed % 4 < 2, sinks=seed // 3 % 3 == 0)
    cells, frequency = fg.Culture.of(drawn, weights), rng.uniform(5, 8)
    background, shift, spin_up, height = rng.uniform([0.5, 0, 0, 0.015], [1.5, 20, 30, 0.035])
    spin_up, times = spin_up * (seed % 3 == 0), TIMES + shift
    up = fg.theory.transport_coefficients(cells.cell.stability).mean_up
    gap = rng.uniform(0.1, 0.9) * cells.cell.speed * up * TIMES[-1]
    vessel = flow = fg.SolidBodyRotation.paper(frequency)
    spun, region = times, (gap, height) if seed % 2 else ()
    if spin_up:
        reached = stats.expon(scale=spin_up).cdf
        flow = fg.Unsteady(lambda t: vessel.paper(-frequency * np.expm1(-t / spin_up))).until(times)
        spun = times - spin_up * (reached(times) + reached(times) ** 2 / 2)
    n = sum(x * seen(cell, flow, times, region) for cell, x in zip(drawn, weights, strict=True))
    dead = np.exp(-2 * vessel.gamma * cells.cell.sinking_speed * spun)[:, None]
    signal = (40 * (n + background * dead) / (1 + background)).coarsen(r=5).mean()
    truth = {name: getattr(cells.cell, name) for name in CELL} | {
        "background_ratio": background,
        "time_shift": shift,
        "intensity_scale": 40,
        "reorientation_length": cells.cell.speed * cells.cell.reorientation_time,
        "speed_spread": cells.speed_spread,
        "reorientation_time_spread": cells.reorientation_time_spread,
        "spin_up_time": spin_up,
        "floor_gap": gap if region else np.inf,
        "region_height": height,
    }
    return signal.copy(data=rng.poisson(50 * signal) / 50).assign_coords(time=TIMES), vessel, truth


class Bar:
    """What the bar said, and when."""

    n, update, set_description_str = 0.0, mock.Mock(), mock.Mock()

    def __enter__(self):
        self.said = []
        return self

    def __exit__(self, *error):
        self.end = time.perf_counter()

    def set_postfix_str(self, text, refresh):
        left = pd.Timedelta(("0:" + text.split()[1])[-8:]).total_seconds()
        self.said.append((time.perf_counter(), left))

    def halfway(self, start):
        """The whole time that it foretold halfway through, over the true one."""
        when, left = next(
            x for x in self.said if x[0] > (start + self.end) / 2 or x is self.said[-1]
        )
        return (when + left - start) / (self.end - start)


def scores(seed, case=None):
    """Each error in standard errors, NaN if it has none, and the relative error bar of v_s."""
    data, flow, truth = case or simulated(seed)
    start = time.perf_counter()
    try:
        with (
            warnings.catch_warnings(action="ignore", category=fg.ResultWarning),
            mock.patch.object(progress, "progress_bar", return_value=(watched := Bar())),
        ):
            result = fg.fit(data, flow)
    except (fg.InputError, fg.ToleranceError) as error:
        print(seed, "was refused:", error)
        return None
    errors = {name: result[f"{name}_stderr"].item() for name in truth}
    z = {
        name: (result[name].item() - true) / errors[name] if 0 < errors[name] < np.inf else np.nan
        for name, true in truth.items()
    }
    bar, seconds = errors["speed"] / truth["speed"], time.perf_counter() - start
    print(f"{seed} {seconds:3.0f} s, v_s to {bar:.1%}, z =", *map("{:+.1f}".format, z.values()))
    wrong = [x for x, no in ABSENT.items() if (x in result.parameter) != (truth.get(x, no) != no)]
    for line in (
        *(f"{x} = {truth.get(x)} is misjudged" for x in wrong),
        *result.warnings.splitlines(),
    ):
        print(" ", line)
    sys.stdout.flush()
    return z | {
        "bar": bar,
        "seconds": seconds,
        "foretold": watched.halfway(start),
        "misjudged": len(wrong),
        "warned": bool(result.warnings),
    }


def summarise(rows):
    table = pd.DataFrame([row for row in rows if row])
    misjudged, warned = table.pop("misjudged").sum(), table.pop("warned").sum()
    print(f"{len(table)} of {len(rows)} fitted: {warned} warned, {misjudged} effects misjudged")
    print(f"median error bar of v_s: {table.pop('bar').median():.1%}")
    print("seconds: least, median, most", *table.pop("seconds").quantile([0, 0.5, 1]).round())
    print("foretold halfway, over true:", *table.pop("foretold").quantile([0.1, 0.5, 0.9]).round(2))
    for name, z in table.items():
        z = z.dropna()
        print(f"  {name:<28}{np.mean(abs(z) < 1.96):4.0%} of {z.size}, worst {abs(z).max():.1f}")


def main():
    with loky.ProcessPoolExecutor() as pool:
        summarise(list(pool.map(scores, SEEDS)))
