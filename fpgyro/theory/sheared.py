"""A closure's moments in shear, which have no closed form.

They depend on the place only through b_r and the shear. So they are solved for at Chebyshev points
in those two, and interpolated, at a cost that does not depend on how rough the flow is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from fpgyro.errors import ToleranceError
from fpgyro.model import Flow, Swimmer
from fpgyro.theory.local import LocalProblem, in_batches
from fpgyro.theory.turning import Rotor, Turning
from fpgyro.units import Array

_MOST_MODES = 3400
_MOST_NODES = 320  # along one axis
_MOST_WORK = 5e9  # nodes × modes × degree², which is up to a minute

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

    @classmethod
    def over(cls, values: Array, scale: float) -> "_Axis":
        return cls(float(values.min()), float(values.max()), scale)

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


def _solved(moments: Moments, components: int, turning: Turning, b_r: Array, shear: Array) -> Array:
    p = turning.harmonics.components(components)
    return np.hstack([_smooth(moments(local, p)) for local in in_batches(turning, b_r, shear)])


def _too_strong(rotor: Rotor, shears: _Axis) -> ToleranceError:
    return ToleranceError(
        f"The orientations cannot be resolved at a shear of {max(-shears.low, shears.high):.3g} "
        f"times d_r, with elongation = {rotor.elongation:g} and stability = {rotor.stability:.3g}. "
        "Particles can solve this."
    )


def _grid(axes: tuple[_Axis, _Axis], places: list[Array]) -> list[Array]:
    values = (axis.values(each) for axis, each in zip(axes, places, strict=True))
    return [each.ravel() for each in np.meshgrid(*values, indexing="ij")]


@lru_cache(256)
def _series(
    moments: Moments, components: int, rotor: Rotor, axes: tuple[_Axis, _Axis], accuracy: float
) -> Array:
    """Chebyshev coefficients, by degree in b_r, degree in the shear, and quantity."""
    solved = partial(_solved, moments, components)
    counts = [axis.first_count(accuracy) for axis in axes]
    probes = _grid(axes, [np.linspace(-1, 1, min(count, 3)) for count in counts])
    degree, found, gap = 4, solved(rotor.turning(4), *probes), math.inf
    while not gap <= accuracy:
        degree += max(2, degree // 4)
        if sum(rotor.mode_counts(degree)) > _MOST_MODES:
            raise _too_strong(rotor, axes[1])
        turning = rotor.turning(degree)
        before, found = found, solved(turning, *probes)
        sizes = np.maximum(np.abs(found).max(axis=1), 1)
        sizes[components * (1 + components) :] *= _SLACK
        gap = (np.abs(found - before).max(axis=1) / sizes).max()

    while True:
        work = math.prod(counts) * turning.harmonics.degree.size * degree**2
        if max(counts) > _MOST_NODES or work > _MOST_WORK:
            raise _too_strong(rotor, axes[1])
        nodes = [chebyshev.chebpts1(count) for count in counts]
        values = solved(turning, *_grid(axes, nodes)).reshape(-1, *counts)
        first, second = (np.linalg.inv(chebyshev.chebvander(x, x.size - 1)) for x in nodes)
        series = np.moveaxis(first @ values @ second.T, 0, -1)
        rough = [
            count > 1 and not np.abs(tail / sizes).max() <= accuracy
            for count, tail in zip(counts, (series[-2:], series[:, -2:]), strict=True)
        ]
        if not any(rough):
            return series
        counts = [round(1.6 * n) if more else n for n, more in zip(counts, rough, strict=True)]


def interpolated(
    moments: Moments, swimmer: Swimmer, flow: Flow, r: Array, components: int, accuracy: float
) -> Array:
    """The `moments` at distances `r`, to about `accuracy` of their largest values, or of 1."""
    rotor, noise = Rotor.of(swimmer, flow, chiral=components == 3), swimmer.rotational_diffusivity
    axes = (
        _Axis.over(flow.radial_bias(flow.survey), 1 + 2 / max(rotor.stability, 1e-6)),
        _Axis.over(flow.shear(flow.survey) / noise, 4 + 2 * rotor.stability),
    )
    with np.errstate(all="ignore"):  # too low a degree gives nonsense, and is then raised
        series = _series(moments, components, rotor, axes, max(accuracy, 1e-11))
    places = axes[0].places(flow.radial_bias(r)), axes[1].places(flow.shear(r) / noise)
    by_bias, by_shear = (
        chebyshev.chebvander(x, n - 1) for x, n in zip(places, series.shape, strict=False)
    )
    values = [((by_bias @ each) * by_shear).sum(axis=1) for each in np.moveaxis(series, -1, 0)]
    return _restored(np.array(values), components)
