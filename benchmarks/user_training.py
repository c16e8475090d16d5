"""Whether training on one style helps other tunes of that style.

python benchmarks/user_training.py SHARED_FOLDER
"""

import logging
import re
import tempfile
from pathlib import Path

import click
import numpy as np

import rhythmtx
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.core.written import WrittenPiece
from rhythmtx.evaluation.beats import beat_counts
from rhythmtx.evaluation.metrics import Comparison
from rhythmtx.pipeline import find_rhythm
from rhythmtx.readers.performances import from_onsets
from rhythmtx.readers.scores import read_score

BARS_A_MINUTE = {"jig": 55, "reel": 55, "strathspey": 27.5}
MOST_TRAINED, HELD_OUT = 60, 24
JITTER = 0.02  # seconds


def tunes_of(style: str, folder: Path) -> list[Path]:
    """Jigs are those in 6/8: the book gives the name to some tunes in 2/4 too."""
    texts = {path: path.read_text("latin-1").lower() for path in sorted(folder.glob("*.abc"))}
    return [
        path
        for path, text in texts.items()
        if re.search(rf"^r: *{style}", text, re.M)
        and (style == "jig") == bool(re.search("^m: *6/8", text, re.M))
    ]


def figures(tune: WrittenPiece, style: str, params: Path | None, seed: int) -> list[float]:
    """Whether the signature is right, the downbeat F and the wrong values, in percent."""
    melody, metre = tune.melody(), tune.bars[0].metre
    written = np.array([float(note.onset) for note in melody])
    quarter = 60 / BARS_A_MINUTE[style] / float(metre.bar)
    seconds = np.sort(
        written * quarter + np.random.default_rng(seed).normal(1, JITTER, len(melody))
    )
    take = from_onsets(seconds, pitches=[note.pitch for note in melody])
    rhythm = find_rhythm(take, Settings(params=params))
    downbeats = tuple(
        1 + float(bar.start) * quarter for bar in tune.bars if bar.start >= written[0]
    )
    beats = beat_counts(Beats(downbeats, tuple(range(len(downbeats)))), rhythm)
    values = Comparison("", written, rhythm.quarters, seconds, rhythm.bar_indices(), None)
    wrong = float(values.rescaled().wrong().mean())
    return [100 * (rhythm.metres[0][1] == metre), beats["downbeat_f"], 100 * wrong]


@click.command(help=__doc__)
@click.argument("shared", type=click.Path(True, False, path_type=Path))
def main(shared: Path) -> None:
    logging.getLogger("rhythmtx").setLevel(logging.ERROR)
    click.echo(
        "## Training on your own scores\n\n"
        f"`benchmarks/user_training.py` trains on up to {MOST_TRAINED} fiddle tunes of one style. "
        f"{HELD_OUT} others are simulated with {1000 * JITTER:.0f} ms of jitter and no click. The "
        "shipped model's training includes their collection.\n\n"
        "| Style | Model | Right signature, % | Downbeat F | Wrong values, % |\n"
        "|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for style in BARS_A_MINUTE:
            tunes, file = tunes_of(style, shared / "scores/ryans"), Path(scratch, f"{style}.npz")
            rhythmtx.train(tunes[::2][:MOST_TRAINED], file, model="auto", jobs=1)
            held_out = [read_score(path)[0] for path in tunes[1::2][-HELD_OUT:]]
            for label, params in (("shipped", None), ("trained", file)):
                rows = [figures(tune, style, params, seed) for seed, tune in enumerate(held_out)]
                signature, downbeat, wrong = np.mean(rows, axis=0)
                click.echo(
                    f"| {style} | {label} | {signature:.0f} | {downbeat:.0f} | {wrong:.1f} |"
                )


if __name__ == "__main__":
    main()
