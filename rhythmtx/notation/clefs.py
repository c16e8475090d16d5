"""Clefs that keep notes near the staff, and change seldom."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.score import Clef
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


class StaffNotes(NamedTuple):
    """Arrays of shape (notes,), in order of start. Positions are in ticks."""

    pitches: Ints  # as written
    starts: Ints
    ends: Ints
    voices: Ints


def choose_clefs(
    notes: StaffNotes, bars: Ints, beats: Ints, choices: list[Clef]
) -> tuple[list[Clef], dict[int, Clef]]:
    """The clef with which each bar opens, and by tick those that take over within a bar.

    `bars` and `beats` are where each starts. The first of `choices` is the staff's own.
    """
    if len(choices) == 1 or not len(notes.pitches):
        return choices[:1] * len(bars), {}
    bar_of = np.searchsorted(bars, notes.starts, side="right") - 1
    middles = np.array([_MIDDLE_LINE[clef] for clef in choices])
    beyond = np.maximum(abs(notes.pitches[:, None] - middles) - _COMFORTABLE, 0)
    of_note = (beyond / _PER_LEDGER_LINE) ** 2 + 0.2 * (np.arange(len(choices)) > 0)
    of_note /= np.sqrt(np.maximum(np.bincount(bar_of) / 4, 1))[bar_of, None]
    ticks = np.union1d(bars, _clean_breaks(notes, bar_of, beats, len(bars)))
    costs = np.zeros((len(ticks), len(choices)))
    np.add.at(costs, np.searchsorted(ticks, notes.starts, side="right") - 1, of_note)
    opens = np.isin(ticks, bars)
    run = cheapest_run(costs, np.where(opens, _CHANGE, _CHANGE_IN_A_BAR))
    within = np.flatnonzero(~opens & (np.diff(run, prepend=run[0]) != 0))
    return (
        [choices[run[at]] for at in np.flatnonzero(opens)],
        {int(ticks[at]): choices[run[at]] for at in within},
    )


def _clean_breaks(notes: StaffNotes, bar_of: Ints, beats: Ints, bar_count: int) -> Ints:
    """Starts of notes on a beat or after a rest, past the first in a bar of one voice."""
    starts = notes.starts[1:]
    rest = starts - np.maximum.accumulate(notes.ends)[:-1]
    later = (np.diff(bar_of) == 0) & (starts > notes.starts[:-1])
    alone = (np.bincount(bar_of, notes.voices, bar_count) == 0)[bar_of[1:]]
    return np.asarray(starts[later & alone & (rest >= 1 - np.isin(starts, beats))])
