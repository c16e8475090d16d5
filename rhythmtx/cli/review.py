"""`rhythmtx review`."""

import threading
import webbrowser
from pathlib import Path
from typing import Any

import click

from rhythmtx.cli.common import common_options
from rhythmtx.cli.console import is_quiet, say
from rhythmtx.cli.flags import PATH, GroupedCommand, setting_flags
from rhythmtx.core.errors import SettingError
from rhythmtx.core.extras import require_extra
from rhythmtx.core.settings import OPTIONS
from rhythmtx.readers.options import settings_from


@click.command("review", cls=GroupedCommand, short_help="Correct a take in the browser.")
@click.argument("take", type=PATH)
@click.option("--open/--no-open", "browse", default=True, help="Open the browser.  [default: on]")
@setting_flags(OPTIONS.values())
@common_options
def command(take: Path, browse: bool, **options: Any) -> None:
    """Check and correct one take in the browser.

    Each correction is saved at once in NAME.edits.toml beside the take, where `transcribe` finds
    it. The page is served to this machine alone, until you press Ctrl-C.

    \b
    Examples:
      rhythmtx review take.mid
      rhythmtx review take.mid --no-click --edits mine.toml
    """
    settings = settings_from(options)
    if settings.edits is False:
        raise SettingError("review saves its corrections: for a fresh start, give --edits NEW.toml")
    if take == Path("-") or take.is_dir():
        raise SettingError(f"{take}: review takes one file")
    require_extra("verovio")
    require_extra("werkzeug")

    from rhythmtx.corrections.edits import edits_path
    from rhythmtx.pipeline import checked
    from rhythmtx.readers.performances import read_performance
    from rhythmtx.review.server import ReviewServer
    from rhythmtx.review.session import Session

    settings = checked(settings)
    performance = read_performance(take, settings)
    edits = settings.edits if isinstance(settings.edits, Path) else edits_path(take)
    server = ReviewServer(Session(performance, settings, edits))
    say(server.url)
    if not is_quiet():
        say(f"Corrections are saved in {edits}. Press Ctrl-C to stop.", err=True)
    if browse:  # a browser in the terminal does not return until it is closed
        threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
    server.serve()
