"""Clefs that keep notes near the staff, and change seldom."""

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.score import Clef
from rhythmtx.notation.switching import cheapest_run

_MIDDLE_LINE = {
    Clef.TREBLE: 71,
    Clef.LOW_TREBLE: 59,
    Clef.ALTO: 60,
    Clef.TENOR: 57,
    Clef.BASS: 50,
    Clef.LOW_BASS: 38,
}
_COMFORTABLE = 11  # semitones from the middle line to the first ledger line
_PER_LEDGER_LINE = 3.5  # semitones
_CHANGE = 14.0  # in squared ledger lines


def choose_clefs(pitches: Ints, bars: Ints, bar_count: int, choices: list[Clef]) -> list[Clef]:
    """A clef for each bar from `choices`, of which the first is the staff's own."""
    if len(choices) == 1 or not len(pitches):
        return choices[:1] * bar_count
    middles = np.array([_MIDDLE_LINE[clef] for clef in choices])
    ledger_lines = np.maximum(abs(pitches[:, None] - middles) - _COMFORTABLE, 0) / _PER_LEDGER_LINE
    costs = np.zeros((bar_count, len(choices)))
    np.add.at(costs, bars, ledger_lines**2 + 0.2 * (np.arange(len(choices)) > 0))
    costs /= np.sqrt(np.maximum(np.bincount(bars, minlength=bar_count) / 4, 1))[:, None]
    return [choices[choice] for choice in cheapest_run(costs, _CHANGE)]
