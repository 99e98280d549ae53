"""A fit as a dataset, and as a few lines of text."""

import math
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.fitting.model import Model
from fpgyro.fitting.uncertainty import Uncertainty
from fpgyro.fitting.unknowns import PARAMETERS, PER_RUN, Unknowns
from fpgyro.parameters import QUANTITIES
from fpgyro.storage import stamp, without_fill_values
from fpgyro.units import Array

_LONG_NAMES = {
    "speed": "swimming speed",
    "reorientation_time": "gyrotactic reorientation time",
    "rotational_diffusivity": "rotational diffusivity",
    "background_ratio": "non-motile cells for each swimming one",
    "time_shift": "model time minus the data's time",
    "intensity_scale": "density of the uniform suspension",
    "density": "measured density",
    "fitted": "fitted density",
    "residual": "measured minus fitted density",
    "noise": "estimated standard deviation of the measured density",
}


def _summary(
    unknowns: Unknowns, values: Array, errors: Array, heading: str, notes: list[str]
) -> str:
    lines = [heading]
    for one, value, error in zip(unknowns.every, values, errors, strict=True):
        unit = PARAMETERS[one.name][1]
        if one.name == "speed":
            value, error, unit = 1e6 * value, 1e6 * error, "um/s"
        unit = "" if unit == "1" else f" {unit}"
        if not one.free:
            text = f"{value:.6g}{unit} (fixed)"
        elif np.isinf(error):
            text = "not determined"
        else:
            digits = max(0, 1 - math.floor(math.log10(max(error, 1e-12))))
            text = f"{value:.{digits}f} +/- {error:.{digits}f}{unit}"
        lines.append(f"  {one.label:<24}{text}")
    lines.append(
        "Errors are one standard error, from the noise alone: not from the model's limits."
    )
    return "\n".join(lines + [f"Warning: {note}" for note in notes])


def _curves(model: Model, values: Array, noise: list[Array]) -> xr.Dataset:
    parts = []
    timed = any(run.times is not None for run in model.runs)
    for i, run in enumerate(model.runs):
        fitted = model.curves(values, i)
        arrays = {
            "density": run.density,
            "fitted": fitted,
            "residual": run.density - fitted,
            "noise": noise[i],
        }
        part = xr.Dataset(
            {
                name: (("time", "r"), array, {"units": run.unit, "long_name": _LONG_NAMES[name]})
                for name, array in arrays.items()
            },
            {
                "time": (
                    "time",
                    [np.inf] if run.times is None else run.times,
                    {"units": "s", "long_name": "time"},
                ),
                "r": ("r", run.r, {"units": "m", "long_name": "distance from the axis"}),
            },
        )
        parts.append(part if timed else part.squeeze("time", drop=True))
    if len(parts) == 1:
        return parts[0]
    return xr.concat(parts, "run", join="outer").assign_coords(run=np.arange(len(parts)))


def report(
    model: Model,
    values: Array,
    found: Uncertainty,
    noise: list[Array],
    notes: list[str],
    attrs: dict[str, Any],
) -> xr.Dataset:
    """The result of a fit. `attrs` holds the model's name and the options."""
    unknowns, runs = model.unknowns, model.runs
    errors = np.zeros_like(values)
    errors[unknowns.mask] = found.stderr
    result = _curves(model, values, noise)

    for name, (_, unit, _) in PARAMETERS.items():
        places = [i for i, one in enumerate(unknowns.every) if one.name == name]
        if not places:
            continue
        unit = runs[0].unit if name == "intensity_scale" else unit
        for suffix, numbers, lead in (
            ("", values, ""),
            ("_stderr", errors, "standard error of the "),
        ):
            labels = {"units": unit, "long_name": lead + _LONG_NAMES[name]}
            if name in PER_RUN and len(runs) > 1:
                by_run = np.full(len(runs), np.nan)
                by_run[[unknowns.every[i].run or 0 for i in places]] = numbers[places]
                result[name + suffix] = ("run", by_run, labels)
            else:
                result[name + suffix] = ((), numbers[places[0]], labels)
        result[name].attrs["bounds_used"] = np.array(
            [unknowns.low[places].min(), unknowns.high[places].max()]
        )
    free = np.array([one.label for one in unknowns.free], dtype=object)
    result["correlation"] = (("parameter", "other_parameter"), found.correlation, {"units": "1"})
    result = result.assign_coords(parameter=free, other_parameter=free)

    for name in ("frequency", "radius", "geometry", "gravity"):
        settings = [getattr(run.flow, name) for run in runs]
        if len(set(settings)) == 1:
            attrs[name] = settings[0]
        else:
            labels = {"units": QUANTITIES[name][1]} if name in QUANTITIES else {}
            result = result.assign_coords({name: ("run", settings, labels)})
    rms = float(np.sqrt(np.mean((model.predict(values) - model.data) ** 2)))
    heading = (
        f"Fit of the {attrs['model']} model to {model.data.size:,} values; rms residual {rms:.3g}"
    )
    if (widening := math.sqrt(attrs["residual_pattern"])) > 1:
        heading += f"\nPatterns in the residuals widen the errors {widening:.1f} times."
    result.attrs = (
        stamp("fit")
        | attrs
        | {
            "source": "\n".join(run.source for run in runs),
            "fixed": " ".join(one.label for one in unknowns.every if not one.free),
            "undetermined": " ".join(free[np.isinf(found.stderr)]),
            "rms_residual": rms,
            "warnings": "\n".join(notes),
            "summary": _summary(unknowns, values, errors, heading, notes),
        }
    )
    return without_fill_values(result)
