"""Options that are declared once, as the parameters of a function that makes an object of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any

from fpgyro.errors import InputError


@dataclass(frozen=True)
class Group:
    """As the default of a command's parameter, it stands for all the options of `make`."""

    make: Callable[..., Any]
    without: tuple[str, ...] = ()

    @property
    def options(self) -> list[Parameter]:
        return [x for x in signature(self.make).parameters.values() if x.name not in self.without]

    def made_from(self, values: dict[str, Any]) -> Any:
        """Options that are left out keep their defaults."""
        own = signature(self.make).parameters
        defaults = {name: own[name].default.default for name in self.without}
        return self.make(**defaults, **{x.name: values.pop(x.name) for x in self.options})


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it, with each group's options in place of its parameter."""
    own = signature(command).parameters.values()
    groups = {x.name: x.default for x in own if isinstance(x.default, Group)}
    options = [y for x in own for y in (x.default.options if x.name in groups else [x])]

    @wraps(command)
    def call(**values: Any) -> None:
        made = {name: group.made_from(values) for name, group in groups.items()}
        command(**values, **made)

    call.__signature__ = Signature(options)  # type: ignore[attr-defined]
    call.__annotations__ = {x.name: x.annotation for x in options}
    return call


def takers(makers: Mapping[str, Callable[..., Any]], option: str) -> list[str]:
    """The choices that have this option."""
    return [name for name, make in makers.items() if option in signature(make).parameters]


def given_for(
    flag: str, makers: Mapping[str, Callable[..., Any]], options: Mapping[str, Any]
) -> dict[str, Any]:
    """The options that were given beside the choice `flag`. Another choice's option is an error."""
    given = {key: value for key, value in options.items() if value is not None and key != flag}
    for key in given:
        if options[flag] not in (owners := takers(makers, key)):
            raise InputError(
                f"--{key.replace('_', '-')} has no effect with --{flag} {options[flag]}. Drop it, "
                f"or use --{flag} {' or '.join(owners)}."
            )
    return given
