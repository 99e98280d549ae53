"""A closure's moments in shear, which have no closed form.

They depend on the place only through the torques. So they are solved for at Chebyshev points in
those, and interpolated, at a cost that does not depend on how rough the flow is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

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


def _solved(
    moments: Moments,
    components: int,
    turning: Turning,
    directions: int,
    torques: Array,
    degree: int,
) -> Array:
    """The `_smooth` moments, with a column for each of the `torques`."""
    harmonics = harmonics_up_to(degree, directions, turning.chiral or components == 3)
    problems, p = in_batches(turning, harmonics, torques), harmonics.components(components)
    return np.hstack([_smooth(moments(local, p)) for local in problems])


def _degree_for(
    solved: Callable[[int], Array], components: int, directions: int, chiral: bool, accuracy: float
) -> tuple[int, Array] | None:
    """The degree at which some moments have converged, and their sizes. None if out of reach."""
    degree, found, gap = 4, solved(4), math.inf
    while not gap <= accuracy:
        degree += max(2, degree // 4)
        if 16 * sum(mode_counts(degree, directions, chiral)) ** 2 > _MOST_ENTRIES:
            return None
        before, found = found, solved(degree)
        sizes = np.maximum(np.abs(found).max(axis=1), 1)
        sizes[components * (1 + components) :] *= _SLACK
        gap = (np.abs(found - before).max(axis=1) / sizes).max()
    return degree, sizes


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

    def solved(places: list[Array], degree: int) -> Array:
        grid = np.meshgrid(*map(_Axis.values, axes, places), indexing="ij")
        return _solved(
            moments, components, turning, directions, np.reshape(grid, (len(axes), -1)), degree
        )

    counts = [axis.first_count(accuracy) for axis in axes]
    probes = partial(solved, [np.linspace(-1, 1, min(count, 3)) for count in counts])
    if not (found := _degree_for(probes, components, directions, chiral, accuracy)):
        return None
    degree, sizes = found
    modes = sum(mode_counts(degree, directions, chiral))
    while max(math.prod(counts) * modes * degree, max(counts) ** 3) <= _MOST_ENTRIES:
        nodes = [chebyshev.chebpts1(count) for count in counts]
        series = solved(nodes, degree).reshape(-1, *counts)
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


def _unresolved(model: ScaledModel, shear: float) -> ToleranceError:
    return ToleranceError(
        f"The orientations cannot be resolved at a shear of {shear:.3g} times d_r, with elongation "
        f"= {model.swimmer.elongation:g} and stability = {model.swimmer.stability:.3g}. Particles "
        "can solve this."
    )


def at_each_place(moments: Moments, model: ScaledModel, x: Array, accuracy: float) -> Array:
    """The `moments` in a plane, whose torques are too many for a series."""
    torques, directions = model.torques(x).reshape(-1, x[0].size), model.domain.directions
    solved = partial(_solved, moments, 2, model.turning, directions)
    extremes = torques[:, [*torques.argmin(axis=1), *torques.argmax(axis=1)]]
    if not (found := _degree_for(partial(solved, extremes), 2, directions, False, accuracy)):
        raise _unresolved(model, np.abs(torques).max())
    return _restored(solved(torques, found[0]), 2)


def interpolated(
    moments: Moments, model: ScaledModel, x: Array, components: int, accuracy: float
) -> Array:
    """The `moments` at each x, to about `accuracy` of their largest values, or of 1."""
    scale = 4 + 2 * float(np.hypot(*model.bias(0)))  # a weaker torque changes the moments little
    # All the moments of water that changes share one series.
    ranges = [model.limits.get(("turning", x), np.zeros(1)) for x in model.turning.varying]
    axes = tuple(
        _Axis(q.min(), q.max(), scale)
        for q in (ranges if model.limits else model.torques(model.survey))
    )
    with np.errstate(all="ignore"):  # too low a degree gives nonsense, and is then raised
        form = model.turning, model.domain.directions
        series = _series(moments, components, *form, axes, max(accuracy, 1e-11))
    if series is None:
        raise _unresolved(model, abs(model.shear(model.survey)).max())
    places = map(_Axis.places, axes, model.torques(x))
    *outer, last = map(chebyshev.chebvander, places, np.subtract(series.shape[1:], 1))
    values = sum(
        series[:, *degrees]
        @ last.T
        * math.prod(t[:, n] for t, n in zip(outer, degrees, strict=True))
        for degrees in np.ndindex(series.shape[1:-1])
    )
    return _restored(np.asarray(values), components)
