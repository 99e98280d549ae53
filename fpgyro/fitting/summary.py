"""A fit as a few lines of text."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from fpgyro.fitting.parameters import FLOOR_GAP, HEIGHT, PARAMETERS, SINKING, SPIN_UP, height_of
from fpgyro.fitting.refinement import Minimum

UNITS = {name: unit for name, (_, unit, _) in PARAMETERS.items()} | {"reorientation_length": "m"}
_SHOWN_AS = {"m/s": (1e6, " um/s"), "m": (1e6, " um"), "1": (1, "")}
_SHOWN_AS |= dict.fromkeys((FLOOR_GAP, HEIGHT), (1e3, " mm"))
_EFFECTS = {
    SINKING: ("sinking", "the cells sink"),
    SPIN_UP: ("a spin-up", "the water takes time to spin"),
    FLOOR_GAP: ("a floor", "cells rise out of the camera's region"),
}


def _line(label: str, value: float, error: float) -> str:
    unit = UNITS.get(name := label.partition("[")[0], "1")
    factor, unit = _SHOWN_AS.get(name) or _SHOWN_AS.get(unit, (1, f" {unit}"))
    value, error = factor * value, factor * error
    if error == 0:
        text = f"{value:.6g}{unit} (fixed)"
    elif math.isinf(error):
        text = "not determined"
    else:
        digits = max(0, 1 - math.floor(math.log10(max(error, 1e-12))))
        text = f"{value:.{digits}f} +/- {error:.{digits}f}{unit}"
    return f"  {label:<27}{text}"


def unasked(best: Minimum) -> list[str]:
    """What is reported, but was neither fitted nor fixed by the user, or else is not used."""
    model, values = best.estimate.model, best.estimate.values
    left_out = [one.label for one in model.settings.every if one.optional and not one.free]
    heights = [height_of(x) for x in values if values[x] == math.inf]
    return ["reorientation_length", *left_out, *heights]


def _effects(best: Minimum) -> Iterator[str]:
    """What was found of sinking, the spin-up and the floor."""
    estimate, model = best.estimate, best.estimate.model
    sure = "Some of the misfit suggests" if estimate.pattern[1] else "The data show"
    rival = "a fading lamp" if model.settings.has_free_floor else "the other parameters"
    rival = "the change in the light" if estimate.flicker else rival
    for one in (one for one in model.settings.every if one.optional and one.name in _EFFECTS):
        value, error = estimate.values[one.label], best.errors.stderr[one.label]
        noun, finding = _EFFECTS[one.name]
        fitted = " and ".join(x.label for x in model.settings.of(one))
        if error == math.inf or (one.name != FLOOR_GAP and abs(value) < 3 * error):
            yield f"The data cannot tell {noun} from {rival}: the error bars allow for {fitted}."
        elif one.free:
            finding = finding.replace("sink", "rise") if value < 0 else finding
            verb = "are" if " and " in fitted else "is"
            yield f"{sure} that {finding}, so {fitted} {verb} fitted too."
        elif one not in model.sought:
            yield f"{noun.capitalize()} was not looked for: {one.label} is taken as {value:g}."


def summary(best: Minimum, result: xr.Dataset, remarks: list[str], notes: list[str]) -> str:
    estimate, errors = best.estimate, best.errors
    count = sum(np.count_nonzero(weights) for weights in estimate.objective.weights)
    lines = [
        f"{'Fit' if best.finished else 'UNFINISHED fit'} of the {estimate.model.name} model to "
        f"{count:,} values; rms residual {result.attrs['rms_residual']:.3g}",
        *["The data are simulated."] * ("simulated" in result.attrs),
        *remarks,
        *(_effects(best) if best.finished and not best.differ else ()),
    ]
    if "slowest_speed" in result:
        lines.append(
            "speed and reorientation_time are means over the cells faster than "
            f"{1e6 * result['slowest_speed'].item():.2g} um/s. Slower ones count as background."
        )
    if any("grey_levels" in x.record and "dark" not in x.record for x in estimate.model.runs):
        lines.append(
            "The background and the scale count any offset of the camera: dark is not given."
        )
    if "light" in result:
        low, high = (float(getattr(result["light"], end)()) for end in ("min", "max"))
        lines.append(f"The light changes between frames, from {low:.3f} to {high:.3f} of its mean.")
    if (widening := math.sqrt(estimate.pattern[0])) > 1:
        lines.append(f"Patterns in the residuals widen the errors {widening:.1f} times.")
    lines += [
        _line(label, value, errors.stderr[label])
        for label, value in errors.values.items()
        if label not in unasked(best) or 0 < errors.stderr[label] < math.inf
    ]
    lines.append("Errors are one standard error. They do not cover what the model leaves out.")
    return "\n".join(lines + [f"Warning: {note}" for note in notes])
