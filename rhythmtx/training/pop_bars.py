"""POP909's true bar lines, from where the corrected chords of POP909-CL change.

The songs' own downbeats were found by a program, and one song in five has them a beat off.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.limits import read_limited
from rhythmtx.readers.midi import parse_midi
from rhythmtx.training.passages import Passage, regular_stretches

_VOTES = np.array([1, 0, 0.05, 0, 0.55, 0, 0.05, 0])  # for a change of chord on each eighth
_OWN_VOTE = 0.1  # for agreeing with the song's own bar line, where chords change twice a bar
_SHIFT_COST = 3.0  # votes
_MATCHED = 0.5  # the share of notes that the two files must have in common
_FEWEST_CHANGES = 6


def rebarred_stretches(song: WrittenPiece, chords: Path) -> Iterator[Passage]:
    """Runs of full bars. A song in 3/4 keeps its own, and one that does not match has none."""
    if Counter(bar.metre for bar in song.bars).most_common(1)[0][0].numerator % 3 == 0:
        yield from (each for each in regular_stretches(song) if each.metre.numerator == 3)
        return
    whole = Passage.whole(song)
    changes = _chord_changes(whole, chords) if chords.is_file() else np.zeros(0)
    if not len(changes):
        return
    onsets, whole.notes["tempo"] = whole.notes["onset"], song.tempo
    phases = _bar_phases(changes, whole.places(changes))
    edges = np.concatenate([[-np.inf], changes[1:], [np.inf]])
    for phase, run in groupby(range(len(changes)), key=phases.__getitem__):
        first, *_, last = (indices := list(run)) * 2
        part = whole.keep((onsets >= edges[first]) & (onsets < edges[last + 1]))
        if len(indices) >= _FEWEST_CHANGES and len(part.notes):
            start = part.notes["onset"][0]
            yield part.rewritten(COMMON_TIME, 1, (start - phase / 2) % 4 - start)


def _chord_changes(whole: Passage, path: Path) -> Floats:
    """In the song's quarters, which the file's differ from by a constant."""
    played = parse_midi(read_limited(path), str(path))
    if played.click is None:
        return np.zeros(0)
    sixteenths = np.round(4 * played.click.tempo_map.to_quarters(played.onsets)).astype(np.int64)
    is_chord = played.tracks == played.tracks.max()
    theirs = (sixteenths * 128 + played.pitches)[~is_chord]
    ours = np.round(4 * whole.notes["onset"]).astype(np.int64) * 128 + whole.notes["pitch"]
    apart = (ours[:60, None] - theirs[:60]).ravel()
    shifts = [shift for shift, _ in Counter(apart[apart % 128 == 0].tolist()).most_common(4)]
    matched = {shift: np.isin(ours - shift, theirs).mean() for shift in shifts}
    shift = max(matched, key=matched.__getitem__, default=0)
    if matched.get(shift, 0) < _MATCHED:
        return np.zeros(0)
    changes = np.unique(sixteenths[is_chord]) + shift // 128
    return np.asarray(changes[(changes % 2 == 0) & (changes >= 0)] / 4)


def _bar_phases(changes: Floats, own_places: Floats) -> Ints:
    """(changes,) the Viterbi path of the eighth, counted in eights, on which bars begin."""
    places = ((2 * changes).astype(np.int64)[:, None] - np.arange(8)) % 8
    votes = _VOTES[places] + _OWN_VOTE * (places == np.round(2 * own_places)[:, None])
    for row in range(1, len(votes)):
        votes[row] += np.maximum(votes[row - 1], votes[row - 1].max() - _SHIFT_COST)
    phases = votes.argmax(axis=1)
    for row in range(len(votes) - 2, -1, -1):
        if votes[row, phases[row + 1]] >= votes[row].max() - _SHIFT_COST:
            phases[row] = phases[row + 1]
    return np.asarray(phases)
