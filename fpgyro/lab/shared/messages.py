"""The parts of messages to the user: arguments to pass, lists of names, and damaged files."""

import shlex
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from fpgyro.errors import InputError


def argument(name: str, example: str | int) -> str:
    """An argument as it is typed in Python and on the command line."""
    flag, word = "--" + name.replace("_", "-"), str(example)
    if name != "sheet":  # a quantity needs no space before its unit, but a name must keep its own
        word = word.replace(" ", "")
    return f"{name}={example!r} ({flag}{'=' if word.startswith('-') else ' '}{shlex.quote(word)})"


EACH_TIME = argument("times", "0s,15s,45s")


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few of many names."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


@contextmanager
def decoding(place: object, kind: str = "an image or a video") -> Iterator[None]:
    """Turn a decoder's failure into an error that names the file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of metadata, styles and sizes
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # Each decoder has its own types of error.
        raise InputError(
            f"{place} is damaged or locked, or is not {kind} ({error}). Replace or remove it."
        ) from error
