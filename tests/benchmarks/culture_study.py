"""How often the fit's 95% intervals hold the truth, for simulated cultures drawn at random."""

import time
import warnings

import loky
import numpy as np
import pandas as pd
from scipy import stats

import fpgyro as fg

SEEDS = range(8000, 8060)
TIMES = np.arange(0, 901, 15.0)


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
    """Half of the bumpy ones give each of their few hundred cells a single B of its own."""
    speeds = np.geomspace(0.05, 5, 240)
    shares = _smooth(rng)(speeds) * speeds
    z = np.linspace(-4, 4, 17)
    others = np.exp(-(z**2) / 2)
    if bumpy:
        count = rng.integers(150, 500)
        speeds = rng.choice(speeds, count, p=shares / shares.sum()) * rng.lognormal(0, 0.01, count)
        shares = np.ones(count)
        if rng.random() < 0.5:
            z, others = rng.normal(size=(count, 1)), np.ones(1)
    speeds, weights = np.broadcast_arrays(speeds[:, None], np.outer(shares, others))
    u = np.log(speeds) - np.average(np.log(speeds), weights=weights)
    u /= np.sqrt(np.average(u**2, weights=weights))
    spread, correlation = rng.uniform(0, 0.4), rng.choice([0, rng.uniform(-0.5, 0.5)])
    mixed = correlation * u + np.sqrt(1 - correlation**2) * z
    times = np.exp(np.sqrt(np.log1p(spread**2)) * mixed)
    speeds = speeds * rng.uniform(50e-6, 130e-6) / np.average(speeds, weights=weights)
    times *= rng.uniform(3.5, 10) / np.average(times, weights=weights)
    noise, sinking = rng.uniform(0.045, 0.12), sinks * rng.uniform(1e-6, 4e-6)
    kept = weights > 1e-6 * weights.max()
    pairs = zip(speeds[kept], times[kept], strict=True)
    cells = [fg.Swimmer(*pair, noise, sinking_speed=sinking) for pair in pairs]
    return np.array(cells), weights[kept] / weights[kept].sum()


def density(cells, weights, flow, times):
    """Cells that are thrown on the wall are dear to resolve there, and need not be."""
    b, edges = np.hypot(1, flow.gamma_radius), np.linspace(0, 0.012, 601)
    thrown = np.array(
        [c.speed * np.tanh(c.stability * b / 3) < 2 * b * c.sinking_speed for c in cells]
    )
    n = 0
    for part, tolerance in ((~thrown, 1e-4), (thrown, 1e-3)):
        if share := weights[part].sum():
            method = fg.FokkerPlanck(tolerance=min(tolerance / share**0.5, 5e-3))
            culture = fg.Culture.of(cells[part], weights[part])
            n += share * fg.solve(culture, flow, times, method, edges=edges, progress=False).n
    return n


def simulated(seed):
    """Profiles in 120 bins of 0.1 mm with counting noise, the vessel, and the true values."""
    rng = np.random.default_rng(seed)
    drawn = members(rng, bumpy=seed % 2, sinks=seed % 3 == 0)
    cells = fg.Culture.of(*drawn)
    flow = fg.SolidBodyRotation.paper(rng.uniform(5, 8))
    background, shift = rng.uniform([0.5, 5], [1.5, 30])
    n = density(*drawn, flow, TIMES + shift)
    dead = np.exp(-2 * flow.gamma * cells.cell.sinking_speed * n.time)
    signal = (40 * (n + background * dead) / (1 + background)).coarsen(r=5).mean()
    truth = {
        "speed": cells.cell.speed,
        "reorientation_time": cells.cell.reorientation_time,
        "rotational_diffusivity": cells.cell.rotational_diffusivity,
        "sinking_speed": cells.cell.sinking_speed,
        "background_ratio": background,
        "time_shift": shift,
        "intensity_scale": 40,
        "reorientation_length": cells.cell.speed * cells.cell.reorientation_time,
        "speed_spread": cells.speed_spread,
        "reorientation_time_spread": cells.reorientation_time_spread,
    }
    return signal.copy(data=rng.poisson(50 * signal) / 50).assign_coords(time=TIMES), flow, truth


def scores(seed, case=None):
    """Each error in standard errors, NaN if it has none, and the relative error bar of v_s."""
    data, flow, truth = case or simulated(seed)
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore", category=fg.ResultWarning):
            result = fg.fit(data, flow, progress=False)
    except (fg.InputError, fg.ToleranceError) as error:
        print(seed, "was refused:", error)
        return None
    errors = {name: result[f"{name}_stderr"].item() for name in truth}
    z = {
        name: (result[name].item() - true) / errors[name] if 0 < errors[name] < np.inf else np.nan
        for name, true in truth.items()
    }
    bar, seconds = errors["speed"] / truth["speed"], time.perf_counter() - start
    wrong = (errors["sinking_speed"] > 0) != (truth["sinking_speed"] > 0)
    print(f"{seed} {seconds:3.0f} s, v_s to {bar:.1%}, z =", *map("{:+.1f}".format, z.values()))
    print(*["  sinking is misjudged\n"] * wrong, result.warnings, end="\n" * bool(result.warnings))
    return z | {"bar": bar, "seconds": seconds, "misjudged": wrong, "warned": bool(result.warnings)}


def summarise(rows):
    table = pd.DataFrame([row for row in rows if row])
    misjudged, warned = table.pop("misjudged").sum(), table.pop("warned").sum()
    print(f"{len(table)} of {len(rows)} fitted: {warned} warned, {misjudged} misjudged sinking")
    print(f"median error bar of v_s: {table.pop('bar').median():.1%}")
    print("seconds: least, median, most", *table.pop("seconds").quantile([0, 0.5, 1]).round())
    for name, z in table.items():
        z = z.dropna()
        print(f"  {name:<28}{np.mean(abs(z) < 1.96):4.0%} of {z.size}, worst {abs(z).max():.1f}")


def main():
    with loky.ProcessPoolExecutor() as pool:
        summarise(list(pool.map(scores, SEEDS)))
