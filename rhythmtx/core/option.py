"""A dataclass field that is at once a flag, a keyword, a config key and part of a recipe."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from numbers import Integral, Rational, Real
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

from rhythmtx.core.errors import SettingError

Value = TypeVar("Value")

_ALSO_ACCEPTED = {int: Integral, float: Real, Fraction: Rational}


@dataclass(frozen=True)
class Option:
    group: str  # its heading in --help
    help: str
    metavar: str  # empty for a switch
    spellings: tuple[str, ...]  # of the flag, where the field's name is not the only one
    within: tuple[float, float] | None
    choices: tuple[Any, ...]
    name: str = ""
    kinds: tuple[type, ...] = ()  # the members of the field's annotation

    @property
    def kind(self) -> type:
        return self.kinds[0]

    @property
    def flags(self) -> tuple[str, ...]:
        return self.spellings or (f"--{self.name.replace('_', '-')}",)

    def check(self, value: Any) -> None:
        label = self.flags[0].removeprefix("--")
        if value is None and NoneType in self.kinds:
            return
        if self.choices and value not in self.choices:
            *others, last = map(str, self.choices)
            raise SettingError(f"{label} must be {', '.join(others)} or {last}, not {value!r}")
        if self.within and self.kind is not tuple:
            check_within(label, value, *self.within)
        if not isinstance(value, tuple(_ALSO_ACCEPTED.get(kind, kind) for kind in self.kinds)):
            raise SettingError(f"{self.name.replace('_', ' ')} cannot be {value!r}")
        if self.within and isinstance(value, tuple):
            for each in value:
                check_within(f"a {label}", each, *self.within)


@dataclass(frozen=True)
class Group:
    """Declares the options that stand under one heading."""

    heading: str

    def __call__(
        self,
        default: Value,
        help: str,
        metavar: str = "",
        *spellings: str,
        within: tuple[float, float] | None = None,
        choices: tuple[Any, ...] = (),
    ) -> Value:
        option = Option(self.heading, help, metavar, spellings, within, choices)
        return field(default=default, metadata={"option": option})


def options_of(record: type) -> Iterator[Option]:
    for each in fields(record):
        if "option" in each.metadata:
            members = get_args(each.type) if isinstance(each.type, UnionType) else (each.type,)
            kinds = tuple(get_origin(member) or member for member in members)
            yield replace(each.metadata["option"], name=each.name, kinds=kinds)


def check_within(what: str, value: Any, lowest: float, highest: float) -> None:
    """Whole bounds ask for a whole number."""
    kind, noun, form = (
        (Integral, "whole number", "d") if isinstance(lowest, int) else (Real, "number", "g")
    )
    if not (issubclass(type(value), kind) and lowest <= value <= highest):
        raise SettingError(
            f"{what} must be a {noun} from {lowest:{form}} to {highest:{form}}, not {value!r}"
        )
