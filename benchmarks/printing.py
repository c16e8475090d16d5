"""What a PDF costs beyond MusicXML, and how much repeat signs save.

python benchmarks/printing.py SHARED_FOLDER
"""

import json
import resource
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click

import rhythmtx
from rhythmtx.core.settings import Settings
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.halves import takes_in

NOTES = 3000
RUNS = 2  # the quickest counts


def command_seconds(take: Path, format: str, folder: Path) -> float:
    """Processor time of the whole command."""
    command = [sys.executable, "-m", "rhythmtx", str(take), "-q", "--force", "-f", format]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*command, "-o", f"{folder}/"], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def graded_with_repeats(shared: Path, folder: Path) -> dict[str, float]:
    takes = folder / "takes"
    takes.mkdir()
    for take in takes_in(shared / "takes/form-click", "reporting"):
        for file in (take, take.with_suffix(".tsv")):
            shutil.copy(file, takes)
        rhythmtx.transcribe(take, repeats=True).write(folder / f"{take.stem}.musicxml")
    command = [sys.executable, str(shared / "grade.py"), str(takes), str(folder), "--json"]
    graded = subprocess.run(command, check=True, capture_output=True)
    return dict(json.loads(graded.stdout)[takes.name])


@click.command(help=__doc__)
@click.argument("shared", type=click.Path(exists=True, path_type=Path))
def main(shared: Path) -> None:
    concerts = takes_in(shared / "takes/concert-free", "reporting")
    sizes = {take: len(read_performance(take, Settings())) for take in concerts}
    take = min(concerts, key=lambda each: abs(sizes[each] - NOTES))
    with TemporaryDirectory() as name:
        folder = Path(name)
        form = graded_with_repeats(shared, folder)
        plain, printed = (
            min(command_seconds(take, format, folder / "timed") for _ in range(RUNS))
            for format in ("musicxml", "pdf")
        )
    print(
        "## Printing\n\n"
        f"Times are the processor's for the whole command, on a real piano take of {sizes[take]:,} "
        f"notes. Repeats are graded on {form['takes']} simulated dances played to a click, with "
        "the signs played out again before the notes are compared.\n\n"
        "| Measure | Result |\n|---|---|\n"
        f"| Writing MusicXML | {plain:.1f} s |\n"
        f"| Writing PDF | {printed:.1f} s, {printed / plain:.1f} times as long |\n"
        f"| Bars on the page with `--repeats`, of those played | {form['written']:.0f}% |\n"
        f"| Wrong values and places | {form['value']:.1f}% and {form['place']:.1f}% |\n"
        f"| Notes lost and added | {form['lost']} and {form['extra']} |"
    )


if __name__ == "__main__":
    main()
