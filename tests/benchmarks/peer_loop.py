"""The particles' scheme as a plain Numba loop: one cell at a time, with library calls."""

import math

import numpy as np
from numba import njit, prange


@njit(fastmath=True, inline="always")
def velocity(x, y, px, py, pz, swim, turn, tilt):
    along = pz - tilt * (x * px + y * py)
    turning = -turn * (tilt * x + along * px), -turn * (tilt * y + along * py)
    return swim * px, swim * py, turning[0], turning[1], turn * (1 - along * pz)


@njit(fastmath=True, inline="always")
def kick(px, py, pz, tau):
    width = math.sqrt(2 * tau * (1 - tau / 3))
    a, b = width * np.random.standard_normal(), width * np.random.standard_normal()  # noqa: NPY002
    angle, level = math.sqrt(a * a + b * b) + 1e-300, math.sqrt(px * px + py * py) + 1e-300
    c, s = math.cos(angle), math.sin(angle) / angle
    stretch, swirl = c + s * a * pz / level, s * b / level
    return stretch * px - swirl * py, stretch * py + swirl * px, c * pz - s * a * level


@njit(fastmath=True, parallel=True)
def follow(count, frames, steps, dt, swim, turn, tilt, noise):
    """r/R of every cell at the end of every frame."""
    radii = np.empty((count, frames))
    for i in prange(count):
        x, y = math.sqrt(np.random.random()), 0.0  # noqa: NPY002
        pz, phi = 2 * np.random.random() - 1, 2 * math.pi * np.random.random()  # noqa: NPY002
        px, py = math.sqrt(1 - pz * pz) * math.cos(phi), math.sqrt(1 - pz * pz) * math.sin(phi)
        for frame in range(frames):
            px, py, pz = kick(px, py, pz, noise * dt / 2)
            for step in range(steps):
                h = dt / 2
                a = velocity(x, y, px, py, pz, swim, turn, tilt)
                b = velocity(
                    x + h * a[0],
                    y + h * a[1],
                    px + h * a[2],
                    py + h * a[3],
                    pz + h * a[4],
                    swim,
                    turn,
                    tilt,
                )
                c = velocity(
                    x + h * b[0],
                    y + h * b[1],
                    px + h * b[2],
                    py + h * b[3],
                    pz + h * b[4],
                    swim,
                    turn,
                    tilt,
                )
                h = dt
                d = velocity(
                    x + h * c[0],
                    y + h * c[1],
                    px + h * c[2],
                    py + h * c[3],
                    pz + h * c[4],
                    swim,
                    turn,
                    tilt,
                )
                h = dt / 6
                x += h * (a[0] + 2 * (b[0] + c[0]) + d[0])
                y += h * (a[1] + 2 * (b[1] + c[1]) + d[1])
                px += h * (a[2] + 2 * (b[2] + c[2]) + d[2])
                py += h * (a[3] + 2 * (b[3] + c[3]) + d[3])
                pz += h * (a[4] + 2 * (b[4] + c[4]) + d[4])
                shrink = 1 / math.sqrt(px * px + py * py + pz * pz)
                px, py, pz = px * shrink, py * shrink, pz * shrink
                if x * x + y * y > 1:
                    r = math.sqrt(x * x + y * y)
                    outward = max((x * px + y * py) / r, 0.0)
                    px, py = px - 2 * outward * x / r, py - 2 * outward * y / r
                    x, y = x * (2 - r) / r, y * (2 - r) / r
                px, py, pz = kick(px, py, pz, noise * dt * (0.5 if step == steps - 1 else 1.0))
            radii[i, frame] = math.sqrt(x * x + y * y)
    return radii
