"""What fpgyro raises and warns. Pickles name this module, so it must not move."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it and the remedy."""


class ToleranceError(RuntimeError):
    """The accuracy that was asked for is out of reach.

    Attributes
    ----------
    achievable : float or None
        A tolerance that the same call can meet, if one is known.
    """

    def __init__(self, message: str, achievable: float | None = None) -> None:
        super().__init__(message)
        self.achievable = achievable


class ResultWarning(UserWarning):
    """A result was returned, but should not be used before the message is read."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Give a `ResultWarning` at the user's own line, or keep it if warnings are `collected`."""
    if (kept := _COLLECTED.get()) is not None:
        kept.append(message)
    else:
        _at_callers_line(message, ResultWarning)


def notify(message: str) -> None:
    """Say something about work that is about to start. It casts no doubt on the result."""
    if _COLLECTED.get() is None:
        _at_callers_line(message, RuntimeWarning)


def _at_callers_line(message: str, category: type[Warning]) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "fpgyro":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list. `warnings.catch_warnings` would take everyone's."""
    kept: list[str] = []
    token = _COLLECTED.set(kept)
    try:
        yield kept
    finally:
        _COLLECTED.reset(token)
