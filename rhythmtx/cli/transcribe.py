"""`rhythmtx transcribe`: its flags."""

from pathlib import Path
from typing import Any

import click

from rhythmtx.cli.common import common_options, corpus_options
from rhythmtx.cli.console import say
from rhythmtx.cli.flags import PATH, Flag, GroupedCommand, setting_flags, typed_flags
from rhythmtx.core.errors import SettingError
from rhythmtx.core.settings import OPTIONS
from rhythmtx.corrections import edits
from rhythmtx.readers.options import settings_from
from rhythmtx.writers.suffixes import SUFFIXES


@click.command("transcribe", cls=GroupedCommand, short_help="Turn performed MIDI into scores.")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@click.option(
    "-o",
    "--output",
    type=click.Path(readable=False, allow_dash=True),
    metavar="FILE|DIR",
    help="Where to write; - is standard output.  [default: beside the input]",
)
@click.option(
    "-f",
    "--format",
    "formats",
    type=click.Choice(list(SUFFIXES), case_sensitive=False),
    metavar="FORMAT",
    multiple=True,
    help=f"One of {', '.join(SUFFIXES)}; repeat it for several.  [default: musicxml]",
)
@click.option("--report/--no-report", help="Also write the review page (html).")
@click.option("--list-tracks", is_flag=True, help="Show a file's tracks, and write nothing.")
@setting_flags(OPTIONS.values())
@click.option(
    "--audio/--no-audio", cls=Flag, group="Many files", help="Search folders for recordings too."
)
@corpus_options
@common_options
def command(
    inputs: tuple[Path, ...],
    output: str | None,
    formats: tuple[str, ...],
    report: bool,
    list_tracks: bool,
    audio: bool,
    jobs: int | None,
    time_limit: float | None,
    scheduler: str | None,
    force: bool,
    **options: Any,
) -> None:
    """Turn performances into scores.

    An INPUT is a MIDI file, audio of one voice or instrument, a text or CSV list of onsets, a
    folder of takes, or - for standard input. Tempo, metre and bar lines are found from the playing,
    and whatever you give is obeyed. A second run over a folder does only what is new or failed.

    \b
    Examples:
      rhythmtx transcribe take.mid -f pdf
      rhythmtx transcribe band.mid -f pdf --parts --repeats
      rhythmtx transcribe song.mid --lead-sheet --to-key Eb
      rhythmtx transcribe waltz.mid --time-signature 3/4 --pickup 1
      rhythmtx transcribe takes/ -o scores/ --quiet
    """
    from rhythmtx.cli.destination import choose_destination, fit_to_formats
    from rhythmtx.cli.transcribing import Request, transcribe_corpus, transcribe_one

    settings, typed = settings_from(options), typed_flags(click.get_current_context())
    # `takes/*` names the edits files too, which are found beside their takes.
    takes = tuple(path for path in inputs if not path.name.endswith(edits.SUFFIX))
    if not takes:
        raise SettingError(f"{inputs[0]} holds edits: name the take, and they are found beside it")
    inputs = takes
    if list_tracks:
        _list_tracks(inputs, settings.encoding, typed)
        return
    destination = choose_destination(inputs, output, formats, report)
    settings = fit_to_formats(settings, destination, typed)
    also_read = tuple(value for value in options.values() if isinstance(value, Path))
    request = Request(inputs, also_read, destination, settings, force, audio)
    if len(inputs) == 1 and not inputs[0].is_dir():
        transcribe_one(request, time_limit, scheduler)
    elif isinstance(settings.edits, Path):
        raise SettingError(
            "--edits goes with one take; for several, put NAME.edits.toml beside each"
        )
    elif not transcribe_corpus(request, jobs, time_limit, scheduler):
        click.get_current_context().exit(1)


def _list_tracks(inputs: tuple[Path, ...], encoding: str | None, typed: dict[str, str]) -> None:
    from rhythmtx.cli.tracks import track_table

    if others := sorted(typed.keys() - {"list_tracks", "encoding", "quiet", "config"}):
        raise SettingError(f"--list-tracks writes nothing, so {typed[others[0]]} cannot go with it")
    for path in inputs:
        say(*track_table(path, encoding))
