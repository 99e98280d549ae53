"""A fit as a whole: how much of it is left, and its best estimate so far."""

from dataclasses import dataclass

import numpy as np

from fpgyro.fitting.estimate import Estimate
from fpgyro.progress import Tick, Timer

# For each kind of cell: what a table and its descent take at each level, relative to the first, and
# the work that is usual after them. `python tests/benchmarks cultures` says how well it foretells.
_WORK = {"identical": (1, 1.5, 2, 3, 4), "varied": (3, 8, 11, 15, 20)}
_LATER = {"identical": (20, 6, 1, 1, 0), "varied": (25, 15, 3, 4, 0)}


def misfit(estimate: Estimate) -> float:
    return float(sum(np.log(np.nanmean(gap**2) + 1e-300) for gap in estimate.gaps))


@dataclass
class Job:
    """The time limit holds once there is a `best` estimate."""

    timer: Timer
    best: Estimate | None = None

    def search(self) -> Tick:
        return self.timer.begin("Fit: searching", 4, 3 + _LATER["identical"][0], may_stop=False)

    def table(self, estimate: Estimate, level: int) -> Tick:
        """Go on from this estimate. It is kept, unless an earlier one fitted clearly better."""
        if estimate.model.tables and misfit(estimate) < misfit(self.best or estimate) + 0.1:
            self.best = estimate
        cells = estimate.model.cells.name
        work = _WORK[cells][level], _LATER[cells][level]
        return self.timer.begin(f"Fit: {cells} cells", *work, may_stop=True)
