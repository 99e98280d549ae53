"""A closure's coefficients in every direction, as a dataset."""

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Flow, Swimmer, naming
from fpgyro.theory.reduced import checked
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import ROUNDING, Measure
from fpgyro.version import stamp


def _components(flow: Flow) -> dict[str, int]:
    """The names that users know, in a right-handed order, and each one's place among r, z and φ."""
    domain = flow.domain
    if domain.vertical:
        names = {"x": 1, "y": 2, "z": 0}
    else:
        names = {domain.coordinate: 0, "phi" if domain.dimension == 3 else "y": 2, "z": 1}
    return {name: place for name, place in names.items() if place < domain.directions}


def closure_coefficients(
    swimmer: Swimmer,
    flow: Flow,
    r: Measure,
    closure: str = "local",
    *,
    correlation_time: Measure = None,
) -> xr.Dataset:
    """The mean swimming direction and the whole diffusion tensor, for a flow code of your own.

    With the water's velocity u, the flux of cells is (u + ``drift``) n − ``diffusivity`` · ∇n. The
    arguments are those of `drift`, with one distance or a list. The closure is ``"local"`` by
    default, for its values depend on the shear and the bias alone, and so carry over to another
    flow. They are good to about 1e-6, in units of v_s and v_s²/d_r.

    Returns
    -------
    xarray.Dataset
        Along ``r``, ``x`` or ``z``, as for `fpgyro.solve`, and with the ``shear`` there:
        ``mean_direction(i)``; ``drift(i)``, which is v_s ⟨p⟩ − w b, in m/s; and the symmetric
        ``diffusivity(i, j)``, with D_t, in m²/s. z is up. The components are r, phi and z round an
        axis, r, y and z in a channel, and else x, y and z, with a layer's stream along x.
        Directions on the circle have no y.

    Examples
    --------
    >>> cell, channel = fg.Swimmer("63 um/s", 3.4, 0.067), fg.ChannelFlow("-1 mm/s", "5 mm")
    >>> table = fg.theory.closure_coefficients(cell, channel, ["0 mm", "2 mm"])
    >>> table.mean_direction.sel(i="z").values.round(3)
    array([0.57 , 0.487])
    >>> table.diffusivity.dims
    ('r', 'i', 'j')
    """
    places, chosen = checked(swimmer, flow, r, closure, correlation_time)
    if places.ndim > 1:
        raise InputError(f"r has the shape {places.shape}. Give one distance, or a flat list.")
    places, count = np.atleast_1d(places), flow.domain.directions
    model, x = ScaledModel(swimmer, flow), places / flow.size
    mean, _ = chosen.transport(model, x, count, ROUNDING)
    if (length := np.linalg.norm(mean, axis=0)).max(initial=0) > 1:
        raise InputError(
            f"The mean direction would be {length.max():.3g} long at {places[length.argmax()]:g} "
            f"m, so the {closure!r} closure fails there: the flow changes within a free path. "
            "Smooth any kink, give a pipe's profile no slope on the axis, or use 'local'."
        )
    velocity, tensor = chosen.coefficients(model, x, ROUNDING, count)
    drift, spreading = model.unit_speed * velocity, model.unit_speed * flow.size * tensor.T
    drift[1] -= flow.fluid_velocity(places) * (flow.stream == "straight")

    place, names = flow.domain.coordinate, _components(flow)
    variables = {
        "mean_direction": ([place, "i"], mean.T, "1", "mean swimming direction"),
        "drift": ([place, "i"], drift.T, "m/s", "mean velocity through the water"),
        "diffusivity": ([place, "i", "j"], spreading, "m^2/s", "diffusion tensor"),
        "shear": ([place], flow.shear(places), "1/s", "shear rate"),
        place: ([place], places, "m", "place across the stream"),
    }
    attrs = vars(swimmer) | naming.identity(flow) | naming.settings(flow) | chosen.settings(model)
    table = xr.Dataset(
        {
            name: (dims, values, {"units": unit, "long_name": long_name})
            for name, (dims, values, unit, long_name) in variables.items()
        },
        attrs=stamp("coefficients") | attrs,
    )
    order, labels = list(names.values()), np.array(list(names), dtype=object)
    return table.isel(i=order, j=order).assign_coords(i=labels, j=labels).set_coords("shear")
