"""What a real vessel adds to the ideal one: water that takes time to spin, and a floor."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from fpgyro.model import SolidBodyRotation
from fpgyro.units import Array

_DURING = np.append(0, np.geomspace(1e-2, 40, 2000))  # times in a spin-up, in units of its own
_FRONT = 0.005  # the width, in R, that is given to the edge of dead cells that rise


class Apparatus(NamedTuple):
    """How a run starts, and where the camera looks, in SI. By default the vessel is ideal."""

    spin_up_time: float = 0.0
    floor_gap: float = math.inf
    region_height: float = 1.0


def time_spun(times: Array, spin_up_time: float) -> Array:
    """∫ (Ω(t)/Ω)² dt, for Ω(t) = Ω (1 − exp(−t/`spin_up_time`)). Cells focus by this clock."""
    reached = -np.expm1(-times / spin_up_time) if spin_up_time > 0 else 0.0
    return np.maximum(times - spin_up_time * (reached + reached**2 / 2), 0)


def time_taken(spun: Array, spin_up_time: float) -> Array:
    """The inverse of `time_spun`."""
    clock = time_spun(times := spin_up_time * _DURING, spin_up_time)
    return spun + np.interp(spun, clock, times - clock)


def dead_cells(
    flow: SolidBodyRotation, sinking_speed: float, r: Array, times: Array, apparatus: Apparatus
) -> Array:
    """n in the region, for cells that neither swim nor diffuse. Each moves out as r exp(γwt)."""
    sunk = flow.gamma * sinking_speed * time_spun(times, apparatus.spin_up_time)
    stretch, risen = np.exp(np.clip(sunk, -30, 30)), -sinking_speed * times - apparatus.floor_gap
    inside = np.clip(1 + (stretch - r / flow.radius) / _FRONT, 0, 1)
    inside *= np.clip(1 - risen / apparatus.region_height, 0, 1)
    return inside * stretch ** (1 - flow.domain.dimension)


class Rise(NamedTuple):
    """How far some cells have risen in an endless vessel. The arrays broadcast."""

    mean: Array
    deviation: Array
    skewness: Array | float = 0.0

    def emptied(self, height: float) -> Array:
        """∫ (1 − n) dz above this height, if the cells had started uniform above a floor.

        For a steady drift V and diffusion that is V times the mean time since a cell from the floor
        first passed the height. Edgeworth's term adds the skewness.
        """
        mean, deviation = self.mean, self.deviation
        ahead, mirrored = (mean - height) / deviation, (mean + height) / deviation
        turned_back = np.exp(2 * mean * height / deviation**2 + special.log_ndtr(-mirrored))
        skewed = self.skewness / 6 * np.exp(-(ahead**2) / 2) / math.sqrt(2 * math.pi)
        return deviation * (ahead * (special.ndtr(ahead) - skewed) + mirrored * turned_back)

    def share(self, floor_gap: float, region_height: float) -> Array:
        """Their density in a region that is clear of the lid, over that in an endless vessel."""
        below, above = map(self.emptied, (floor_gap, floor_gap + region_height))
        return 1 - (below - above) / region_height
