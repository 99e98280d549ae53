"""Progress bars: shown to people, and kept out of pipes."""

import sys
from typing import Any

from tqdm import tqdm

_DELAY = 1.5  # seconds; quicker jobs show nothing


def progress_bar(description: str, total: float, *, wanted: bool = True) -> Any:
    """A tqdm bar that appears on long jobs in a terminal or a notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    # `disable=False` would override the user's TQDM_DISABLE.
    silence = {} if wanted and watched else {"disable": True}
    return tqdm(
        desc=description,
        total=total,
        delay=_DELAY,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed} spent, {remaining} left",
        **silence,
    )
