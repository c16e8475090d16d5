"""`rhythmtx evaluate`."""

from __future__ import annotations

import os
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rhythmtx.cli.common import common_options, corpus_options
from rhythmtx.cli.console import is_quiet, progress, say
from rhythmtx.cli.destination import check_folder_name
from rhythmtx.cli.flags import PATH, GroupedCommand, setting_flags
from rhythmtx.cli.score_options import exit_on_failures, preprocess_option
from rhythmtx.core.errors import SettingError
from rhythmtx.core.extras import require_extra
from rhythmtx.core.sampling import DECODERS, SAMPLING_OPTIONS, Sampling
from rhythmtx.markov.registry import looks_like_model

if TYPE_CHECKING:
    from rhythmtx.evaluation.results import Evaluation

_REPORT = "evaluation.html"
_MOST_REPORTED = 1000  # rows of a listing


@click.command("evaluate", cls=GroupedCommand, short_help="Measure error rates and entropies.")
@click.argument("data", type=PATH, nargs=-1, required=True)
@click.option(
    "--model", multiple=True, required=True, metavar="NAME...", help="Names; or paper, or all."
)
@click.option("--params", type=PATH, metavar="FILE", help="A model file from `train`.")
@click.option(
    "--decode", type=click.Choice(DECODERS), default="paper", help="The read-out.  [default: paper]"
)
@click.option("--seeds", type=int, default=1, metavar="N", help="Runs to average.  [default: 1]")
@click.option("--seed", type=int, default=0, metavar="N", help="The first of them.  [default: 0]")
@click.option(
    "--sweep",
    multiple=True,
    metavar="NAME[=A,B,...]",
    help="Vary alpha, iterations or sigma; with no values, over the paper's.",
)
@click.option("--simulate/--no-simulate", help="Play the scores by the paper's timing model.")
@click.option("--tempo", type=float, metavar="BPM", help="Of --simulate.  [default: 144]")
@click.option(
    "--noise", type=float, metavar="S", help="Of --simulate, in seconds.  [default: 0.04]"
)
@preprocess_option
@click.option("--json/--no-json", "as_json", help="Print JSON.")
@click.option("--csv/--no-csv", "as_csv", help="Print CSV.")
@click.option("--mistakes/--no-mistakes", help="List each wrong value too.")
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="DIR",
    help="Save tables and plots here, and resume from it.",
)
@click.option(
    "--report",
    type=PATH,
    is_flag=False,
    flag_value=_REPORT,
    metavar="[FILE.html]",
    help=f"Write the tables and plots as one page.  [default: {_REPORT}, in DIR]",
)
@setting_flags(option for option in SAMPLING_OPTIONS if option.name != "decode")
@corpus_options
@common_options
def command(
    data: tuple[Path, ...],
    model: tuple[str, ...],
    sweep: tuple[str, ...],
    as_json: bool,
    as_csv: bool,
    mistakes: bool,
    output: Path | None,
    report: Path | None,
    **options: Any,
) -> None:
    """Measure models: error rates and beats on performances, cross entropy on scores.

    DATA are the paper's files, MIDI files beside a score, .tsv or .beats.tsv of the same name,
    scores, or folders of these. auto is judged on simulated performances of scores. The settings
    default to the paper's.

    \b
    Examples:
      rhythmtx evaluate perfm_real_BPM105.txt --model MetMM2 MetMM2B --seeds 10
      rhythmtx evaluate takes/ --model auto -o results/ --report
      rhythmtx evaluate scores/ --model MetMM1B --simulate --sweep alpha=1,10,100
    """
    from rhythmtx.evaluation.api import evaluate
    from rhythmtx.evaluation.saving import save_evaluation

    # click gives an option one word, so the names after the first arrive among the paths.
    names = [str(p) for p in data if not os.path.lexists(p) and looks_like_model(str(p))]
    check_folder_name(output)
    if as_json and as_csv:
        raise SettingError("give --json or --csv, not both; -o saves both")
    if not options["simulate"] and (options["tempo"], options["noise"]) != (None, None):
        raise SettingError("--tempo and --noise are settings of --simulate")
    if report:
        if report.suffix.lower() not in (".html", ".htm"):
            raise SettingError(f"--report takes the name of an .html file, not {report}")
        require_extra("matplotlib")
    sampling = Sampling(**{field.name: options.pop(field.name) for field in fields(Sampling)})
    paths = [path for path in data if str(path) not in names]
    evaluation = evaluate(
        paths,
        [*model, *names],
        sampling=sampling,
        sweeps=dict(map(_parse_sweep, sweep)),
        details=bool(mistakes or output or report),
        cache=output,
        progress=progress,
        **{name: value for name, value in options.items() if value is not None},
    )
    if as_json or as_csv or not (is_quiet() and (output or report)):
        _print(evaluation, as_json, as_csv, mistakes)
    if output:
        save_evaluation(evaluation, output)
    if report:
        page = output / report if output and report == Path(_REPORT) else report
        _write_report(evaluation, page, ", ".join(path.name or str(path) for path in paths[:3]))
    exit_on_failures(evaluation.failures)


def _parse_sweep(text: str) -> tuple[str, list[float] | None]:
    name, given, values = text.partition("=")
    try:
        return name.strip().lower(), [float(word) for word in values.split(",")] if given else None
    except ValueError as error:
        raise SettingError(f"cannot read the sweep {text!r}: write it like alpha=1,10") from error


def _print(evaluation: Evaluation, as_json: bool, as_csv: bool, mistakes: bool) -> None:
    from rhythmtx.evaluation.saving import evaluation_json, table_lines
    from rhythmtx.files.csv_table import csv_bytes

    if as_json:
        click.echo(evaluation_json(evaluation, mistakes), nl=False)
    elif as_csv:
        click.echo(csv_bytes(evaluation.mistakes if mistakes else evaluation.results), nl=False)
    elif evaluation.results:
        listing = (
            [*table_lines(evaluation.mistakes), ""] if mistakes and evaluation.mistakes else []
        )
        say(*listing, *table_lines(evaluation.results))


def _write_report(evaluation: Evaluation, path: Path, subject: str) -> None:
    from rhythmtx.evaluation.page import evaluation_page
    from rhythmtx.evaluation.saving import evaluation_plots, save_reports
    from rhythmtx.files.atomic import write_atomically

    worst_first = sorted(
        evaluation.pieces, key=lambda row: (-row.get("error_percent", 0), row.get("beat_f", 0))
    )
    tables = {"Results": evaluation.results}
    for heading, rows in (("Pieces, worst first", worst_first), ("Mistakes", evaluation.mistakes)):
        cut = f" (the first {_MOST_REPORTED:,} of {len(rows):,})" * (len(rows) > _MOST_REPORTED)
        tables[heading + cut] = rows[:_MOST_REPORTED]
    plots = {
        stem.replace("sweep-", "errors by ").capitalize(): svg
        for stem, svg in evaluation_plots(evaluation).items()
    }
    failures = list(map(str, evaluation.failures))
    page = evaluation_page(f"Evaluation of {subject}", tables, plots, failures)
    if path.name == _REPORT:  # the default, so perhaps not the user's choice
        save_reports(path.parent, {path.name: page})
    else:
        write_atomically(path, page)
    if not is_quiet():
        say(f"report: {path}", err=True)
