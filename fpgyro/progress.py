"""Progress bars: shown to people, and kept out of pipes."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any, TypeAlias

from tqdm import tqdm

#: Takes the fraction of a pass that is done.
Tick: TypeAlias = Callable[[float], None]
#: Takes the name of a new pass.
Begin: TypeAlias = Callable[[str], Tick]

_DELAY = 1.5  # seconds; quicker jobs show nothing


class _Bar(tqdm):
    """tqdm's own lock would fix multiprocessing's start method, and its monitor leave a thread."""

    monitor_interval = 0


_Bar.set_lock(threading.RLock())


def progress_bar(
    description: str, total: float, *, wanted: bool = True, left: str = ", {remaining} left"
) -> Any:
    """A tqdm bar that appears on long jobs in a terminal or a notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    # `disable=False` would override the user's TQDM_DISABLE.
    silence = {} if wanted and watched else {"disable": True}
    return _Bar(
        desc=description,
        total=total,
        delay=_DELAY,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed} spent" + left,
        **silence,
    )


@contextmanager
def passes(wanted: bool) -> Iterator[Begin]:
    """One bar for a job of several passes, whose number is not known."""
    with progress_bar("", 1.0, wanted=wanted) as bar:
        bar.miniters = 0

        def begin(description: str) -> Tick:
            bar.set_description_str(description, refresh=False)
            bar.update(-bar.n)
            return lambda done: bar.update(done - bar.n)

        yield begin


class OutOfTime(Exception):
    """A job has reached its time limit."""


class Timer:
    """One bar for a whole job, whose steps say how much work is left. It never goes back.

    The time for that work is reckoned at the pace of the last step.
    """

    def __init__(self, bar: Any, limit: float) -> None:
        self._bar, self._limit, self._start = bar, limit, monotonic()
        self._step, self._work = self._start, 0.0

    def begin(self, description: str, work: float, later: float, *, may_stop: bool) -> Tick:
        """Start a step of this much `work`, with more for `later`.

        Raises
        ------
        OutOfTime
            Now or at any tick, if the step `may_stop`.
        """
        start, bar = monotonic(), self._bar
        earlier = (start - self._step) / self._work if self._work else math.nan
        self._step, self._work = start, work
        bar.set_description_str(description, refresh=False)

        def tick(done: float) -> None:
            spent, in_step = (monotonic() - x for x in (self._start, start))
            if may_stop and spent > self._limit:
                raise OutOfTime
            if not math.isnan(earlier):
                pace = max(earlier, 1.1 * in_step / work)  # a step that overruns raises it
                left = min(pace * (work + later) - in_step, self._limit - spent)
                bar.set_postfix_str(f"about {tqdm.format_interval(left)} left", refresh=False)
                bar.n = max(bar.n, 0.99 * spent / (spent + left))
            bar.update(0)

        tick(0)
        return tick


@contextmanager
def timed(wanted: bool, limit: float) -> Iterator[Timer]:
    """A `Timer` with this limit, in s."""
    with progress_bar("", 1.0, wanted=wanted, left="{postfix}") as bar:
        bar.miniters = 0
        yield Timer(bar, limit)
