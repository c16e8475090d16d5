"""Each bar's key and each note's name, from the notes, the file, the chords and the user."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.harmony import ChordSymbol
from rhythmtx.core.performance import Performance
from rhythmtx.core.score import Bar, Key, Spelling
from rhythmtx.core.settings import Settings
from rhythmtx.notation.key import find_keys, parse_key
from rhythmtx.notation.memo import Memo, by_stretch
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse
from rhythmtx.notation.spelling import OPEN, place_of, spell, spelling_at

Chords = Sequence[tuple[Fraction, ChordSymbol]]
"""Each from its position, in quarters, until the next."""


def name_notes(
    performance: Performance,
    notes: Played,
    lengths: Ints,
    bar_of: Ints,
    bars: list[Bar],
    pulse: Pulse,
    settings: Settings,
    given: Constraints,
    chords: Chords,
    memo: Memo | None,
) -> tuple[list[Key], list[Spelling]]:
    """`notes` are those with lengths, ordered. Other arrays are in the performance's order."""
    is_drum = [each.drums for each in performance.instruments]
    if any(is_drum):
        notes = notes.keep(~np.array(is_drum)[performance.parts[notes.index]])
    changes = np.array([int(quarters * pulse.resolution) for quarters, _ in chords], np.int64)
    if settings.key:
        keys = [parse_key(settings.key)] * len(bars)
    else:
        heard = np.array([notes.pitch, bar_of[notes.index]])
        if settings.lead_sheet and chords:  # a melody alone says little
            heard = np.hstack([heard, _chord_tones(chords, changes, bars)])
        keys = find_keys(heard[0], heard[1], len(bars), _stated_keys(performance, bar_of))
    for note, key in sorted(given.keys.items()):
        keys[bar_of[note] :] = [key] * (len(bars) - bar_of[note])

    places = np.zeros(len(performance), dtype=np.int64)  # a drum's is never shown
    if len(notes):
        signatures = np.array([[key.sharps for key in keys], [key.minor for key in keys]]).T
        under = signatures[bar_of[notes.index]]
        of_chord = _names_in_chords(notes, under[:, 0], chords, changes)
        ends = notes.start + lengths[notes.index]
        places[notes.index] = by_stretch(
            spell, notes, pulse, lambda own: (ends[own], under[own], of_chord[own]), memo
        )
    places[list(given.spellings)] = [place_of(name) for name in given.spellings.values()]
    return keys, list(map(spelling_at, performance.pitches.tolist(), places.tolist()))


def _stated_keys(performance: Performance, bar_of: Ints) -> dict[int, Key]:
    """The file's signatures, each in the bar of the first chord that follows it."""
    stated = {0: Key(*performance.key)} if performance.key else {}
    for change in performance.later_keys:
        note = np.searchsorted(performance.onsets, change.seconds - SPAN_SECONDS)
        if note < len(performance):
            stated[int(bar_of[note])] = Key(change.sharps, change.minor)
    return stated


def _chord_tones(chords: Chords, changes: Ints, bars: list[Bar]) -> Ints:
    """(2, tones) a pitch and a bar for each tone of each chord that sounds in that bar."""
    firsts = changes.searchsorted([bar.start for bar in bars], side="right") - 1
    stops = changes.searchsorted([bar.stop for bar in bars])
    tones = [
        (48 + (7 * symbol.places[0] % 12) + (7 * (place - symbol.places[0]) % 12), at)
        for at, (first, stop) in enumerate(zip(firsts.clip(0), stops, strict=True))
        for _, symbol in chords[first:stop]
        for place in symbol.places
    ]
    return np.array(tones, dtype=np.int64).reshape(-1, 2).T


def _names_in_chords(notes: Played, sharps: Ints, chords: Chords, changes: Ints) -> Ints:
    """(notes,) the place on the line of fifths that a note's chord gives it, or OPEN."""
    if not chords:
        return np.full(len(notes), OPEN)
    pairs, pair_of = np.unique(
        15 * changes.searchsorted(notes.start, side="right") + sharps + 7, return_inverse=True
    )
    names = np.full((len(pairs), 12), OPEN)
    for row, pair in enumerate(pairs.tolist()):
        passed, signature = divmod(pair, 15)
        for place in chords[passed - 1][1].in_key(signature - 7).places if passed else ():
            if abs(place - 2) <= 17:  # no name has more than two sharps or flats
                names[row, 7 * place % 12] = place
    return names[pair_of, notes.pitch % 12]
