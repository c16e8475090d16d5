"""Notes that an instrument sends and its player never meant to be heard.

Each finder takes one part's notes, and answers for each of them.
"""

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.instruments import kind_of
from rhythmtx.core.performance import Performance
from rhythmtx.players.parts import is_sequenced, pairs_within, share_accompanied

_BRUSH = 0.07  # seconds that a brushed key stays down, and by which it misses the meant one
_BRUSH_VELOCITY = 0.45  # of the meant key's
_WIND_PROGRAMS = (22, *range(56, 80), 109, 111)
_FINGERING = 0.045  # seconds; a wind player's quickest grace notes last longer
_BLIP = 0.03  # the same where nothing says that the instrument is blown
_SLUR = 0.02  # seconds between the notes of one breath
_ONE_LINE = 0.1  # the share of its notes that may be accompanied
_LOWEST_KEY = 21  # of a piano
_SWITCH_OCTAVES = 36  # samplers put their switches below this C, or else tap them
_TAP = 0.2  # seconds
_SWITCH_GAP = 7  # semitones between the switches and the music
_SWITCH_LEAD = (0.015, 0.3)  # seconds by which a switch comes before its note


def brushed_keys(performance: Performance, notes: Ints) -> Bools:
    """Short and very soft, beside a key that went down with it."""
    onsets, pitches = performance.onsets[notes], performance.pitches[notes]
    velocities, held = performance.velocities[notes], performance.offsets[notes] - onsets
    short = np.flatnonzero(held < _BRUSH)
    at, meant = pairs_within(onsets, onsets[short] - _BRUSH, onsets[short] + _BRUSH)
    note = short[at]
    beside = np.isin(np.abs(pitches[note] - pitches[meant]), (1, 2))
    weaker = (velocities[note] < _BRUSH_VELOCITY * velocities[meant]) & (held[note] < held[meant])
    return np.isin(np.arange(len(notes)), note[beside & weaker])


def passing_fingerings(performance: Performance, notes: Ints) -> Bools:
    """In one line, a blip that is slurred to a real note: the fingers did not move as one."""
    onsets, offsets = performance.onsets[notes], performance.offsets[notes]
    held = offsets - onsets
    blown = performance.instruments[performance.parts[notes[0]]].program in _WIND_PROGRAMS
    blips = (held > 0) & (held < (_FINGERING if blown else _BLIP))
    real = np.flatnonzero(~blips)
    none = np.zeros(len(notes), dtype=bool)
    if not blips.any() or not len(real):
        return none
    if share_accompanied(performance, notes[real]) > _ONE_LINE or is_sequenced(performance, notes):
        return none
    after = np.searchsorted(real, np.arange(len(notes)))
    following, preceding = real[np.minimum(after, len(real) - 1)], real[np.maximum(after - 1, 0)]
    # Two blips may come in a row, but a longer run of them is a glissando.
    few = np.bincount(after, blips)[after] <= 2
    lead = onsets[following] - onsets
    leads = (lead > 0) & (lead < (2 * _FINGERING if blown else 1.3 * _BLIP))
    trails = blown & (np.abs(onsets - offsets[preceding]) < _SLUR) & (held[preceding] > 2 * held)
    found = blips & few & (leads & (held[following] > 2 * held) | trails)
    # A pianist's notes are sometimes as short, but then few of them come just before another.
    return np.asarray(found & (blown or found.sum() >= max(3, 0.7 * blips.sum())))


def keyswitches(performance: Performance, notes: Ints) -> Bools:
    """A few keys that lie apart from the music, where the instrument has no notes."""
    pitches, onsets = performance.pitches[notes], performance.onsets[notes]
    found = np.zeros(len(notes), dtype=bool)
    keys = np.unique(pitches)
    part = performance.parts[notes[0]]
    changes = any(
        each.part == part and not each.technique for each in performance.instrument_changes
    )
    kind = None if changes else kind_of(performance.instruments[part])
    for gap in np.flatnonzero(np.diff(keys) >= _SWITCH_GAP).tolist():
        below = pitches <= keys[gap]
        low = 2 * below.sum() <= len(notes)
        apart = below if low else ~below
        tapped = np.median(performance.offsets[notes[apart]] - onsets[apart]) < _TAP
        if kind and not kind.grand_staff:
            unplayable = keys[gap] < kind.lowest - 2 if low else keys[gap + 1] > kind.highest + 2
            switches = unplayable and (
                tapped
                or (low and keys[gap] < _SWITCH_OCTAVES)
                or _lead_a_line(performance, notes[apart], notes[~apart])
            )
        else:
            # With no range to go by, switches show by coming just ahead of the notes of a line.
            switches = low and (
                keys[gap] < _LOWEST_KEY
                or (
                    keys[gap] < _SWITCH_OCTAVES
                    and tapped
                    and _lead_a_line(performance, notes[apart], notes[~apart])
                )
            )
        if switches:
            found |= apart
    return found


def _lead_a_line(performance: Performance, switches: Ints, line: Ints) -> bool:
    onsets = performance.onsets[line]
    after = np.searchsorted(onsets, performance.onsets[switches] - _SWITCH_LEAD[0])
    leads = np.append(onsets, np.inf)[after] - performance.onsets[switches]
    ahead = (leads > _SWITCH_LEAD[0]) & (leads < _SWITCH_LEAD[1])
    # A bass note on the beat, under a tune that comes in after it, leads by a written value.
    hurried = np.median(leads) < np.median(np.diff(onsets, append=np.inf)) / 2
    if len(switches) < 2 or ahead.mean() < 0.8 or not hurried:
        return False
    return share_accompanied(performance, line) <= _ONE_LINE
