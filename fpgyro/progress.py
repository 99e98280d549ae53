"""Progress bars: shown to people, and kept out of pipes."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


def progress_bar(description: str, total: float, *, wanted: bool = True) -> Any:
    """A tqdm bar that appears on long jobs in a terminal or a notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    # `disable=False` would override the user's TQDM_DISABLE.
    silence = {} if wanted and watched else {"disable": True}
    return _Bar(
        desc=description,
        total=total,
        delay=_DELAY,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed} spent, {remaining} left",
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
