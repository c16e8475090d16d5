"""The default model's speed and memory, as ratios to another rhythmtx timed in the same run.

    python benchmarks/speed.py [--beside PROGRAM] [--takes FOLDER]

PROGRAM is the `rhythmtx` command of another installation, such as the last release. Each run is the
whole command on one core, reading MIDI and writing MusicXML. FOLDER's takes are timed as a batch,
and its largest one, joined to itself, gives the memory that each further note needs.
"""

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import mido
from made_takes import write_take

BATCH = (100, 300)  # takes, notes in each
TIMES = 10  # that a long take is played over


def run(program: list[str], source: Path, out: Path) -> tuple[float, float]:
    """Processor seconds, and the peak resident memory of its largest process in KB."""
    words: list[str | Path] = [
        "transcribe",
        source,
        "-o",
        f"{out}/",
        "--jobs",
        "1",
        "-q",
        "--force",
    ]
    with subprocess.Popen([*program, *words]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{source.name} was not transcribed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss


def played_over(source: Path, target: Path) -> int:
    """Writes `source` TIMES in a row, and returns the notes in one of them."""
    take = mido.MidiFile(source)
    messages = [each for each in take.merged_track if each.type != "end_of_track"]
    track = mido.MidiTrack(messages * TIMES)
    mido.MidiFile(ticks_per_beat=take.ticks_per_beat, tracks=[track]).save(target)
    return sum(each.type == "note_on" and each.velocity > 0 for each in messages)


def measure(program: list[str], takes: Path | None, folder: Path) -> Iterator[tuple[str, float]]:
    chance, out = random.Random(0), folder / "out"
    for label, clicked in (("with a click", True), ("without", False)):
        write_take(short := folder / "short.mid", 150, chance, clicked)
        yield f"Seconds for 150 notes {label}", min(run(program, short, out) for _ in range(3))[0]
        (batch := folder / label).mkdir()
        for number in range(BATCH[0]):
            write_take(batch / f"{number}.mid", BATCH[1], chance, clicked)
        yield (
            f"Seconds for {BATCH[0]} takes of {BATCH[1]} notes {label}",
            run(program, batch, out)[0],
        )
    write_take(long := folder / "long.mid", 3000, chance, clicked=False)
    if takes:
        yield f"Seconds for {takes.name}", run(program, takes, out)[0]
        long = max(takes.glob("*.mid"), key=lambda path: path.stat().st_size)
    notes = played_over(long, longer := folder / "longer.mid")
    once, over = (run(program, source, out)[1] for source in (long, longer))
    yield (
        f"KB a note, from {notes:,} notes to {TIMES * notes:,}",
        (over - once) / (TIMES - 1) / notes,
    )


@click.command(help=__doc__)
@click.option("--beside", metavar="PROGRAM")
@click.option("--takes", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(beside: str | None, takes: Path | None) -> None:
    columns = []
    for program in [[sys.executable, "-m", "rhythmtx"]] + [[beside]] * bool(beside):
        with tempfile.TemporaryDirectory() as scratch:
            columns.append(dict(measure(list(map(str, program)), takes, Path(scratch))))
    for name, ours in columns[0].items():
        other = f" {columns[1][name]:.2f} | {ours / columns[1][name]:.2f} |" if beside else ""
        click.echo(f"| {name} | {ours:.2f} |{other}")


if __name__ == "__main__":
    main()
