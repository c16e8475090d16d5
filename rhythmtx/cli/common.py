"""Options that several subcommands share."""

import os
from collections.abc import Iterator
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import click

from rhythmtx.cli.console import open_console
from rhythmtx.cli.flags import PATH, Command, FileOrOff, Flag
from rhythmtx.core.errors import SettingError
from rhythmtx.workers import DEFAULT_TIME_LIMIT


def _apply_config(ctx: click.Context, _: click.Parameter, path: Path | None) -> None:
    """Make the file's entries the command's defaults, so that flags win over them."""
    if path is None or ctx.resilient_parsing:
        return
    from rhythmtx.readers.config import read_config

    open_console(quiet=False)  # --quiet is read later, since the config may set it
    root = ctx.find_root()
    commands = root.command.list_commands(root) if isinstance(root.command, click.Group) else []
    parameters = dict(_config_keys(ctx.command))
    defaults: dict[str, Any] = {}
    for key, entry in read_config(path, ctx.info_name or "", commands).items():
        if key not in parameters:
            nearest = get_close_matches(key, parameters, n=1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise SettingError(f"{path}: {ctx.info_name} has no setting {key!r}{hint}")
        parameter = parameters[key]
        try:
            defaults[str(parameter.name)] = _as_default(entry, parameter, path.parent, ctx)
        except (click.BadParameter, SettingError) as error:
            raise SettingError(f"{path}: {key}: {error}") from error
    ctx.default_map = defaults


def _config_keys(command: click.Command) -> Iterator[tuple[str, click.Parameter]]:
    for parameter in command.params:
        if parameter.name != "config":
            for spelling in (*parameter.opts, str(parameter.name)):
                yield spelling.lstrip("-").replace("_", "-"), parameter


def _as_default(
    entry: list[str], parameter: click.Parameter, folder: Path, ctx: click.Context
) -> bool | str | list[str]:
    if isinstance(parameter, FileOrOff) and entry in (["true"], ["false"]):
        return entry == ["true"]
    if isinstance(parameter.type, click.Path):
        # Not through Path, which would drop the slash that marks a folder.
        entry = [os.path.join(folder, os.path.expanduser(word)) for word in entry]
    several = parameter.multiple or parameter.nargs != 1
    if not several and len(entry) != 1:
        raise SettingError("takes one value, not a list")
    default = entry if several else entry[0]
    parameter.type_cast_value(ctx, default)
    return default


def common_options(command: Command) -> Command:
    """Add --config and --quiet. Neither reaches the command as an argument."""
    command = click.option(
        "--config",
        type=PATH,
        metavar="FILE.toml",
        is_eager=True,
        expose_value=False,
        callback=_apply_config,
        help="Read settings from this file. Flags win over it.",
    )(command)
    return click.option(
        "-q",
        "--quiet/--no-quiet",
        expose_value=False,
        callback=lambda _context, _option, quiet: open_console(quiet),
        help="Say nothing unless something fails.",
    )(command)


_corpus_option = partial(click.option, cls=Flag, group="Many files")

jobs_option = _corpus_option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Worker processes.  [default: one a core]",
)


def corpus_options(command: Command) -> Command:
    """Add --jobs, --time-limit, --scheduler and --force."""
    options = [
        jobs_option,
        _corpus_option(
            "--time-limit",
            type=click.FloatRange(min=0, min_open=True),
            metavar="SECONDS",
            help=f"Give up on a file after this long.  [default: {DEFAULT_TIME_LIMIT:.0f} "
            "where there are several files]",
        ),
        _corpus_option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
        _corpus_option("--force/--no-force", help="Redo what an earlier run has done."),
    ]
    for option in reversed(options):
        command = option(command)
    return command
