"""The `rhythmtx` command. Each subcommand is the `command` of a module beside this one."""

import atexit
import gc
import importlib
import io
import os
import sys
from difflib import get_close_matches
from typing import Any, NoReturn

import click

from rhythmtx import __version__
from rhythmtx.cli.console import say_error
from rhythmtx.core.errors import RhythmtxError, SettingError
from rhythmtx.workers import GARBAGE_THRESHOLD, ONE_THREAD, keep_freed_memory

_MODULES = {
    "transcribe": "transcribe",
    "review": "review",
    "record": "record",
    "train": "train",
    "evaluate": "evaluate",
    "entropy-analysis": "entropy",
    "models": "models",
}
_OWN_FLAGS = ("-h", "--help", "--version")
_INTERRUPTED = 130


def _is_path(word: str) -> bool:
    return word == "-" or os.path.lexists(word) or any(sign in word for sign in f"./{os.sep}")


class _Program(click.Group):
    """Imports a subcommand when it is asked for, and turns each error into one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and not ctx.resilient_parsing and args[0] not in (*_MODULES, *_OWN_FLAGS):
            first = args[0]
            if first.startswith("-"):
                if not set(args) & set(_MODULES) and any(map(_is_path, args)):
                    args = ["transcribe", *args]
            elif _is_path(first):
                args = ["transcribe", *args]
            else:
                nearest = get_close_matches(first.lower(), _MODULES, n=1)
                hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(_MODULES)}"
                raise SettingError(f"there is no command or file {first!r}; {hint}")
        return super().parse_args(ctx, args)

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        # The same arithmetic here as in a worker, so that --jobs changes no result.
        os.environ.update(ONE_THREAD)
        # Searching numba's many objects for garbage, above all on exit, slows a short run.
        gc.set_threshold(GARBAGE_THRESHOLD)
        atexit.register(gc.freeze)
        keep_freed_memory()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # cron's locale may be ASCII
        try:
            status = super().main(*args, **{**kwargs, "standalone_mode": False})
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            status = error.exit_code
        except click.ClickException as error:
            say_error(error.format_message())
            status = error.exit_code
        except RhythmtxError as error:
            say_error(str(error))
            status = 2 if isinstance(error, SettingError) else 1
        except OSError as error:
            say_error(f"{error.filename or 'output'}: {error.strerror or error}")
            status = 1
        except click.Abort:
            say_error("interrupted")
            status = _INTERRUPTED
        sys.exit(status or 0)


@click.group(
    "rhythmtx",
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="rhythmtx")
def main() -> None:
    """Turn performed MIDI into the score that a musician would have written.

    \b
    Examples:
      rhythmtx take.mid                            write take.musicxml
      rhythmtx record take.mid                     record from a MIDI keyboard, then transcribe
      rhythmtx review take.mid                     check and correct it in the browser
      rhythmtx transcribe takes/ -o scores/        a whole folder, on all cores
      rhythmtx transcribe --help                   every flag of a command

    \b
    Shell completion (or zsh_source, fish_source):
      eval "$(_RHYTHMTX_COMPLETE=bash_source rhythmtx)"
    """
