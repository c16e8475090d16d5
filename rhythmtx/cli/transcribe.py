"""`rhythmtx transcribe`: its flags."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rhythmtx.cli.common import PATH, common_options, corpus_options
from rhythmtx.cli.sampling_options import sampling_options
from rhythmtx.core.errors import SettingError
from rhythmtx.core.sampling import DECODERS
from rhythmtx.markov.registry import NAMES
from rhythmtx.readers.options import settings_from
from rhythmtx.writers.suffixes import SUFFIXES


class _Setting(click.ParamType[Any]):
    """Checks a flag's value on its own, so that the error can name the flag or the config entry."""

    name = "text"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        assert param and param.name
        try:
            settings_from({param.name: value})
        except SettingError as error:
            self.fail(str(error), param, ctx)
        return value


def _model_names(_context: click.Context, _option: click.Parameter, typed: str) -> list[str]:
    return [name for name in NAMES if name.lower().startswith(typed.lower())]


def _flag(spelling: str, metavar: str, text: str, *names: str, **more: Any) -> Callable[..., Any]:
    return click.option(spelling, *names, metavar=metavar, help=text, **more)


def _switch(name: str, text: str) -> Callable[..., Any]:
    return click.option(f"--{name}/--no-{name}", default=None, help=text)


@click.command("transcribe", short_help="Turn performed MIDI files into scores.")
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
@_switch("report", "Also write the review page (html).")
@_switch("click", "Keep the file's tempo map, or ignore it.  [default: judged from the notes]")
@_flag("--tempo", "BPM", "Quarters a minute; without a click, a starting point.", type=_Setting())
@_flag("--time-signature", "N/D", "Such as 3/4 or 6/8.", type=_Setting())
@_flag("--pickup", "QUARTERS", "Length before the first bar line: 0, 1.5 or 3/2.", type=_Setting())
@_flag("--beats", "FILE", "Beat times in seconds, one a line.", type=PATH)
@_flag("--shortest", "4|8|16|32", "The shortest value; 16 is a sixteenth.", type=_Setting())
@_switch("triplets", "Allow triplets.  [default: allowed]")
@_switch("swing", "Write swung eighths straight, under a swing mark.  [default: judged]")
@_switch("adapt", "Let the take's repeated bars correct each other.  [default: on]")
@_flag("--key", "KEY", 'Such as Eb or "f# minor".  [default: judged from the notes]')
@_flag("--split", "PITCH", "The upper staff's lowest pitch, such as 60 or C4.", type=_Setting())
@_flag("--title", "TEXT", "The score's title.  [default: the file's own, or its name]")
@_flag("--track", "N", "Only this track, from 1; repeatable.", "tracks", type=int, multiple=True)
@_flag(
    "--channel", "N", "Only this channel, 1 to 16; repeatable.", "channels", type=int, multiple=True
)
@_switch("steady-midi", "Write MIDI at one tempo.  [default: on the performance's beat]")
@_flag("--model", "NAME", "See `rhythmtx models`.  [default: auto]", shell_complete=_model_names)
@_flag("--params", "FILE", "A model file from `rhythmtx train`.", type=PATH)
@_flag("--seed", "N", "For the models that sample.  [default: 0]", type=int)
@click.option(
    "--decode",
    type=click.Choice(DECODERS, case_sensitive=False),
    help="A Markov model's read-out.  [default: posterior]",
)
@sampling_options
@corpus_options
@common_options
def command(
    inputs: tuple[Path, ...],
    output: str | None,
    formats: tuple[str, ...],
    report: bool | None,
    jobs: int | None,
    time_limit: float | None,
    scheduler: str | None,
    force: bool,
    **options: Any,
) -> None:
    """Turn performances into scores.

    An INPUT is a MIDI file, a text or CSV list of onsets, or a folder to search for MIDI files.
    Tempo, metre and bar lines are found from the playing, and whatever you give is obeyed. A second
    run over a folder does only what is new, changed or failed.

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
    destination = choose_destination(inputs, output, formats, bool(report))
    also_read = tuple(path for path in (options["beats"], options["params"]) if path)
    request = Request(inputs, also_read, destination, settings, force)
    if len(inputs) == 1 and not inputs[0].is_dir():
        transcribe_one(request, time_limit, scheduler)
    elif not transcribe_corpus(request, jobs, time_limit, scheduler):
        click.get_current_context().exit(1)
