"""The base of the objects that name a method and hold its settings, and their spelling as text."""

import re
from collections.abc import Collection, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, ClassVar, Self

from chainhedge.core.errors import InputError, did_you_mean

_CALL = re.compile(r"\s*([\w:-]+)\s*(?:\(([^()]*)\)\s*)?")
_FLAGS = {"yes": True, "true": True, "on": True, "no": False, "false": False, "off": False}


def number(default: float | None, least: float, most: float, *, whole: bool = False) -> Any:
    """A field that takes a number within a range, or None if that is its default."""
    kind = "a whole number" if whole else "a number"

    def allows(value: Any) -> bool:
        numeric = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
        return (numeric and least <= value <= most) or (value is None and default is None)

    return _checked(default, allows, f"{kind} from {least:,.10g} to {most:,.10g}")


def flag(*, default: bool) -> Any:
    """A field that is on or off."""
    return _checked(
        default, lambda value: isinstance(value, bool), "yes or no (in Python, True or False)"
    )


def word(default: str, allowed: Collection[str], *, or_function: bool = False) -> Any:
    """A field that takes one of some words."""

    def allows(value: Any) -> bool:
        return value in allowed if isinstance(value, str) else or_function and callable(value)

    return _checked(
        default, allows, f"one of {', '.join(allowed)}" + ", or a function" * or_function
    )


def _checked(default: object, allows: object, wanted: str) -> Any:
    return field(default=default, metadata={"allows": allows, "wanted": wanted})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A method with its settings. `str` gives the text that the command line takes."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for each in fields(self):
            if each.metadata and not each.metadata["allows"](value := getattr(self, each.name)):
                wanted = each.metadata["wanted"]
                raise InputError(f"{each.name} of {self.name} must be {wanted}, not {value!r}")

    def __str__(self) -> str:
        name, base = self.spelled_from()
        own, usual = self.recorded(), base.recorded()
        changes = [f"{key}={_text(value)}" for key, value in own.items() if value != usual[key]]
        return f"{name}({', '.join(changes)})" if changes else name

    def spelled_from(self) -> tuple[str, Self]:
        """The name that its text starts with, and what that name alone stands for."""
        return self.name, type(self)()

    def recorded(self) -> dict[str, Any]:
        """Every setting as a plain value. A function stands by its name."""
        return {each.name: _plain(getattr(self, each.name)) for each in fields(self)}


def parse_method(text: str, known: Mapping[str, Parameters | str]) -> Parameters | str:
    """What a text such as `ga(population=50, local_search=no)` stands for."""
    if not (call := _CALL.fullmatch(text)):
        raise InputError(
            f"the method {text!r} cannot be read; write a name, or 'name(setting=value, ...)'"
        )
    name, settings = call[1], [part for part in (call[2] or "").split(",") if part.strip()]
    if name not in known:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(known)}")
    if isinstance(base := known[name], str):
        if settings:
            raise InputError(f"the method {name} has no settings")
        return base
    by_name, changes = {each.name: each for each in fields(base)}, dict[str, Any]()
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if (key := key.replace("-", "_")) not in by_name:
            hint = did_you_mean(key, by_name) or f"; it has {', '.join(by_name)}"
            raise InputError(f"the method {name} has no setting {key!r}{hint}")
        if not equals or key in changes:
            raise InputError(f"give {key} of {name} one value, as in {key}=VALUE")
        changes[key] = _value(value, by_name[key])
    return replace(base, **changes)


def _value(text: str, setting: Field[Any]) -> object:
    if isinstance(setting.default, bool):
        return _FLAGS.get(text.lower(), text)
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return text.strip("'\"")


def _plain(value: Any) -> object:
    if callable(value):
        return getattr(value, "__name__", None) or getattr(value, "func", type(value)).__name__
    return value.item() if hasattr(value, "item") else value


def _text(value: object) -> str:
    return ("no", "yes")[value] if isinstance(value, bool) else str(value)
