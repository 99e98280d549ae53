"""Refuse data in which no cells gather on the axis, for any fit of them would be nonsense."""

import numpy as np
from scipy import ndimage

from fpgyro.errors import InputError
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.noise import by_chance
from fpgyro.fitting.runs import MeasuredRun

# A peak has faded if it was so many times higher in the first half of a run than in the second. Two
# profiles are noisier than half a run, so it must have been higher still to have collapsed in them.
_FADED, _COLLAPSED = 1.25, 1.5


def no_focusing(run: MeasuredRun) -> InputError:
    return InputError(
        f"The profiles in {run.name} do not show cells that gather at r = 0. Check the units of r "
        "and of time, that r is the distance from the axis, and that cells are bright on dark."
    )


def check_direction(run: MeasuredRun) -> None:
    """The peak must not fade from the start, or collapse as a second run starts.

    Once it has grown it may fade gradually, for cells rise out of view.
    """
    near = run.r <= np.quantile(run.r, 0.25)
    counts = run.seen[:, near].sum(axis=1)  # a peak whose top is saturated would seem to fade
    whole = (counts > 0.9 * counts.max()) & (run.filled.sum(axis=1) > 0)
    if whole.sum() < 4:
        return
    density = np.where(run.seen, run.density, np.nan)[whole]
    peaks = np.nanmean(density[:, near], axis=1) / np.nanmean(density, axis=1)
    smooth = np.maximum(ndimage.median_filter(peaks, 3, mode="mirror"), 1)
    before, after = np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1]
    early, late = map(np.median, np.array_split(smooth, 2))
    sudden = np.append(1, smooth[:-1]) / _COLLAPSED**2  # a second run may be too short to grow
    dips = np.maximum(np.minimum(before / _COLLAPSED, after / _FADED), sudden) / smooth
    if dips.max() > 1:
        early, late = before[dips.argmax()], smooth[dips.argmax()]
    elif early <= _FADED * late or smooth.max() > _FADED * smooth[0]:
        return
    raise InputError(
        f"The peak in {run.name} fades, from {early:.2g} times the mean in the earlier "
        f"profiles to {late:.2g} in the later. Check that they are one run, in order, "
        "and that they show the peak as it grows."
    )


def _gathers(rough: Estimate, i: int) -> bool:
    """Whether a rough fit suits run `i` better than a uniform suspension does."""
    data, weights = rough.model.runs[i].filled, rough.objective.weights[i] ** 2
    axis = 1 if rough.flicker else None
    total = np.maximum(weights.sum(axis, keepdims=True), 1e-300)
    uniform = (weights * data).sum(axis, keepdims=True) / total
    before, after = (np.sum(weights * (data - each) ** 2) for each in (uniform, rough.fitted[i]))
    count = sum(one.run in (None, i) for one in rough.model.settings.every)  # fixed ones too
    return bool(before - after > by_chance(count) * max(after / np.count_nonzero(weights), 1))


def check_fit(rough: Estimate) -> None:
    """If there are series of profiles, cells must gather in one."""
    series = [i for i, run in enumerate(rough.model.runs) if run.is_series]
    if series and not any(_gathers(rough, i) for i in series):
        raise no_focusing(rough.model.runs[series[0]])
