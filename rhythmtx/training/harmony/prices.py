"""Fits the prices of chords in a band, on the fitting half of takes that have chords.

Usage: python -m rhythmtx.training.harmony.prices FOLDER

It prints the value for `harmony.chords.IN_BAND`, and needs mir_eval.
"""

import csv
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.settings import Settings
from rhythmtx.harmony.chords import Prices, decode, hear, is_band
from rhythmtx.harmony.notes import Frames, Notes
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.halves import takes_in

FIGURES = ("root", "majmin", "sevenths")  # mir_eval's
_STEP = 0.05  # seconds between the moments that are compared
_NATS = (0.0, 1.0, 2.0, 3.0)  # no more, so that a chord that is plainly played is still named


class _Take:
    """What the network hears in a take, and the chords that it should have."""

    def __init__(self, path: Path) -> None:
        result = transcribe_performance(read_performance(path, Settings()), Settings())
        self.notes = Notes.heard(result.performance, result.rhythm)
        self.frames = Frames.heard(self.notes, result.rhythm)
        self.logits = hear(self.notes, self.frames)
        with path.with_suffix(".chords.tsv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        starts = [float(row["start"]) for row in rows]
        seconds = np.arange(starts[0], float(rows[-1]["end"]), _STEP)
        self.wanted = [rows[at - 1]["chord"] for at in np.searchsorted(starts, seconds, "right")]
        self.quarters = result.rhythm.tempo_map.to_quarters(seconds)

    def figures(self, prices: Prices) -> Floats:
        changes = decode(self.logits, self.notes, self.frames, prices)
        labels = ["N", *(change.symbol.harte for change in changes)]
        found = np.searchsorted([change.quarters for change in changes], self.quarters, "right")
        pairs = Counter(zip(self.wanted, (labels[at] for at in found), strict=True))
        right, counts = np.array([_compare(*pair) for pair in pairs]), np.array([*pairs.values()])
        return np.asarray(100 * (counts @ (right > 0)) / (counts @ (right >= 0)))


@cache
def _compare(wanted: str, found: str) -> list[float]:
    """For each figure 1 if right, 0 if wrong, and -1 if it does not judge such a chord."""
    import mir_eval

    return [getattr(mir_eval.chord, figure)([wanted], [found])[0] for figure in FIGURES]


def fit_prices(folder: Path) -> tuple[Prices, Floats]:
    """One price at a time, twice through, for the best mean of the figures, which come with it."""
    paths = (
        path for path in takes_in(folder, "fitting") if path.with_suffix(".chords.tsv").exists()
    )
    takes = [take for take in map(_Take, paths) if is_band(take.notes)]

    @cache
    def figures(prices: Prices) -> Floats:
        return np.asarray(np.mean([take.figures(prices) for take in takes], axis=0))

    best = Prices()
    for name in Prices._fields * 2:
        best = max(
            (best._replace(**{name: nats}) for nats in _NATS), key=lambda p: figures(p).sum()
        )
    return best, figures(best)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    fitted, reached = fit_prices(Path(sys.argv[1]))
    print(fitted, dict(zip(FIGURES, reached.round(1).tolist(), strict=True)))
