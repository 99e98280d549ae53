"""The flow as the kernel takes it: a formula for solid-body rotation, and otherwise a table."""

from collections.abc import Sequence

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model import Domain, Flow, SolidBodyRotation
from fpgyro.solvers.particles.kernel.flows import KernelFlow, Stream
from fpgyro.solvers.particles.kernel.walls import Walls
from fpgyro.units import Array

_OUT_OF_REACH = 1e30


def kernel_flow(flow: Flow, laboratory: bool, count: int = 2**9) -> KernelFlow:
    """A table has at least `count` steps, and so many that straight lines between rows will do."""
    sphere, round_ = flow.domain.directions == 3, flow.domain.dimension == 3
    circular = flow.stream != "straight"
    space = float(round_), sphere, flow.domain.periodic
    if laboratory and not (round_ and circular):
        raise InputError(
            "frame = 'laboratory' needs a Vortex, or solid-body rotation with geometry = "
            "'cylinder': this flow does not turn. Leave it out."
        )
    if isinstance(flow, SolidBodyRotation):
        omega = flow.angular_velocity * laboratory
        return KernelFlow(flow.gamma_radius, omega, np.empty((0, 4)), None, *space)
    while True:
        r = flow.size * np.linspace(1e-12, 1, count + 1)
        u = flow.fluid_velocity(r)
        table = np.column_stack(
            [flow.radial_bias(r), flow.shear(r), u / flow.size * (not circular), u / r * laboratory]
        )
        bends = np.abs(np.diff(table, 2, axis=0)).sum(axis=0) - 1e-4 * np.abs(table).sum(axis=0)
        resolved = count * np.diff(flow.knots).min() >= flow.size and bends.max() <= 1e-6
        if resolved or count >= 2**18:
            stream = Stream(float(not flow.domain.vertical), float(circular))
            return KernelFlow(0.0, 0.0, table, stream, *space)
        count *= 2


class ChangingFlow:
    """The kernel's flow for any weights of some snapshots. Its numbers are linear in them."""

    def __init__(self, flows: Sequence[Flow], laboratory: bool) -> None:
        count = max(len(kernel_flow(each, laboratory).table) for each in flows) - 1
        every = [kernel_flow(each, laboratory, count) for each in flows]
        self.first, self._rows = every[0], np.array([np.append(x[:2], x.table) for x in every])
        #: About the fastest that the water turns in the kernel's frame.
        self.omega = max(each.omega for each in every)

    def __call__(self, weights: Array) -> KernelFlow:
        row = weights @ self._rows
        return KernelFlow(row[0], row[1], row[2:].reshape(-1, 4), *self.first[3:])


def kernel_walls(domain: Domain) -> Walls:
    """The walls for cells that sink or diffuse. Without an axis, they keep to x > 0."""
    middle = 0.0 if domain.has_axis else 0.5
    reach = _OUT_OF_REACH if domain.periodic else 1 - middle
    return Walls(middle, reach, float(domain.dimension == 3), domain.wall.mirrors)


def across(domain: Domain, rows: Array) -> Array:
    """The x = r/R of cells, from their rows as the kernel has them."""
    if domain.periodic:
        return rows[0] % 1
    return np.sqrt(rows[0] ** 2 + (domain.dimension == 3) * rows[1] ** 2)
