"""Fits the weights of n-grams by stochastic gradient descent, on excerpts of sung melodies."""

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.softmax import softmax
from rhythmtx.tracking.ngrams import CELLS, Melody, tally
from rhythmtx.tracking.step_counts import METRES, TICKS
from rhythmtx.training.passages import Texture
from rhythmtx.training.repertoire import Repertoire
from rhythmtx.training.sampling import Sampler

_LEARNING_RATE = 0.03
_TAPPED = 0.15  # the share of excerpts that lose their pitches


def fit_figures(repertoire: Repertoire, steps: int = 60_000) -> Floats:
    """(CELLS,) weights under which true bar lines outscore moved ones."""
    sampler = Sampler({kind: each for kind, each in repertoire.items() if kind[1] is Texture.SONG})
    rng, weights = np.random.default_rng(0), np.zeros(CELLS)
    for step in range(steps):
        passage = sampler.excerpt(rng)
        if passage.metre not in METRES:
            continue
        ticks = np.round(passage.notes["onset"] * TICKS).astype(np.int64)
        line = Melody.on_top(ticks, passage.notes["pitch"] * (rng.random() > _TAPPED))
        cells, amounts = tally(line, passage.metre)
        errors = softmax(np.tensordot(weights[cells], amounts))
        errors[0] -= 1
        rate, wrong = _LEARNING_RATE * (1 - step / steps), np.abs(errors) > 1e-3
        np.subtract.at(weights, cells[wrong], rate * errors[wrong, None, None] * amounts)
    return weights
