"""A closure's moments in shear, which have no closed form.

They depend on the place only through the torques. So they are solved for at Chebyshev points in
those, and interpolated, at a cost that does not depend on how rough the flow is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from fpgyro.errors import ToleranceError
from fpgyro.theory.harmonics import harmonics_up_to, mode_counts
from fpgyro.theory.local import LocalProblem, in_batches
from fpgyro.theory.scaled import ScaledModel
from fpgyro.theory.turning import Turning
from fpgyro.units import Array

_MOST_ENTRIES = 2e8  # of the dense matrices, or of the banded ones at all the nodes together

# In a steady state, 1/ε magnifies an error in ⟨p⟩/D, but not one in a closure's further moments.
_SLACK = 30

#: From a local problem and the matrices of some components of p, to a closure's moments.
Moments = Callable[[LocalProblem, list[Array]], Array]


@dataclass(frozen=True)
class _Axis:
    """Values from `low` to `high`, placed evenly in asinh(value/`scale`) on [−1, 1]."""

    low: float
    high: float
    scale: float

    @property
    def _span(self) -> tuple[float, float]:
        low, high = (math.asinh(end / self.scale) for end in (self.low, self.high))
        return (high + low) / 2, (high - low) / 2

    def first_count(self, accuracy: float) -> int:
        half = self._span[1]
        return 1 if half < 1e-13 else 3 + math.ceil(-math.log10(accuracy) * (0.5 + 1.2 * half))

    def values(self, places: Array) -> Array:
        middle, half = self._span
        return self.scale * np.sinh(middle + half * places)

    def places(self, values: Array) -> Array:
        middle, half = self._span
        return (np.arcsinh(values / self.scale) - middle) / max(half, 1e-13)


def _smooth(moments: Array) -> Array:
    """With ln D_rr, and the other components along r over D_rr. None then fades in strong shear."""
    spreading = moments[1, 0].copy()
    moments[:, 0] /= spreading
    moments[1, 0] = np.log(np.abs(spreading))
    return moments.reshape(-1, spreading.size)


def _restored(smooth: Array, components: int) -> Array:
    moments = smooth.reshape(len(smooth) // components, components, smooth.shape[1])
    spreading, moments[1, 0] = np.exp(moments[1, 0]), 1
    moments[:, 0] *= spreading
    moments[1] = moments[1 : 1 + components, 0]  # the tensor is symmetric
    return moments


@lru_cache(256)
def _series(
    moments: Moments,
    components: int,
    turning: Turning,
    directions: int,
    axes: tuple[_Axis, ...],
    accuracy: float,
) -> Array | None:
    """Chebyshev coefficients, by quantity and by degree in each torque. None if out of reach."""
    chiral = turning.chiral or components == 3

    def solved(degree: int, places: list[Array]) -> Array:
        harmonics = harmonics_up_to(degree, directions, chiral)
        grid = np.meshgrid(*map(_Axis.values, axes, places), indexing="ij")
        problems = in_batches(turning, harmonics, np.reshape(grid, (len(axes), -1)))
        p = harmonics.components(components)
        return np.hstack([_smooth(moments(local, p)) for local in problems])

    counts = [axis.first_count(accuracy) for axis in axes]
    probes = [np.linspace(-1, 1, min(count, 3)) for count in counts]
    degree, found, gap = 4, solved(4, probes), math.inf
    while not gap <= accuracy:
        degree += max(2, degree // 4)
        if 16 * (modes := sum(mode_counts(degree, directions, chiral))) ** 2 > _MOST_ENTRIES:
            return None
        before, found = found, solved(degree, probes)
        sizes = np.maximum(np.abs(found).max(axis=1), 1)
        sizes[components * (1 + components) :] *= _SLACK
        gap = (np.abs(found - before).max(axis=1) / sizes).max()

    while max(math.prod(counts) * modes * degree, max(counts) ** 3) <= _MOST_ENTRIES:
        nodes = [chebyshev.chebpts1(count) for count in counts]
        series = solved(degree, nodes).reshape(-1, *counts)
        for x in nodes:  # each pass takes the first axis of nodes, and adds its degrees at the end
            series = np.tensordot(
                series, np.linalg.inv(chebyshev.chebvander(x, x.size - 1)), (1, 1)
            )
        tails = (np.moveaxis(series, (0, 1 + i), (-1, 0))[-2:] / sizes for i in range(len(axes)))
        rough = [n > 1 and not abs(x).max() <= accuracy for n, x in zip(counts, tails, strict=True)]
        if not any(rough):
            return series
        counts = [round(1.6 * n) if more else n for n, more in zip(counts, rough, strict=True)]
    return None


def interpolated(
    moments: Moments, model: ScaledModel, x: Array, components: int, accuracy: float
) -> Array:
    """The `moments` at each x, to about `accuracy` of their largest values, or of 1."""
    scale = 4 + 2 * float(np.hypot(*model.bias(0)))  # a weaker torque changes the moments little
    axes = tuple(_Axis(q.min(), q.max(), scale) for q in model.torques(model.survey))
    with np.errstate(all="ignore"):  # too low a degree gives nonsense, and is then raised
        form = model.turning, model.domain.directions
        series = _series(moments, components, *form, axes, max(accuracy, 1e-11))
    if series is None:
        raise ToleranceError(
            f"The orientations cannot be resolved at a shear of "
            f"{abs(model.shear(model.survey)).max():.3g} times d_r, with elongation = "
            f"{model.swimmer.elongation:g} and stability = {model.swimmer.stability:.3g}. "
            "Particles can solve this."
        )
    places = map(_Axis.places, axes, model.torques(x))
    *outer, last = map(chebyshev.chebvander, places, np.subtract(series.shape[1:], 1))
    values = sum(
        series[:, *degrees]
        @ last.T
        * math.prod(t[:, n] for t, n in zip(outer, degrees, strict=True))
        for degrees in np.ndindex(series.shape[1:-1])
    )
    return _restored(np.asarray(values), components)
