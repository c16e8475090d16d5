"""Fits the weights that tell an audio transcriber's false notes from its true ones.

    python -m rhythmtx.training.cleaning TAKES

TAKES holds a transcriber's MIDI files, each beside a .tsv with a row for every note: its `seconds`,
its `pitch`, and a written `onset` that is empty for a false note. Only its fitting half is read.
Prints the constants of `players/false_notes.py`, and what they do to takes left out of the fit.
"""

import sys
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.settings import Settings
from rhythmtx.players.false_notes import evidence
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.graded import read_answers
from rhythmtx.training.halves import takes_in
from rhythmtx.training.regressions import fit_logistic

_LOSS = 0.011  # share of true notes given up, leaving room under 2% for other pieces
_RIDGE = 0.1

Take = tuple[Floats, Bools]  # (notes, features), and (notes,) whether each is false


def read_take(path: Path) -> Take:
    performance = read_performance(path, Settings())
    false = np.array([not row["onset"] for row in read_answers(path, performance)])
    return evidence(performance, np.arange(len(performance))), false


def fit(takes: list[Take]) -> tuple[Floats, float]:
    """Weights, and the threshold that loses `_LOSS` of the true notes."""
    features, false = (np.concatenate(column) for column in zip(*takes, strict=True))
    weights = fit_logistic(features, 1.0 * false, np.ones(len(false)), _RIDGE)
    return weights, float(np.quantile((features @ weights)[~false], 1 - _LOSS))


def cross_validate(takes: list[Take]) -> tuple[float, float]:
    """Shares of false notes kept and of true notes lost, each take judged by a fit to the rest."""
    verdicts = []
    for index, (features, _) in enumerate(takes):
        weights, threshold = fit(takes[:index] + takes[index + 1 :])
        verdicts.append(features @ weights > threshold)
    dropped, false = np.concatenate(verdicts), np.concatenate([take[1] for take in takes])
    return float(1 - dropped[false].mean()), float(dropped[~false].mean())


def main(folder: Path) -> None:
    takes = [read_take(path) for path in takes_in(folder, "fitting")]
    if len(takes) < 2:
        sys.exit(f"{folder}: needs at least two takes")
    weights, threshold = fit(takes)
    print(f"WEIGHTS = {tuple(weights.round(2).tolist())}\nTHRESHOLD = {threshold:.2f}")
    kept, lost = cross_validate(takes)
    print(f"on takes left out: {kept:.1%} of false notes kept, {lost:.2%} of true notes lost")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
