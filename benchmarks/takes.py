"""The default model's accuracy on the annotated takes, and how well it knows when it is wrong.

    python benchmarks/takes.py SHARED [--set NAME]... [--half reporting|fitting|both] [--peers]

SHARED holds takes/ and the graders.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import click
import mir_eval
import numpy as np

import rhythmtx
from rhythmtx.core.metre import bars_through
from rhythmtx.training.graded import GradedTake
from rhythmtx.training.halves import HALVES, takes_in

FREE = "everyday learner song pop keys piano melody concert medley heard chamber"
SCORED = [f"{name}-free" for name in FREE.split()]
SCORED += [f"{name}-click" for name in ("song", "pop", "piano", "melody")]
TAPPED = ["jazz-click", "jazz-free", "band-free"]
FIGURES = ("value", "bars", "signature", "spoilt", "length", "staff")
EASY = 0.9


def row(*cells: object) -> str:
    shown = ("" if c is None else f"{c:.1f}" if isinstance(c, float) else str(c) for c in cells)
    return f"|{'|'.join(shown)}|"


def table(*headings: str) -> Iterator[str]:
    yield row(*headings)
    yield row(*["---"] * len(headings))


def run(script: Path, *words: str | Path) -> Any:
    done = subprocess.run([sys.executable, script, *words], check=True, capture_output=True)
    return json.loads(done.stdout) if "--json" in words else None


def interpolated_beats(path: Path, result: rhythmtx.Transcription) -> list[float]:
    """The F-measures of beats and downbeats, against the score's as placed between its chords."""
    rhythm, take = result.rhythm, GradedTake.read(path)
    truth, played = take.truth, take.performance.onsets[take.scored]
    seconds = np.add.reduceat(played, take.chords) / np.diff(take.chords, append=len(played))
    starts, first = np.unique((truth.onsets - truth.places).round(5), return_index=True)
    stops = np.minimum(starts + truth.bars[first], np.append(starts[1:], np.inf))
    true_beats = np.concatenate(list(map(np.arange, starts, stops - 1e-4, truth.beats[first])))
    bars = bars_through(rhythm.metres, Fraction(int(rhythm.ticks.max()), rhythm.resolution))
    beats = [
        float(start + metre.bar * Fraction(step, count))
        for start, metre in bars
        for count in [len(metre.beats) if metre.numerator > 3 else metre.numerator]
        for step in range(count)
    ]
    measures = []
    for true, ours in ((true_beats, beats), (starts, [float(start) for start, _ in bars])):
        inside = true[(true >= truth.onsets[0]) & (true <= truth.onsets[-1])]
        reference = np.sort(np.interp(inside, truth.onsets[take.chords], seconds))
        found = rhythm.tempo_map.to_seconds(ours)
        measures.append(
            100 * mir_eval.beat.f_measure(reference, found[found > played.min() - 0.07])
        )
    return measures


def graded(shared: Path, name: str, half: str, peers: bool) -> dict[str, dict[str, Any]]:
    """The figures of each take, and under `name` those of the set."""
    folder = shared / "takes" / name
    takes = [take for one in HALVES if half in (one, "both") for take in takes_in(folder, one)]
    with tempfile.TemporaryDirectory() as scratch:
        (own := Path(scratch, name)).mkdir()
        out, more = Path(scratch, "out"), {}
        for take in takes:
            for path in folder.glob(f"{take.stem}.*"):
                (own / path.name).symlink_to(path.resolve())
            result = rhythmtx.transcribe(take)
            for suffix in (".musicxml", ".mid") if name in TAPPED else (".musicxml",):
                result.write(out / f"{take.stem}{suffix}")
            beats = interpolated_beats(take, result) if name == "concert-free" else None
            more[take.stem] = {"confidence": result.summary["confidence"], "beats F": beats}
        grader = shared / ("grade_beats.py" if name in TAPPED else "grade.py")
        figures = run(grader, own, out, "--each", "--json")
        if peers and name not in TAPPED:
            run(shared / "peers.py", "musescore-fine", own, out / "peer")
            more[name] = {"peer": run(grader, own, out / "peer", "--json")[name]["value"]}
    return {key: each | more.get(key, {}) for key, each in figures.items()}


def section(sets: dict[str, dict[str, dict[str, Any]]], peers: bool) -> Iterator[str]:
    yield """## Rhythm

Each take is transcribed with no flags. The figures are percent wrong. `value` counts the written
intervals between notes, without a click after the best single rescaling. `bars` is 100 less the
F-measure of the chords that open a bar, so 2/4 for 4/4 counts as wrong. `signature`, `length` and
`staff` count notes. A take is `spoilt` if `bars` is over 5, `value` is over 3, or its values are
off by another factor than two.
"""
    yield from table("Set", "Takes", *FIGURES, *["MuseScore's value"] * peers)
    for name in (name for name in SCORED if name in sets):
        own = sets[name][name]
        cells = [own[f] if f == "value" or name != "chamber-free" else None for f in FIGURES]
        yield row(name, own["takes"], f"{cells[0]:.2f}", *cells[1:], *[own.get("peer")] * peers)
    yield """
The next sets have annotated beats but no score. Beat F and downbeat F are F-measures within 70 ms,
so higher is better, and `swing` is the share of takes that get a swing mark. The concert beats are
interpolated between played chords, so their figures cannot be compared with published ones.
"""
    yield from table("Set", "Beat F", "Downbeat F", "swing")
    for name in (name for name in TAPPED if name in sets):
        yield row(name, *(float(sets[name][name][key]) for key in ("beat", "downbeat", "swing")))
    if beats := [t["beats F"] for t in sets.get("concert-free", {}).values() if "beats F" in t]:
        yield row("concert-free, interpolated", *np.mean(beats, axis=0).tolist(), None)
    yield "\nThe confidence is the chance that a take is not spoilt. Without a click:\n"
    yield from table("Confidence", "Takes", "Mean stated", "Not spoilt")
    barred = (each for name, each in sets.items() if name in SCORED[:10])
    takes = [
        (t["confidence"], not t["spoilt"]) for s in barred for t in s.values() if "confidence" in t
    ]
    stated, right = np.reshape(takes, (-1, 2)).T
    for low, high in ((0, 0.3), (0.3, 0.6), (0.6, EASY), (EASY, 1.001)):
        if (these := (stated >= low) & (stated < high)).any():
            shares = (f"{each[these].mean():.0%}" for each in (stated, right))
            yield row(f"{low:.0%}–{high:.0%}", these.sum(), *shares)


@click.command(help=__doc__)
@click.argument("shared", type=click.Path(path_type=Path))
@click.option("--set", "names", multiple=True, type=click.Choice(SCORED + TAPPED))
@click.option("--half", default="reporting", type=click.Choice([*HALVES, "both"]))
@click.option("--peers", is_flag=True, help="Add MuseScore's values, on a grid of sixteenths.")
def main(shared: Path, names: tuple[str, ...], half: str, peers: bool) -> None:
    if not (shared / "takes").is_dir() or not (shared / "grade.py").is_file():
        raise click.ClickException(
            f"{shared}: this needs takes/ and grade.py. `make data` does not fetch them, since "
            "their licences forbid it; name a copy with CORPORA=DIR."
        )
    if peers and not shutil.which("mscore3"):
        raise click.ClickException("--peers needs MuseScore 3, as mscore3 on the path")
    sets = {name: graded(shared, name, half, peers) for name in names or SCORED + TAPPED}
    click.echo("\n".join(section(sets, peers)))


if __name__ == "__main__":
    main()
