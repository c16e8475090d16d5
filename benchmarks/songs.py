"""Grades chord symbols and the melody of lead sheets, and times them.

python benchmarks/songs.py SHARED_FOLDER
"""

import gc
import runpy
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rhythmtx.core.result import Result
from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.halves import takes_in
from rhythmtx.writers.formats import format_bytes

FIGURES = ("root", "majmin", "majmin_inv", "sevenths", "melody")
PLAIN, CHORDS, LEAD_SHEET = Settings(), Settings(chords=True), Settings(lead_sheet=True)

Grader = Callable[[Path, Path], dict[str, float]]


def run(take: Path, settings: Settings, one_velocity: bool = False) -> tuple[Result, float]:
    """The result, and the processor's seconds from reading the file to the MusicXML's bytes."""
    began = time.process_time()
    performance = read_performance(take, settings)
    if one_velocity:
        performance = replace(performance, velocities=np.full(len(performance), 80))
    result = transcribe_performance(performance, settings)
    format_bytes(result, "musicxml")
    return result, time.process_time() - began


def graded(take: Path, result: Result, grade: Grader) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        for format in ("lab", "json"):
            Path(folder, f"{take.stem}.{format}").write_bytes(format_bytes(result, format))
        figures = grade(take.with_suffix(".chords.tsv"), Path(folder))
    return [figures.get(figure, np.nan) for figure in FIGURES]


def row(name: str, takes: list[Path], grade: Grader, one_velocity: bool = False) -> str:
    figures, seconds = [], []
    for take in takes:
        result, spent = run(take, LEAD_SHEET, one_velocity)
        figures.append(graded(take, result, grade))
        if not one_velocity:
            seconds.append([run(take, PLAIN)[1], run(take, CHORDS)[1], spent])
    cells = ["" if np.isnan(mean) else f"{mean:.1f}" for mean in np.mean(figures, axis=0)]
    plain, *others = np.sum(seconds, axis=0) if seconds else (1, None, None)
    cells += [f"{spent / plain:.2f}" if spent else "" for spent in others]
    return f"| {name} | {len(takes)} | {' | '.join(cells)} |"


def main(shared: Path) -> None:
    gc.set_threshold(50_000)  # as the command does
    grade = runpy.run_path(str(shared / "grade_songs.py"))["grade"]
    keys, bands = (
        [
            take
            for take in takes_in(shared / "takes" / name, "reporting")
            if take.with_suffix(".chords.tsv").exists()
        ]
        for name in ("keys-free", "band-free")
    )
    for take in (keys[0], bands[0]):  # loads the networks and the kernels
        run(take, LEAD_SHEET)
        run(take, CHORDS)
    print(
        "## Chords and melody\n\n"
        "The chord figures are mir_eval's: the percent of the time with the right chord. `melody` "
        "is the F-measure of a lead sheet's notes. The last two columns give the processor's time "
        "from MIDI to MusicXML, as a multiple of the time without the flag.\n\n"
        f"| Set | Takes | `{'` | `'.join(FIGURES)}` | `--chords` | `--lead-sheet` |"
    )
    print("|---" * (len(FIGURES) + 4) + "|")
    print(row("`keys-free`", keys, grade))
    print(row("`keys-free`, at one velocity", keys, grade, one_velocity=True))
    print(row("`band-free`", bands, grade))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
