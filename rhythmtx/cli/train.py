"""`rhythmtx train`."""

from pathlib import Path
from typing import Any

import click

from rhythmtx.cli.common import common_options, jobs_option
from rhythmtx.cli.console import is_quiet, progress, say
from rhythmtx.cli.flags import PATH, GroupedCommand
from rhythmtx.cli.score_options import exit_on_failures, grid_options, tell_left_out
from rhythmtx.markov.registry import AUTO, NAMES


@click.command(
    "train", cls=GroupedCommand, short_help="Learn rhythms from scores and corrected takes."
)
@click.argument("scores", type=PATH, nargs=-1, required=True)
@click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="The model file.")
@click.option("--model", multiple=True, metavar="NAME", help="Train only this.  [default: all]")
@grid_options
@jobs_option
@common_options
def command(scores: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Learn rhythms from scores and corrected takes, for use with --params.

    SCORES are files or folders of MusicXML, kern, ABC, MEI, MuseData, Capella, NoteWorthy,
    quantized MIDI or the paper's rhythm files. A take with NAME.edits.toml beside it counts as its
    corrected transcription. A file or tune that cannot be read is named and passed over.

    \b
    Examples:
      rhythmtx train scores/ -o mine.npz
      rhythmtx transcribe take.mid --params mine.npz
      rhythmtx train scores/ -o triplets.npz --model MetMM2B --grid 12 --bar-length 4
    """
    from rhythmtx.batch.melodies import PAPER_BAR
    from rhythmtx.training.api import train

    training = train(scores, output, progress=progress, **options)
    mixed = AUTO in training.models and training.onsets
    tell_left_out(training.left_out, f"notes left out{' of the Markov models' if mixed else ''}:")
    if not is_quiet():
        missing = [name for name in NAMES if name not in training.models]
        served = ", ".join(training.models)
        if missing == [name for name in NAMES if name.startswith("PatMM")]:
            served = "every model but PatMM, which needs a shorter --bar-length"
        elif len(missing) < len(training.models):
            served = f"every model but {', '.join(missing)}" if missing else "every model"
        pieces = f"{training.pieces:,} piece{'s' * (training.pieces != 1)}"
        onsets = f", {training.onsets:,} onsets of melody" if training.onsets else ""
        if training.onsets and training.bar_length != PAPER_BAR:
            onsets += f" in bars of {training.bar_length} quarters"
        say(f"{output}: {pieces}{onsets}; serves {served}")
    exit_on_failures(training.failures)
