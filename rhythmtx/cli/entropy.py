"""`rhythmtx entropy-analysis`."""

from pathlib import Path
from typing import Any

import click

from rhythmtx.cli.common import common_options, jobs_option
from rhythmtx.cli.console import is_quiet, progress, say
from rhythmtx.cli.destination import check_folder_name
from rhythmtx.cli.flags import PATH, GroupedCommand
from rhythmtx.cli.score_options import exit_on_failures, grid_options, tell_left_out


@click.command("entropy-analysis", cls=GroupedCommand)
@click.argument("scores", type=PATH, nargs=-1, required=True)
@click.option("--model", required=True, metavar="NAME", help="The family and order, as in MetMM1.")
@click.option("-o", "--output", type=PATH, metavar="DIR", help="Save CSV, JSON and plots here.")
@click.option("--json/--no-json", "as_json", help="Print JSON.")
@click.option("--alpha", type=float, metavar="A", help="Fix α.  [default: match the pieces' mean]")
@click.option("--piece", "pieces", multiple=True, metavar="NAME", help="Plot this one's patterns.")
@click.option("--seed", type=int, default=0, metavar="N", help="Of the draws.  [default: 0]")
@grid_options
@jobs_option
@common_options
def command(scores: tuple[Path, ...], output: Path | None, as_json: bool, **options: Any) -> None:
    """Measure how much each piece repeats itself.

    Compares the entropy of the whole corpus's model with those of each piece, of random sequences
    as long as the pieces, and of models drawn from a Dirichlet process.

    \b
    Examples:
      rhythmtx entropy-analysis scores/ --model MetMM1
      rhythmtx entropy-analysis Pop_train_rhythm.txt --model PatMM0 -o entropy/
    """
    from rhythmtx.evaluation.api import entropy_analysis
    from rhythmtx.evaluation.saving import json_text, save_analysis, table_lines

    check_folder_name(output)
    analysis = entropy_analysis(scores, progress=progress, **options)
    tell_left_out(analysis.left_out)
    if as_json:
        click.echo(json_text(analysis.summary()), nl=False)
    elif not (output and is_quiet()):
        say(*table_lines([analysis.summary()]))
    if output:
        save_analysis(analysis, output)
    exit_on_failures(analysis.failures)
