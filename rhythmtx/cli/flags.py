"""Flags made from the list of options, and help that shows them under headings."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from rhythmtx.core.errors import SettingError
from rhythmtx.core.option import Option
from rhythmtx.core.sampling import SAMPLING_OPTIONS
from rhythmtx.core.settings import OPTIONS
from rhythmtx.markov.registry import NAMES
from rhythmtx.readers.options import settings_from
from rhythmtx.writers.suffixes import SUFFIXES

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
"""Unchecked, so that a missing input is that input's failure and not a wrong call."""

_USUAL_GROUP = "Options"
_SPECIALIST_GROUP = SAMPLING_OPTIONS[0].group
_ALL_HELP = "rhythmtx.all_help"
_CLOSE = 0.75  # difflib's likeness: two letters swapped among four
_SHORTEST_PREFIX = 3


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
    """Its --help leaves the Markov models' settings to --help-all, where it also transcribes."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        groups = {getattr(parameter, "group", None) for parameter in self.params}
        self._abridged = {_SPECIALIST_GROUP, OPTIONS["title"].group} <= groups
        if self._abridged:
            self.params.append(
                click.Option(
                    ["--help-all"],
                    is_flag=True,
                    is_eager=True,
                    expose_value=False,
                    callback=_show_all_help,
                    help="Show this message with the settings of the paper's Markov models.",
                )
            )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            flags = [f for each in self.get_params(ctx) for f in (*each.opts, *each.secondary_opts)]
            close = " or ".join(map(repr, _close_flags(error.option_name, flags)))
            message = f"{error.message} Did you mean {close}?" if close else error.message
            raise click.NoSuchOption(error.option_name, message, ctx=ctx) from None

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
        if self._abridged and not ctx.meta.get(_ALL_HELP):
            del groups[_SPECIALIST_GROUP]
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


def _show_all_help(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked and not ctx.resilient_parsing:
        ctx.meta[_ALL_HELP] = True
        click.echo(ctx.get_help())
        ctx.exit()


def _close_flags(unknown: str, flags: list[str]) -> list[str]:
    """Those of which it is a misspelling or the beginning; for a format's name, that format."""
    word = unknown.lstrip("-").lower()
    if word in SUFFIXES and "--format" in flags:
        return [f"--format {word}"]
    names = [flag[2:] for flag in flags if flag.startswith("--")]
    # Compared without their "no-", which would make any two switches look alike.
    prefix = "no-" * word.startswith("no-")
    names = [name.removeprefix(prefix) for name in names if name.startswith("no-") == bool(prefix)]
    word = word.removeprefix(prefix)
    begun = [name for name in names if len(word) >= _SHORTEST_PREFIX and name.startswith(word)]
    return [f"--{prefix}{name}" for name in begun or get_close_matches(word, names, 1, _CLOSE)]


def typed_flags(ctx: click.Context) -> dict[str, str]:
    """The flags on the command line itself, by their options' names."""
    return {
        each.name: each.opts[-1]
        for each in ctx.command.params
        if isinstance(each, click.Option)
        and each.name
        and ctx.get_parameter_source(each.name) is ParameterSource.COMMANDLINE
    }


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
