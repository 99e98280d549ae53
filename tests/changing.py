"""Random cases in water that changes, and how far one run of them is from another."""

from dataclasses import dataclass, replace

import numpy as np
import plain

import fpgyro as fg
from fpgyro.model import naming

QUESTIONS = ("density", "patch", "cycle", "dispersion")


@dataclass(frozen=True)
class Case:
    base: plain.Case
    flow: object
    question: str
    times: object

    def solved(self, method):
        cell, asked = self.base.cell, {"progress": False}
        if self.question == "dispersion":
            return fg.dispersion(cell, self.flow, method, **asked)
        if self.question == "cycle":
            return fg.periodic_state(cell, self.flow, self.times, method, **asked)
        asked["initial"] = self.base.initial
        if self.question == "patch":
            return fg.dispersion(cell, self.flow, method, times=self.times, **asked)
        return fg.solve(cell, self.flow, self.times, method, **asked)


def _scaled(flow, factor):
    """A circular flow has a frequency, which cannot be negative."""
    factor = factor if flow.stream == "straight" else (1 + factor) / 2.5
    return naming.changed(flow, **{flow.driver: getattr(flow, flow.driver) * factor})


def random_case(seed):
    """The cases of `plain`, whose flow swings with a period from 0.02/d_r to 30 crossing times.

    A crossing is by diffusion. A third of those in time are ramps or pulses. None runs for over 30
    periods.
    """
    base, rng = plain.random_case(seed), np.random.default_rng([36, seed])
    cell, steady, question = base.cell, base.flow, QUESTIONS[seed // 2 % 4]
    noise, swim = cell.rotational_diffusivity, cell.speed / steady.size
    crossing = max(noise / swim**2, 1 / noise)
    period = np.exp(rng.uniform(np.log(0.02 / noise), np.log(30 * crossing)))
    mean, phase, shape = rng.choice([0, 0.5]), rng.uniform(0, 2 * np.pi), rng.integers(6)
    if question == "dispersion" and steady.stream != "straight":
        question = "cycle"
    times = period * np.sort(rng.random(3))
    if question in ("density", "patch"):
        first = (base.band != (0, 1)) / noise  # as for `plain`
        period = max(period, first / 20)
        times = first + period * 10 ** rng.uniform(-0.5, 1) * np.array([0.1, 0.4, 1])
        if shape < 2:
            change = [lambda x: 1 - np.exp(-x), lambda x: np.exp(-((3 * x - 2) ** 2))][shape]
            flow = fg.Unsteady(lambda t: _scaled(steady, 2 * change(t / period) - 1 + mean))
            return Case(base, flow, question, times)
    if steady.name in ("pipe", "channel"):
        viscosity = min(2 * np.pi * steady.size**2 / period / 10 ** rng.uniform(-1, 2), 0.1)
        peak = min(steady.peak_velocity, 0.003 * period, key=abs)  # under 0.01 g
        flow = type(steady).oscillating(
            peak, steady.size, period, viscosity, mean * peak, wall=steady.wall
        )
        return Case(base, flow, question, times)
    if steady.stream == "straight":
        steady = replace(steady, peak_velocity=min(steady.peak_velocity, 0.01 * period, key=abs))
    wave = lambda t: _scaled(steady, mean + np.sin(2 * np.pi * t / period + phase))  # noqa: E731
    return Case(base, fg.Unsteady(wave, period), question, times)


def error(run, truth):
    """The largest gap, over what the tolerance allows. A moment may be off by five tolerances."""
    gaps = []
    if "n" in run:
        gaps.append(abs(run.enclosed_fraction - truth.enclosed_fraction).max())
    else:
        gaps.append(abs(run.dispersivity / truth.dispersivity - 1))
        gaps.append(abs(run.drift - truth.drift) / np.hypot(truth.drift, truth.speed / 10))
    if "variance" in run:
        size = abs(truth.mean_displacement) + np.sqrt(truth.variance)
        gaps.append((abs(run.mean_displacement - truth.mean_displacement) / size).max() / 5)
        gaps.append(abs(run.variance / truth.variance - 1).max() / 5)
        gaps.append((abs(run.skewness - truth.skewness) / (1 + abs(truth.skewness))).max() / 10)
    return max(map(float, gaps)) / run.tolerance
