"""Pickles name a class by its module, and must go on opening when that module moves.

So ours name only `blank`, `made` and `default`, which must stay here, and a public class by its
public name.
"""

from typing import Any, TypeVar

import fpgyro as fg
from fpgyro import migrations

Class = TypeVar("Class", bound=type)


def blank(name: str) -> Any:
    """An instance of a public class, for a pickle to fill."""
    return object.__new__(getattr(fg, name))


def made(name: str, maker: str | None, arguments: dict[str, Any]) -> Any:
    """What a public class makes of these arguments, or its method that is named `maker`."""
    return (getattr(getattr(fg, name), maker) if maker else getattr(fg, name))(**arguments)


def default(name: str, field: str) -> Any:
    """The value of a public class's field that a user left out."""
    return getattr(getattr(fg, name), field)


def restore(self: Any, state: dict[str, Any]) -> None:
    """Fill an instance from a pickle of any release."""
    vars(self).update(migrations.pickled_state(type(self), state))


def public(cls: Class) -> Class:
    """Make the instances of a class pickle by its public name. A subclass's go their own way."""

    def reduce(self: Any, protocol: int) -> Any:
        if type(self) is cls:
            return blank, (cls.__name__,), self.__getstate__()
        return object.__reduce_ex__(self, protocol)

    cls.__reduce_ex__ = reduce  # type: ignore[assignment,method-assign]
    cls.__setstate__ = getattr(cls, "__setstate__", restore)  # type: ignore[attr-defined]
    return cls
