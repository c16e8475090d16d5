"""Fits the weights of figures by stochastic gradient descent, on windows of sung melodies."""

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.tracking.figures import CELLS, Line, tally
from rhythmtx.tracking.grid import METRES
from rhythmtx.training.examples import Sampler

_LEARNING_RATE = 0.03
_WINDOWS = (48, 160)  # fewest and most onsets
_TAPPED = 0.15  # the share of windows that lose their pitches


def fit_figures(sampler: Sampler, steps: int) -> Floats:
    """(CELLS,) weights under which true bar lines outscore moved ones."""
    rng = np.random.default_rng(0)
    odds = sampler.weights * [passage.sung for passage in sampler.passages]
    weights = np.zeros(CELLS)
    for step, index in enumerate(rng.choice(len(odds), steps, p=odds / odds.sum())):
        onsets = min(int(rng.integers(*_WINDOWS)), sampler.onset_counts[index])
        passage = sampler.excerpt(index, onsets, 0.08, rng)
        pitches = passage.pitches * (rng.random() > _TAPPED)
        line = Line.on_top(np.round(passage.ticks).astype(np.int64), pitches)
        cells, amounts = tally(line, METRES[passage.metre])
        scores = np.tensordot(weights[cells], amounts)
        errors = np.exp(scores - np.logaddexp.reduce(scores))
        errors[0] -= 1
        rate, wrong = _LEARNING_RATE * (1 - step / steps), np.abs(errors) > 1e-3
        np.subtract.at(weights, cells[wrong], rate * errors[wrong, None, None] * amounts)
    return weights
