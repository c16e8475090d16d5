"""Clefs that keep notes near the staff, and change seldom."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.score import Clef
from rhythmtx.inference.runs import distinct, steps
from rhythmtx.inference.switching import cheapest_run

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
_CHANGE, _CHANGE_IN_A_BAR = 10.0, 14.0  # in squared ledger lines
_NOT_ITS_OWN, _FOREIGN = 0.2, 100.0  # for each note


class StaffNotes(NamedTuple):
    """Arrays of shape (notes,), in order of start. Positions are in ticks."""

    pitches: Ints  # as written
    starts: Ints
    ends: Ints
    voices: Ints


def choose_clefs(
    notes: StaffNotes, bars: Ints, beats: Ints, choices: list[Clef], ranks: Floats | None = None
) -> tuple[list[Clef], dict[int, Clef]]:
    """The clef with which each bar opens, and by tick those that take over within a bar.

    `bars` and `beats` are where each starts. The first of `choices` is the staff's own, unless
    `ranks` (notes, choices) give each note its own as 0, and those that it cannot have as infinite.
    """
    if len(choices) == 1 or not len(notes.pitches):
        return choices[:1] * len(bars), {}
    middles = np.array([_MIDDLE_LINE[clef] for clef in choices])
    beyond = np.maximum(abs(notes.pitches - middles[:, None]) - _COMFORTABLE, 0)
    order = np.arange(len(choices))[:, None] if ranks is None else ranks.T
    of_note = (beyond / _PER_LEDGER_LINE) ** 2 + _NOT_ITS_OWN * (order > 0)
    if ranks is not None:
        of_note += _FOREIGN * np.isinf(order)
    elif np.maximum(of_note[0] - of_note[1:], 0).sum() == 0:
        return choices[:1] * len(bars), {}
    bar_of = bars.searchsorted(notes.starts, side="right") - 1
    of_note /= np.sqrt(np.maximum(np.bincount(bar_of) / 4, 1))[bar_of]
    ticks = distinct(np.concatenate((bars, _clean_breaks(notes, bar_of, beats, len(bars)))))
    stretch = ticks.searchsorted(notes.starts, side="right") - 1
    costs = np.array([np.bincount(stretch, each, len(ticks)) for each in of_note], np.float64).T
    opens = ticks.searchsorted(bars)
    prices = np.full(len(ticks), _CHANGE_IN_A_BAR)
    prices[opens] = _CHANGE
    run = cheapest_run(costs, prices)
    within = (steps(np.array(run)).astype(bool) & (prices[1:] > _CHANGE)).nonzero()[0] + 1
    return (
        [choices[run[at]] for at in opens.tolist()],
        {int(ticks[at]): choices[run[at]] for at in within.tolist()},
    )


def _clean_breaks(notes: StaffNotes, bar_of: Ints, beats: Ints, bar_count: int) -> Ints:
    """Starts of notes on a beat or after a rest, past the first in a bar of one voice."""
    starts = notes.starts[1:]
    rest = starts - np.maximum.accumulate(notes.ends)[:-1]
    later = (steps(bar_of) == 0) & (starts > notes.starts[:-1])
    alone = (np.bincount(bar_of, notes.voices, bar_count) == 0)[bar_of[1:]]
    off_beat = beats.take(beats.searchsorted(starts), mode="clip") != starts
    return np.asarray(starts[later & alone & (rest >= off_beat)])
