"""Grace notes: crushed against their main note, or let go as it sounds.

Meant or brushed, a crushed note is written as a grace note. With a length of its own it would make
a cluster of its main note, or cut a sliver from it.
"""

from itertools import groupby

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.chords import GAP_SECONDS, SPAN_SECONDS
from rhythmtx.core.families import Family, family_of
from rhythmtx.inference.runs import linked_runs, run_edges, spread, steps
from rhythmtx.inference.windows import moving_median
from rhythmtx.ornaments.playing import Playing

_STEP, _OCTAVE = 2, 12  # semitones

_LONGEST_CRUSHED = 0.07  # seconds that the key is held
_NEAR = 0.08  # seconds between the two notes, where the rhythm does not join them
_SOFTER = 0.8  # share of the main note's velocity; a second that is struck as hard is a chord's
_INAUDIBLE, _AROUND = 0.42, 8  # share of the velocity of so many notes on each side, however held
# Shares of the main note's energy, taken as time held × velocity².
_SLIGHT = 0.45  # at the main note's position
_FAINT = 0.15  # just after it
_FAINTEST = 0.05  # just before it, where the short note of a dotted rhythm lies
_RECURRENCES, _NEARBY = 3, 6.0  # times, and seconds on each side

_LONGEST_EARLY = 0.25  # seconds that the key is held
_OVERLAPS = (0.1, 0.03)  # seconds that it may sound on into a neighbour, and into a further note
_MOST_LATER = 16  # notes at its position among which its main note is sought


def find_crushed_notes(playing: Playing) -> None:
    performance, ticks = playing.performance, playing.rhythm.ticks
    onsets, velocities = performance.onsets, performance.velocities
    held = performance.offsets - onsets
    inaudible = velocities < _INAUDIBLE * velocities.max()
    if inaudible.any():
        inaudible = velocities < _INAUDIBLE * moving_median(velocities.astype(np.float64), _AROUND)
    if not ((inaudible | (held < _LONGEST_CRUSHED)) & ~playing.drums).any():
        return
    first, second, semitones = playing.pairs
    joined, near = ticks[first] == ticks[second], onsets[second] - onsets[first] < _NEAR
    close = (semitones > 0) & (semitones <= _STEP) & (joined | near) & ~playing.drums[first]
    first, second, joined = first[close], second[close], joined[close]
    energy = held * velocities**2
    pairs: list[tuple[int, int]] = []
    for graces, mains, share in ((first, second, _FAINTEST), (second, first, _FAINT)):
        slight = energy[graces] < np.where(joined, _SLIGHT, share) * energy[mains]
        slight &= held[graces] < _LONGEST_CRUSHED
        slight &= velocities[graces] < _SOFTER * velocities[mains]
        slight |= inaudible[graces] & ~inaudible[mains]
        pairs += zip(graces[slight].tolist(), mains[slight].tolist(), strict=True)
    nearest = dict(sorted(pairs, key=lambda pair: -abs(pair[0] - pair[1])))
    crushed = {grace: main for grace, main in nearest.items() if not _recurs(playing, grace, main)}
    for grace, main in sorted(crushed.items()):
        while main in crushed:
            main = crushed[main]
        playing.add_graces([grace], main)


def _recurs(playing: Playing, grace: int, main: int) -> bool:
    """Whether the two keys keep being struck together. Then they are a chord, however uneven."""
    onset, key = playing.onset, playing.key
    first, stop = playing.performance.onsets.searchsorted(
        (onset[grace] - _NEARBY, onset[grace] + _NEARBY)
    )
    others = ((playing.keys[first:stop] == key[grace]).nonzero()[0] + first).tolist()
    return (
        sum(
            bool(playing.near(key[main], 0, onset[note] - SPAN_SECONDS, onset[note] + SPAN_SECONDS))
            for note in others
            if note != grace
        )
        >= _RECURRENCES
    )


def find_restruck_keys(playing: Playing) -> None:
    """Of a key's strokes at one position, the last is the main note. Two voices may share it."""
    notes = playing.plain.nonzero()[0]
    places = playing.ticks[notes] * (playing.keys.max() + 1) + playing.keys[notes]
    order = places.argsort(kind="stable")
    for first, last in linked_runs(steps(places[order]) == 0).tolist():
        *earlier, main = notes[order[first : last + 1]].tolist()
        if playing.onset[main] - playing.onset[earlier[-1]] <= SPAN_SECONDS:
            earlier.pop()
        for note in earlier:
            _lead(playing, note, main)


def find_early_notes(playing: Playing) -> None:
    """Each leads to the nearest in pitch of the later notes at its position."""
    performance = playing.performance
    brief = performance.offsets - playing.struck < _LONGEST_EARLY
    blown = np.array([family_of(each) is Family.WIND for each in performance.instruments])
    brief = playing.plain & (brief | blown[performance.parts])
    if not brief.any():
        return
    notes = playing.plain.nonzero()[0]
    ticks, parts = playing.ticks[notes], performance.parts[notes]
    order = np.lexsort((playing.struck[notes], ticks, parts))
    notes, edges = notes[order], run_edges(ticks[order], parts[order])
    at = np.arange(len(notes))
    later = np.minimum(edges[1:].repeat(steps(edges)) - at - 1, _MOST_LATER) * brief[notes]
    graces, mains = notes.repeat(later), notes[spread(at + 1, later)]
    leads = _leads(playing, graces, mains, blown[performance.parts[graces]])
    pairs = zip(graces[leads][::-1].tolist(), mains[leads][::-1].tolist(), strict=True)
    for grace, group in groupby(pairs, key=lambda pair: pair[0]):
        steps_to = [
            (abs(playing.key[m] - playing.key[grace]), m) for _, m in group if playing.plain[m]
        ]
        if steps_to:
            _lead(playing, grace, min(steps_to)[1])


def _lead(playing: Playing, grace: int, main: int) -> None:
    if playing.are_free([grace]) and playing.may_be_grace(grace, playing.ticks[main]):
        playing.make_grace(grace, main)


def _leads(playing: Playing, graces: Ints, mains: Ints, blown: Bools) -> Bools:
    """A grace note is early, no louder, and let go about when its main note sounds."""
    performance = playing.performance
    held = performance.offsets - playing.struck
    lead = playing.struck[mains] - playing.struck[graces]
    overlap = held[graces] - lead
    semitones = abs(playing.keys[mains] - playing.keys[graces])
    leads = (semitones <= _OCTAVE) & (lead > SPAN_SECONDS) & (overlap < _OVERLAPS[1])
    leads &= ~(held[mains] < 2 * held[graces])
    # Fingers that land together mean one chord, unless the first leaves at once.
    apart = lead > np.where(overlap > GAP_SECONDS, SPAN_SECONDS, GAP_SECONDS)
    leads |= (semitones <= _STEP) & apart & (overlap < _OVERLAPS[0])
    leads &= performance.velocities[graces] <= performance.velocities[mains]
    leads &= held[graces] < _LONGEST_EARLY
    leads |= blown & apart  # a wind player's notes are a chord only if they sound as one
    return np.asarray(leads & (held[graces] > 0) & (semitones > 0) & ~(overlap > held[mains] / 2))
