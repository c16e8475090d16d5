"""A corpus run at scale: memory against the number of takes, two workers against one, a rerun.

    python benchmarks/corpus.py [--takes 10000]

The takes are short, 30 notes, so that what each file costs besides its notes weighs heavily.
Run it on a machine with two idle cores.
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
@click.option("--takes", "count", type=click.IntRange(min=20), default=10_000, show_default=True)
def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name, size in (("warm", 20), ("tenth", count // 10), ("all", count)):
            write_takes(root / name, size)
        measure(root / "warm", root / "warm-out", 1)  # so that nothing below compiles

        click.echo(f"{'Run':28}{'Seconds':>9}{'Command, MB':>13}{'Worker, MB':>12}")

        def row(label: str, takes: str, scores: str, jobs: int) -> Cost:
            cost = measure(root / takes, root / scores, jobs)
            click.echo(f"{label:28}{cost[0]:9.2f}{cost[1]:13.0f}{cost[2]:12.0f}")
            return cost

        tenth = row(f"{count // 10:,} takes, two workers", "tenth", "tenth-out", 2)
        two = row(f"{count:,} takes, two workers", "all", "two", 2)
        again = row("the same again, unchanged", "all", "two", 2)
        one = row(f"{count:,} takes, one worker", "all", "one", 1)

    click.echo(
        f"\nTen times the takes: {two.command_mb / tenth.command_mb:.2f} times the memory in the "
        f"command, {two.worker_mb / tenth.worker_mb:.2f} in a worker\n"
        f"Two workers: {one.seconds / two.seconds:.2f} times as fast as one\n"
        f"An unchanged rerun: {again.seconds / two.seconds:.1%} of the first run's time"
    )


if __name__ == "__main__":
    main()
