"""`make reproduce`. For researchers with the paper's data, so not one of the subcommands."""

import sys
from pathlib import Path

import click

from rhythmtx.cli.common import common_options, jobs_option
from rhythmtx.cli.console import progress, say, say_error
from rhythmtx.cli.flags import PATH
from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import require_extra


@click.command("reproduce")
@click.argument("paper", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR")
@click.option("--seeds", type=click.IntRange(1, 100), default=10, show_default=True)
@jobs_option
@common_options
def command(paper: Path, output: Path, seeds: int, jobs: int | None) -> None:
    """Reproduce the paper from PAPER/data and PAPER/figures. A second run resumes the first."""
    from rhythmtx.batch.manifest import Manifest
    from rhythmtx.batch.outputs import write_reports
    from rhythmtx.evaluation.page import evaluation_page
    from rhythmtx.evaluation.reproduction import Reproduction
    from rhythmtx.evaluation.runs import Runner
    from rhythmtx.evaluation.saving import report_files, table_lines
    from rhythmtx.evaluation.trials import Plan
    from rhythmtx.workers.pool import Pool

    require_extra("matplotlib")
    tables = {}
    plots: dict[str, bytes] = {}
    files: dict[str, bytes] = {}
    with Pool(jobs) as pool, Manifest(output) as manifest:
        runner = Runner(Plan(), pool, progress, manifest)
        for exhibit in Reproduction(paper, runner, seeds).exhibits():
            say(exhibit.title, *table_lines(exhibit.rows), "")
            tables[exhibit.title] = exhibit.rows
            plots |= exhibit.plots
            files |= report_files({exhibit.stem: exhibit.rows}, exhibit.plots)
    files["reproduction.html"] = evaluation_page("The paper reproduced", tables, plots)
    write_reports(output, files)
    say(f"report: {output / 'reproduction.html'}", err=True)


if __name__ == "__main__":
    try:
        command()
    except RhythmtxError as error:
        say_error(str(error))
        sys.exit(1)
