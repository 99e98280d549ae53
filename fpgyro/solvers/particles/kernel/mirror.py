"""What a reflecting wall does to a cell that sinks or diffuses.

The cell moves into the wall at the speed `own` with its direction p, and at `image` with the mirror
image p*. Both can be positive: such a cell is pressed on the wall, and swaps between the two.
"""

import math
from typing import Any

from fpgyro.solvers.particles.kernel.arithmetic import inlined, jitted, logarithm
from fpgyro.solvers.particles.kernel.blocks import Cell, draw_normals, draw_uniforms
from fpgyro.solvers.particles.kernel.bridge import first_passage, overshoot
from fpgyro.solvers.particles.kernel.motion import Motion, rates, runge_kutta
from fpgyro.solvers.particles.kernel.walls import Walls, at_gap, gap, normal

# No diffusion is the limit of a little. This is far below rounding, in units of R²/s.
_LEAST_DIFFUSIVITY = 1e-40

# Above this c²t/D_t, a cell that moves into the wall at c forgets at once how far off it was.
_FIRMLY_PRESSED = 100.0


@jitted
def moved(cell: Cell, motion: Motion, dt: float) -> Cell:
    """One compiled copy of `runge_kutta`, for the few cells at a wall."""
    return runge_kutta(cell, motion, dt)


@jitted
def _mirror_image(cell: Cell, walls: Walls) -> Cell:
    """The cell on the wall, with the direction p*."""
    (x, y, z, px, py, pz), (nx, ny) = at_gap(cell, walls, 0.0), normal(cell, walls)
    outward = nx * px + ny * py
    return x, y, z, px - 2 * outward * nx, py - 2 * outward * ny, pz


@jitted
def _approach(cell: Cell, motion: Motion, walls: Walls, dt: float) -> tuple[float, float]:
    """A cell's speed into the wall that it is on, and how much faster its mean over `dt` is."""
    (nx, ny), velocity = normal(cell, walls), rates(cell, motion)
    speed = nx * velocity[0] + ny * velocity[1]
    return speed, -gap(moved(cell, motion, dt), walls) / dt - speed


@inlined
def _pushes(own: float, image: float, diffusivity: float, time: float) -> tuple[float, float]:
    """About how far the wall would push the cell back in this time, as p alone and as p* alone."""
    spread = diffusivity * time
    return overshoot(0.0, -own * time, spread, 1.0), overshoot(0.0, -image * time, spread, 1.0)


@jitted
def _swap(
    own: float, image: float, diffusivity: float, time: float, generators: Any, i: int
) -> tuple[float, float, bool]:
    """Cell i's gap at this time after a contact, how long it was p*, and whether it is p* now.

    p and p* take equal fluxes into the wall. So they swap each time that the wall has pushed the
    cell back by a small `quota`. From a random phase, the error is of second order in the quota.
    """
    first, second = draw_uniforms(generators, i)
    slower = min(own, image)
    if slower > 0 and slower * slower * time > _FIRMLY_PRESSED * diffusivity:
        share = own / (own + image)
        swapped = first < share
        return -logarithm(second) * diffusivity / (image if swapped else own), share * time, swapped

    as_own, as_image = _pushes(own, image, diffusivity, time)
    quota = (1 + second) / 6 / (1 / as_own + 1 / as_image)  # about eight swaps
    swapped, time_as_image = first < 0.5, 0.0
    left = quota * (2 * first % 1)
    while True:
        spread = diffusivity * time
        shift, gaussian = draw_normals(generators, i)
        first, second = draw_uniforms(generators, i)
        end = math.sqrt(2 * spread) * shift - (image if swapped else own) * time
        push = overshoot(0.0, end, spread, -logarithm(first))
        if not push > left:
            return end + push, time_as_image + swapped * time, swapped
        spent = time * first_passage(left, left + end, spread, gaussian, second)
        time, time_as_image = time - spent, time_as_image + swapped * spent
        swapped, left = not swapped, quota


@jitted
def reflect(
    cell: Cell, motion: Motion, walls: Walls, diffusivity: float, dt: float, generators: Any, i: int
) -> tuple[Cell, float]:
    """Follow cell i for `dt` from its contact with the wall. Returns it, and the gap it is due.

    It turns as p and as p* for as long as it is each, so a pressed cell feels their mean torque.
    """
    diffusivity = max(diffusivity, _LEAST_DIFFUSIVITY)
    own, own_gain = _approach(cell, motion, walls, dt)
    image, image_gain = _approach(_mirror_image(cell, walls), motion, walls, dt)
    as_own, as_image = _pushes(own, image, diffusivity, dt)
    share = as_own / (as_own + as_image)  # about its share of the time as p*: exact if pressed
    gain = (1 - share) * own_gain - share * image_gain  # what p gains, p* loses
    # Diffusion along a round wall carries the cell into it at D_t/R.
    curvature = walls.roundness * diffusivity
    own, image = own + gain + curvature, image - gain + curvature
    due, time_as_image, swapped = _swap(own, image, diffusivity, dt, generators, i)

    # A cell that ends as p spends half of its time as p before the swap, and half after.
    time_as_own = (dt - time_as_image) / (1 if swapped else 2)
    cell = _mirror_image(moved(cell, motion, time_as_own), walls)
    cell = moved(cell, motion, time_as_image)
    if not swapped:
        cell = moved(_mirror_image(cell, walls), motion, time_as_own)
    return cell, due
