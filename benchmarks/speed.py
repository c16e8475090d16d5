"""The default model's speed and memory, as ratios to another rhythmtx timed in the same run.

    python benchmarks/speed.py SHARED --beside PROGRAM

PROGRAM is the `rhythmtx` command of another installation, such as the last release. Each run is the
whole command on one core, reading MIDI and writing MusicXML. The largest concert take,
joined to itself, gives the memory that each further note needs.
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
    # With bytecode kept, as after an installation.
    cache = {"NUMBA_CACHE_DIR": str(out.with_name("kernels")), "PYTHONDONTWRITEBYTECODE": ""}
    with subprocess.Popen([*program, *words], env=os.environ | cache) as process:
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


def measure(program: list[str], takes: Path, folder: Path) -> Iterator[tuple[str, float]]:
    chance, out = random.Random(0), folder / "out"
    write_take(short := folder / "short.mid", 150, chance, clicked=False)
    yield "The first run, which compiles", run(program, short, out)[0]
    yield "One take of 150 notes", min(run(program, short, out) for _ in range(3))[0]
    (batch := folder / "batch").mkdir()
    for number in range(BATCH[0]):
        write_take(batch / f"{number}.mid", BATCH[1], chance)
    write_take(long := folder / "long.mid", 3000, chance, clicked=False)
    if (takes / "concert-free").is_dir():
        long = max(takes.glob("concert-free/*.mid"), key=lambda path: path.stat().st_size)
    for source in (long, batch / "0.mid"):  # compiles what a short take did not need
        run(program, source, out)
    yield f"{BATCH[0]} takes of {BATCH[1]} notes, to a click", run(program, batch, out)[0]
    for name in ("song-click", "concert-free"):
        if (takes / name).is_dir():
            yield f"All of {name}", run(program, takes / name, out)[0]
    notes = played_over(long, longer := folder / "longer.mid")
    once, over = (run(program, source, out)[1] for source in (long, longer))
    yield f"KB a further note, up to {TIMES * notes:,}", (over - once) / (TIMES - 1) / notes


@click.command(help=__doc__)
@click.argument("shared", type=click.Path(path_type=Path))
@click.option("--beside", metavar="PROGRAM", required=True)
def main(shared: Path, beside: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        runs = []
        for name, program in (("ours", [sys.executable, "-m", "rhythmtx"]), ("theirs", [beside])):
            (folder := Path(scratch, name)).mkdir()
            runs.append(measure(program, shared / "takes", folder))
        rows = list(zip(*runs, strict=True))  # in turn, so that both meet the same load
    click.echo("""## Speed and memory

The figures are processor seconds of the whole command on one core, from MIDI to MusicXML, beside
the last release in the same run.

|Job|This version|Last release|Times as good|
|---|---|---|---|""")
    for (name, ours), (_, theirs) in rows:
        click.echo(f"|{name}|{ours:.2f}|{theirs:.2f}|{theirs / ours:.2f}|")


if __name__ == "__main__":
    main()
