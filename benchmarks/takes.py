"""The default model's accuracy on the graded takes, and how well it knows where it is wrong.

    python benchmarks/takes.py CORPORA [--set NAME]... [--told] [--peers]

CORPORA holds takes/, grade.py and peers.py. Figures are percent wrong, but for the F-measures.
"""

import csv
import json
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import click
import mir_eval
import numpy as np

import rhythmtx
from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import bars_through
from rhythmtx.core.summary import bar_confidences
from rhythmtx.training.graded import GradedTake

SETS = [f"{kind}-free" for kind in ("concert", "medley", "keys", "heard")]
SETS += [
    f"{kind}-{way}" for way in ("free", "click") for kind in ("piano", "melody", "song", "pop")
]
FIGURES = (
    "value",
    "place",
    "bars",
    "beats",
    "signature",
    "length",
    "staff",
    "spelling",
    "stray",
    "lost",
)
PEERS = {"MuseScore": "musescore", "MuseScore, sixteenths": "musescore-fine", "music21": "music21"}


def true_bar_lines(take: Path) -> dict[str, Any]:
    """The time signature and the pickup, from the first played note that is in the score."""
    with take.with_suffix(".tsv").open() as file:
        first = next(row for row in csv.DictReader(file, delimiter="\t") if row["place"])
    pickup = -Fraction(first["place"]) % (4 * Fraction(first["metre"]))
    return {"time_signature": first["metre"], "pickup": Fraction(round(24 * pickup), 24)}


def transcribe(path: Path, out: Path, told: bool) -> tuple[Floats, Floats]:
    """The F-measures of beats and downbeats, and (bars, 2) their confidence and wrong lines."""
    result = rhythmtx.transcribe(path, **(true_bar_lines(path) if told else {}))
    result.write(out / f"{path.stem}.musicxml")
    rhythm, take = result.rhythm, GradedTake.read(path)
    wrong = result.score.bar_numbers[take.wrong_lines(rhythm.quarters, rhythm.metres)].tolist()
    doubts = [
        (sure, wrong.count(bar)) for bar, sure in bar_confidences(rhythm, result.score).items()
    ]

    truth, played = take.truth, take.performance.onsets[take.scored]
    seconds = np.add.reduceat(played, take.chords) / np.diff(take.chords, append=len(played))
    starts, first = np.unique((truth.onsets - truth.places).round(5), return_index=True)
    stops = np.minimum(starts + truth.bars[first], np.append(starts[1:], np.inf))
    true_beats = np.concatenate(list(map(np.arange, starts, stops - 1e-4, truth.beats[first])))
    bars = bars_through(rhythm.metres, Fraction(int(rhythm.ticks[-1]), rhythm.resolution))
    beats = [
        float(start + metre.bar * Fraction(step, count))
        for start, metre in bars
        for count in [
            metre.numerator // 3 if metre.compound and metre.numerator > 3 else metre.numerator
        ]
        for step in range(count)
    ]
    measures = []
    for true, ours in ((true_beats, beats), (starts, [float(start) for start, _ in bars])):
        inside = true[(true >= truth.onsets[0]) & (true <= truth.onsets[-1])]
        reference = np.sort(np.interp(inside, truth.onsets[take.chords], seconds))
        found = rhythm.tempo_map.to_seconds(ours)
        measures.append(mir_eval.beat.f_measure(reference, found[found > played.min() - 0.07]))
    return np.array(measures), np.array(doubts)


def script(*words: str | Path) -> bytes:
    return subprocess.run([sys.executable, *words], check=True, capture_output=True).stdout


def grade(corpora: Path, name: str, out: Path) -> dict[str, float | None]:
    return dict(
        json.loads(script(corpora / "grade.py", corpora / "takes" / name, out, "--json"))[name]
    )


def row(*cells: object) -> None:
    click.echo(f"| {' | '.join('' if cell is None else str(cell) for cell in cells)} |")


def reliability(doubts: Floats) -> None:
    sure, wrong = doubts.T
    row("Stated confidence", "Bars", "Mean stated", "Right")
    for low, high in pairwise((0, 0.2, 0.4, 0.6, 0.8, 0.9, 1.001)):
        if (these := (sure >= low) & (sure < high)).any():
            row(
                f"{low:.0%} to {high:.0%}",
                these.sum(),
                f"{sure[these].mean():.0%}",
                f"{np.mean(wrong[these] == 0):.0%}",
            )
    share = wrong[np.argsort(sure, kind="stable")[: len(sure) // 5]].sum() / wrong.sum()
    click.echo(f"The most doubted fifth of the bars holds {share:.0%} of the wrong bar lines.")


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(path_type=Path))
@click.option("--set", "names", multiple=True, default=SETS, type=click.Choice(SETS))
@click.option("--told", is_flag=True, help="Give each take its first time signature and pickup.")
@click.option("--peers", is_flag=True, help="Add value / place for MuseScore and music21.")
def main(corpora: Path, names: tuple[str, ...], told: bool, peers: bool) -> None:
    if not (corpora / "takes").is_dir() or not (corpora / "grade.py").is_file():
        raise click.ClickException(
            f"{corpora}: this needs takes/, with NAME.mid and NAME.tsv in a folder for each set, "
            "and grade.py. `make data` does not fetch them, since their licences forbid it; "
            "name a copy with CORPORA=DIR. `make benchmark-speed` needs neither."
        )
    others = [name for name in PEERS if peers and (name == "music21" or shutil.which("mscore3"))]
    row("Set", *FIGURES, "Beat F", "Downbeat F", *others)
    doubts = {}
    for name in names:
        takes = sorted((corpora / "takes" / name).glob("*.mid"))
        with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
            out, count = Path(scratch), len(takes)
            measures, bars = zip(
                *pool.map(transcribe, takes, [out] * count, [told] * count), strict=True
            )
            doubts[name], figures = np.vstack(bars), grade(corpora, name, out)
            cells = [figures[figure] for figure in FIGURES] + [
                f"{100 * f:.0f}" for f in np.mean(measures, axis=0)
            ]
            for peer in others:
                script(corpora / "peers.py", PEERS[peer], corpora / "takes" / name, out / peer)
                cells.append("{value} / {place}".format(**grade(corpora, name, out / peer)))
            row(name, *cells)
    if "concert-free" in doubts:
        reliability(doubts["concert-free"])


if __name__ == "__main__":
    main()
