"""What a reader has to tell the user: arguments to pass, and doubts about the result."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field

from fpgyro.errors import InputError, warn


def argument(name: str, example: str | int) -> str:
    """An argument as it is typed in Python and on the command line."""
    flag, word = "--" + name.replace("_", "-"), str(example)
    if name != "sheet":  # a quantity needs no space before its unit, but a name must keep its own
        word = word.replace(" ", "")
    return f"{name}={example!r} ({flag}{'=' if word.startswith('-') else ' '}{shlex.quote(word)})"


def some(items: Iterable[object], most: int = 6) -> str:
    """The first few of many names."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


@dataclass
class Report:
    """Collects what is lacking, so that one message can ask for all of it."""

    lacking: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def lack(self, topic: str, message: str) -> None:
        """Note a missing argument, once for each topic."""
        self.lacking.setdefault(topic, message)

    def doubt(self, message: str) -> None:
        """Note a reason to look at the result before using it."""
        if message not in self.doubts:
            self.doubts.append(message)

    def refuse_if_lacking(self) -> None:
        """Raise one error for all missing arguments."""
        if self.lacking:
            raise InputError(" ".join(self.lacking.values()))

    def warn(self) -> None:
        """Issue the doubts at the line that called the public reader."""
        for message in self.doubts:
            warn(message)
