"""A corpus run at scale: memory against the number of takes, two workers against one, a rerun.

    python benchmarks/corpus.py SHARED_FOLDER [--takes 1000]

It makes its own takes. Run it on a machine with two idle cores.
"""

import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click
import psutil
from made_takes import write_take

NOTES_IN_A_TAKE = 30
SECONDS_BETWEEN_SAMPLES = 0.25


class Cost(NamedTuple):
    seconds: float
    command_mb: float  # peak resident memory of the command's own process
    worker_mb: float  # and of its largest worker


def write_takes(folder: Path, count: int) -> None:
    """Different takes, all in one folder, played to a click."""
    folder.mkdir()
    chance = random.Random(0)
    for number in range(count):
        write_take(folder / f"{number:06}.mid", NOTES_IN_A_TAKE, chance)


def measure(takes: Path, scores: Path, jobs: int) -> Cost:
    words = ["transcribe", str(takes), "-o", str(scores), "--jobs", str(jobs), "--quiet"]
    began = time.perf_counter()
    command = worker = 0
    with subprocess.Popen([sys.executable, "-m", "rhythmtx", *words]) as run:
        process = psutil.Process(run.pid)
        while run.returncode is None:
            with suppress(psutil.Error):
                command = max(command, process.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
            with suppress(subprocess.TimeoutExpired):
                run.wait(SECONDS_BETWEEN_SAMPLES)
    seconds = time.perf_counter() - began
    if run.returncode or len(list(scores.glob("*.musicxml"))) != len(list(takes.iterdir())):
        raise click.ClickException("not every take was transcribed")
    return Cost(seconds, command / 2**20, worker / 2**20)


@click.command(help=__doc__)
@click.argument("shared", required=False, expose_value=False)
@click.option("--takes", "count", type=click.IntRange(min=20), default=1000, show_default=True)
def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name, size in (("warm", 20), ("tenth", count // 10), ("all", count)):
            write_takes(root / name, size)
        measure(root / "warm", root / "warm-out", 1)  # so that nothing below compiles
        tenth = measure(root / "tenth", root / "tenth-out", 2)
        two = measure(root / "all", root / "two", 2)
        again = measure(root / "all", root / "two", 2)
        one = measure(root / "all", root / "one", 1)
    click.echo(
        "## Corpus runs\n\n"
        f"`benchmarks/corpus.py` transcribes {count:,} generated takes that were played to a "
        f"click. Each has only {NOTES_IN_A_TAKE} notes, so that the cost of a file weighs heavily. "
        "Times are by the clock.\n\n"
        "| Comparison | Ratio |\n|---|---|\n"
        f"| Speed of two workers against one | {one.seconds / two.seconds:.2f} |\n"
        f"| Time of an unchanged rerun against the first | {again.seconds / two.seconds:.3f} |\n"
        "| The command's memory, with ten times the takes | "
        f"{two.command_mb / tenth.command_mb:.2f} |\n"
        f"| A worker's memory, with ten times the takes | {two.worker_mb / tenth.worker_mb:.2f} |"
    )


if __name__ == "__main__":
    main()
