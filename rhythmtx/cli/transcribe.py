"""`rhythmtx transcribe`: its flags."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from rhythmtx.cli.common import common_options, corpus_options
from rhythmtx.cli.flags import PATH, GroupedCommand, setting_flags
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
    multiple=True,
    help="What to write; repeat it for several.  [default: musicxml]",
)
@click.option("--report/--no-report", help="Also write the review page (html).")
@setting_flags(OPTIONS.values())
@corpus_options
@common_options
def command(
    inputs: tuple[Path, ...],
    output: str | None,
    formats: tuple[str, ...],
    report: bool,
    jobs: int | None,
    time_limit: float | None,
    scheduler: str | None,
    force: bool,
    **options: Any,
) -> None:
    """Turn performances into scores.

    An INPUT is a MIDI file, a text or CSV list of onsets, a folder to search for MIDI files, or -
    for standard input. Tempo, metre and bar lines are found from the playing, and whatever you give
    is obeyed. A second run over a folder does only what is new, changed or failed.

    \b
    Examples:
      rhythmtx transcribe take.mid
      rhythmtx transcribe take.mid --report -f musicxml -f midi -o out/
      rhythmtx transcribe waltz.mid --time-signature 3/4 --pickup 1
      rhythmtx transcribe takes/ -o scores/ --quiet
    """
    from rhythmtx.cli.destination import choose_destination
    from rhythmtx.cli.transcribing import Request, transcribe_corpus, transcribe_one

    settings = settings_from(options)
    # `takes/*` names the edits files too, which are found beside their takes.
    takes = tuple(path for path in inputs if not path.name.endswith(edits.SUFFIX))
    if not takes:
        raise SettingError(f"{inputs[0]} holds edits: name the take, and they are found beside it")
    inputs = takes
    destination = choose_destination(inputs, output, formats, report)
    if "lab" in destination.formats and not settings.lead_sheet:
        settings = replace(settings, chords=True)
    also_read = tuple(value for value in options.values() if isinstance(value, Path))
    request = Request(inputs, also_read, destination, settings, force)
    if len(inputs) == 1 and not inputs[0].is_dir():
        transcribe_one(request, time_limit, scheduler)
    elif isinstance(settings.edits, Path):
        raise SettingError(
            "--edits goes with one take; for several, put NAME.edits.toml beside each"
        )
    elif not transcribe_corpus(request, jobs, time_limit, scheduler):
        click.get_current_context().exit(1)
