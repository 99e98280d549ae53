"""A fit as a dataset."""

import math
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.fitting.distribution import speed_distribution
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.parameters import FLOOR_GAP, HEIGHT, PER_RUN, SINKING, SPIN_UP
from fpgyro.fitting.refinement import Minimum
from fpgyro.fitting.summary import UNITS, summary, unasked
from fpgyro.fitting.varied import Varied
from fpgyro.lab.shared.dataset import TIME, R
from fpgyro.model import QUANTITIES
from fpgyro.model.culture import SPREADS
from fpgyro.results.storage import without_fill_values
from fpgyro.version import stamp

_LONG_NAMES = {
    "speed": "swimming speed",
    "reorientation_time": "gyrotactic reorientation time",
    "rotational_diffusivity": "rotational diffusivity",
    SINKING: "sinking speed",
    "background_ratio": "non-motile cells for each swimming one",
    "time_shift": "model time minus the data's time",
    "intensity_scale": "density of the uniform suspension",
    SPIN_UP: "time in which the water comes within 1/e of its final spin",
    FLOOR_GAP: "distance from the floor to the camera's region",
    HEIGHT: "height of the camera's region",
    "speed_spread": "standard deviation of the swimming speed, over its mean",
    "reorientation_time_spread": "standard deviation of the reorientation time, over its mean",
    "speed_time_correlation": "correlation of the logarithms of speed and reorientation time",
    "reorientation_length": "speed times reorientation time",
    "density": "measured density",
    "fitted": "fitted density",
    "residual": "measured minus fitted density",
    "noise": "estimated standard deviation of the measured density",
}


def _curves(estimate: Estimate) -> xr.Dataset:
    parts, runs = [], estimate.model.runs
    timed = any(run.times is not None for run in runs)
    for i, (run, fitted) in enumerate(zip(runs, estimate.fitted, strict=True)):
        times = [np.inf] if run.times is None else run.times
        part = xr.Dataset(coords={"time": ("time", times, TIME), "r": ("r", run.r, R)})
        arrays = run.density, fitted, run.density - fitted, estimate.noise[i]
        for name, array in zip(("density", "fitted", "residual", "noise"), arrays, strict=True):
            part[name] = ("time", "r"), array, {"units": run.unit, "long_name": _LONG_NAMES[name]}
        labels = {"long_name": "whether the value was left out as an outlier"}
        part["excluded"] = (("time", "r"), estimate.excluded[i], labels)
        if estimate.flicker:
            labels = {"units": "1", "long_name": "light in the frame, over its mean"}
            part["light"] = "time", np.where(run.seen.any(1), estimate.gains(i), np.nan), labels
        parts.append(part if timed else part.squeeze("time", drop=True))
    if len(parts) == 1:
        return parts[0]
    joined = xr.concat(parts, "run", join="outer", fill_value={"excluded": False})
    return joined.assign_coords(run=np.arange(len(parts)))


def _parameters(best: Minimum) -> dict[str, Any]:
    """Each value and its standard error, along `run` if every run has its own."""
    model, variables = best.estimate.model, {}
    alike = dict.fromkeys(SPREADS, 0.0)
    held = (one for one in model.settings.every if one.optional and not one.free)
    unknown = {one.label: math.nan for one in held if one.name == HEIGHT}
    for suffix, numbers, lead in (
        ("", alike | best.errors.values | unknown, ""),
        ("_stderr", alike | best.errors.stderr, "standard error of the "),
    ):
        for name in dict.fromkeys(label.partition("[")[0] for label in numbers):
            unit = model.runs[0].unit if name == "intensity_scale" else UNITS.get(name, "1")
            attrs: dict[str, Any] = {"units": unit, "long_name": lead + _LONG_NAMES[name]}
            own = [one for one in model.settings.every if one.name == name]
            if own and not suffix:
                ends = min(one.low for one in own), max(one.high for one in own)
                attrs["bounds_used"] = np.array(ends)
            if name in PER_RUN and len(model.runs) > 1:
                by_run = [numbers.get(f"{name}[{i}]", np.nan) for i in range(len(model.runs))]
                variables[name + suffix] = xr.Variable("run", by_run, attrs)
            else:
                variables[name + suffix] = xr.Variable((), numbers[name], attrs)
    return variables


def report(
    best: Minimum, remarks: list[str], notes: list[str], options: dict[str, Any]
) -> xr.Dataset:
    """The result of a fit. `remarks` go in the summary, and `notes` are its warnings."""
    estimate, errors = best.estimate, best.errors
    model, free = estimate.model, np.array(errors.free, dtype=object)
    result = _curves(estimate).assign(_parameters(best))
    result["correlation"] = (("parameter", "other_parameter"), errors.correlation, {"units": "1"})
    result = result.assign_coords(parameter=free, other_parameter=free)
    if isinstance(model.cells, Varied):
        result.update(speed_distribution(best, model.cells))

    attrs = stamp("fit") | {
        "model": model.name,
        "cells": model.cells.name,
        "sampling": model.camera.sampling,
        "numerical_shift": best.shift,
        "residual_pattern": estimate.pattern[0],
    }
    for name in ("frequency", "radius", "geometry", "gravity"):
        settings = [getattr(run.flow, name) for run in model.runs]
        if len(set(settings)) == 1:
            attrs[name] = settings[0]
        else:
            labels = {"units": QUANTITIES[name][1]} if name in QUANTITIES else {}
            result = result.assign_coords({name: ("run", settings, labels)})
    fixed = [label for label in errors.values if label not in (*free, *unasked(best))]
    simulated = any("simulated" in (*x.record, x.record.get("origin")) for x in model.runs)
    marks = {"simulated": simulated, "unfinished": not best.finished}
    gaps = np.concatenate([gap.ravel() for gap in estimate.gaps])
    result.attrs = attrs | options | {name: 1 for name, holds in marks.items() if holds}
    result.attrs |= {
        "source": "\n".join(run.record["source"] for run in model.runs),
        "fixed": " ".join(fixed),
        "undetermined": " ".join(errors.undetermined),
        "rms_residual": math.sqrt(np.nanmean(gaps**2)),
        "warnings": "\n".join(notes),
    }
    result.attrs["summary"] = summary(best, result, remarks, notes)
    return without_fill_values(result)
