"""The closure's V and D as the finite volumes take them, and how they change in time."""

from typing import NamedTuple

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.model import history
from fpgyro.model.unsteady import Snapshots
from fpgyro.solvers.numerics.mesh import PhaseMeshes
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array

_PLACES = 400  # at which their change in time is sampled


def accuracy(meshes: PhaseMeshes) -> float:
    """The accuracy of V and D, where they have no closed form."""
    return min(meshes.tolerance / 1000, 1e-5)


def tensors(meshes: PhaseMeshes, model: ScaledModel, x: Array, along: bool) -> Array:
    """The rows V_r and D_rr, and for what happens `along` the stream also V_z, D_rz and D_zz."""
    velocity, spreading = meshes.closure.coefficients(model, x, accuracy(meshes), 1 + along)
    across = [velocity[0], spreading[0, 0]]
    return np.array([*across, velocity[1], *spreading[1]] if along else across)


class Sampled(NamedTuple):
    """At any time, V and D are a weighted mean of those of these `models`."""

    models: list[ScaledModel]
    history: history.History
    water: Snapshots


def snapshots(meshes: PhaseMeshes) -> Sampled | None:
    """Those of water that changes. V and D are not linear in the flow, so they need their own."""
    if not (changes := meshes.phase.changes):
        return None
    x, flow, along = meshes.whole.faces(_PLACES), changes.water.history, meshes.phase.displacement
    try:
        times, weights = history.sampled(
            lambda time: tensors(meshes, changes.at(time), x, along),
            flow.panels,
            flow.periodic,
            max(accuracy(meshes), 1e-8),  # the gradient closure has no more digits
        )
    except history.Rough:
        raise ToleranceError(
            "The closure's drift and diffusivity take too many shapes as the water changes."
        ) from None
    return Sampled([changes.at(time) for time in times], weights, changes.water)
