"""The default model's speed: one take as a whole process, a batch, and growth with length.

    python benchmarks/speed.py

Each run is the whole command on one core, reading MIDI and writing MusicXML. Run it twice after
installing, since the first run compiles.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from made_takes import write_take

BATCH = (100, 300)  # takes, notes in each


def run(source: Path, out: Path) -> tuple[float, float]:
    """Seconds, and the peak resident memory of its largest process in MB."""
    words: list[str | Path] = ["transcribe", source, "-o", out, "--jobs", "1", "--quiet", "--force"]
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-m", "rhythmtx", *words]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{source.name} was not transcribed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def measure(folder: Path, clicked: bool) -> list[str]:
    chance = random.Random(0)
    costs = {}
    for notes in (150, 2_000, 20_000):
        write_take(folder / f"{notes}.mid", notes, chance, clicked)
        costs[notes] = min(run(folder / f"{notes}.mid", folder / "out.musicxml") for _ in range(2))
    (folder / "batch").mkdir()
    for number in range(BATCH[0]):
        write_take(folder / "batch" / f"{number}.mid", BATCH[1], chance, clicked)
    rate = BATCH[0] * BATCH[1] / run(folder / "batch", folder / "scores")[0]
    growth = [(costs[20_000][n] / costs[2_000][n]) for n in range(2)]
    return [
        *(f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in costs.values()),
        f"{growth[0]:.1f}× time, {growth[1]:.1f}× memory",
        f"{rate:,.0f} notes a second",
    ]


if __name__ == "__main__":
    print("| | 150 notes | 2,000 | 20,000 | Ten times the notes | Batch |\n" + "|---" * 6 + "|")
    for label, clicked in (("Click", True), ("No click", False)):
        with tempfile.TemporaryDirectory() as scratch:
            print(f"| {' | '.join([label, *measure(Path(scratch), clicked)])} |")
