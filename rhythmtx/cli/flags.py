"""Flags made from the list of options, and help that shows them under headings."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from rhythmtx.core.errors import SettingError
from rhythmtx.core.option import Option
from rhythmtx.markov.registry import NAMES
from rhythmtx.readers.options import settings_from

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
"""Unchecked, so that a missing input is that input's failure and not a wrong call."""

_USUAL_GROUP = "Options"


class Flag(click.Option):
    def __init__(self, *args: Any, group: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.group = group


class FileOrOff(Flag):
    """`--NAME FILE`, or `--no-NAME` for False. The last one given wins."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.secondary_opts = [f"--no-{self.name}"]

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        parser.add_option(self, self.opts, self.name)
        parser.add_option(self, self.secondary_opts, self.name, action="store_const", const=False)

    def type_cast_value(self, ctx: click.Context, value: Any) -> Any:
        return value if isinstance(value, bool) else super().type_cast_value(ctx, value)

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        return f"{self.opts[0]} {self.metavar} / {self.secondary_opts[0]}", self.help or ""


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                usage, text = record
                if parameter.is_flag and parameter.secondary_opts:
                    usage = usage.partition(" / ")[0].replace("--", "--[no-]")
                groups.setdefault(getattr(parameter, "group", _USUAL_GROUP), []).append(
                    (usage, text)
                )
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


def setting_flags(options: Iterable[Option]) -> Callable[[Command], Command]:
    """Each flag arrives under its option's name, and is None unless given."""

    def add(command: Command) -> Command:
        for option in reversed(list(options)):
            command = _flag(option)(command)
        return command

    return add


class _Checked(click.ParamType[Any]):
    """Checks a flag's value on its own, so that the error can name the flag or the config entry."""

    name = "text"

    def __init__(self, option: Option) -> None:
        self._option = option

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if self._option.kind is float:
            value = click.FLOAT.convert(value, param, ctx)
        elif self._option.kind in (int, tuple) and self._option.metavar != "PITCH":
            value = click.INT.convert(value, param, ctx)
        try:
            settings_from({self._option.name: value})
        except SettingError as error:
            self.fail(str(error), param, ctx)
        return value


def _flag(option: Option) -> Callable[[Command], Command]:
    flags = option.flags
    more: dict[str, Any] = {"cls": Flag, "metavar": option.metavar or None}
    if option.kind is bool:
        flags = tuple(f"{flag}/--no-{flag.removeprefix('--')}" for flag in flags)
        more["default"] = None
    elif option.metavar == "FILE":
        more |= {"type": PATH, "cls": FileOrOff if bool in option.kinds else Flag}
    elif option.choices and option.kind is str:
        more["type"] = click.Choice(option.choices, case_sensitive=False)
    else:
        more |= {"type": _Checked(option), "multiple": option.kind is tuple}
    if option.name == "model":
        more["shell_complete"] = _model_names
    return click.option(*flags, option.name, help=option.help, group=option.group, **more)


def _model_names(_context: click.Context, _option: click.Parameter, typed: str) -> list[str]:
    return [name for name in NAMES if name.lower().startswith(typed.lower())]
