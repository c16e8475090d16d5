"""How guitar music is written, although its strings ring on into each other.

A strum is one chord of one length. In fingerpicking the thumb has a voice of its own.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.inference.runs import framed
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.lengths import Lengths
from rhythmtx.notation.textures import OPEN

_FEWEST_STRUMMED, _MOST_PLUCKED = 3, 4  # strings
_SWEEP = 0.003  # seconds from one string to the next, at the least
_BASS_STRINGS = 54  # the highest pitch that they usually play
_TWO_LOWEST = 49  # and the same for the two strings that no finger plays
_FIFTH, _ALTERNATE = 7, 57  # semitones, and the highest such pitch
_HIGHEST_THUMB = 59
_LEAP = 3  # semitones from the thumb up to the next note; a step belongs to a run
_PINCH = 8  # semitones up to a finger's note with it; a fifth is a power chord
_RINGS = 0.7  # share of the way to a later note for which a string must sound
_LET_RING = 0.6  # share of a bar's finger notes that run on, where that is no voice of their own


class Picking(NamedTuple):
    """Arrays of shape (notes,)."""

    strummed: Bools
    voices: Ints  # 1 for the thumb and 0 for the fingers over it; else OPEN
    limits: Ints  # the latest ends
    sustained: Bools  # whether it sounds, and is written, up to there


def find_picking(staff: Staff) -> Picking:
    notes, never = staff.notes, staff.limits.max()
    strummed = _strums(staff)
    rings = staff.release > staff.following + _RINGS * _gaps_after(staff)
    thumb = _thumb(staff, rings) & ~strummed
    fingers = ~thumb & ~strummed

    def in_its_bar(facts: Bools) -> Ints:
        return np.bincount(staff.bars, facts).astype(np.int64)[staff.bars]

    def next_of(these: Bools) -> Ints:
        onsets = np.append(notes.start[these], never)
        return onsets[onsets[:-1].searchsorted(notes.start, side="right")]

    two_voices = in_its_bar(thumb & (rings | ~notes.is_top)) > 0
    two_voices &= in_its_bar(fingers & notes.is_bottom & notes.is_top) > 0
    thumb &= two_voices
    next_thumb, next_finger = next_of(thumb), next_of(~thumb)
    runs_on = fingers & (staff.release > next_finger + _RINGS * _gaps_after(staff))
    let_ring = fingers & (in_its_bar(runs_on) > _LET_RING * in_its_bar(fingers))
    limits = np.where(thumb, next_thumb, np.where(let_ring, next_finger, never))
    limits = np.minimum.reduce([limits, next_of(strummed), staff.limits])
    sounds = staff.release - notes.start >= _RINGS * (limits - notes.start)
    under = np.maximum.accumulate(np.where(thumb, np.minimum(staff.release, limits), 0))
    over = two_voices & ~thumb & (notes.start + staff.pulse.resolution / 4 < under)
    voices = np.where(thumb, 1, np.where(over, 0, OPEN))
    return Picking(strummed, voices, limits, sounds & (thumb | (let_ring & two_voices)))


def as_picked(staff: Staff, lengths: Lengths, picking: Picking) -> Lengths:
    """A strum ends with most of its strings, and keeps one stem."""
    notes, strummed = staff.notes, picking.strummed
    ordered = np.sort(notes.slice_of * (lengths.ends.max() + 1) + lengths.ends)
    middle = ordered[(notes.firsts + notes.edges[1:] - 1) // 2] % (lengths.ends.max() + 1)
    usual = np.minimum(middle, np.minimum.reduceat(staff.limits, notes.firsts))
    plucked = np.where(
        picking.sustained & np.isfinite(lengths.firmness), staff.limits, lengths.ends
    )
    return lengths._replace(
        ends=np.where(strummed, usual[notes.slice_of], plucked),
        own_stem=np.where(strummed, -np.inf, lengths.own_stem),
    )


def _gaps_after(staff: Staff) -> Ints:
    """(notes,) from the next onset to the one after, or else the note's own gap."""
    gaps = staff.gaps[staff.notes.firsts]
    return np.minimum(gaps.take(staff.notes.slice_of + 1, mode="clip"), staff.gaps)


def _strums(staff: Staff) -> Bools:
    """Chords too full to pluck, those swept across, and those of a bar that has nothing else."""
    notes = staff.notes
    waits = np.where(notes.is_bottom, 0, notes.struck - framed(0, notes.struck, 0)[:-2])
    sweep, unevenly = (np.add.reduceat(each, notes.firsts) for each in (waits, abs(waits)))
    swept = abs(sweep) >= np.maximum(_SWEEP * (notes.sizes - 1), 0.9 * unevenly)
    chord, bars = notes.sizes >= _FEWEST_STRUMMED, staff.bars[notes.firsts]
    habit = (np.bincount(bars, chord & swept) > 1) | (np.bincount(bars, ~chord) == 0)
    strums = chord & (habit[bars] | (notes.sizes + swept > _MOST_PLUCKED))
    return np.asarray(strums[notes.slice_of])


def _thumb(staff: Staff, rings: Bools) -> Bools:
    """Low notes on the beat, or ringing ones, that stand apart from what the fingers play."""
    notes = staff.notes
    lowest = np.full(staff.bars[-1] + 1, _HIGHEST_THUMB)
    np.minimum.at(lowest, staff.bars, notes.pitch)
    on_beat = staff.pulse.beats[staff.pulse.beat_of(notes.start)] == notes.start
    # Where the fingers play between the beats, the thumb may alternate with the fifth above.
    alternates = on_beat & (
        staff.pulse.beats[staff.pulse.beat_of(staff.following)] < staff.following
    )
    highest = np.where(alternates, np.minimum(lowest[staff.bars] + _FIFTH, _ALTERNATE), 0)
    low = notes.pitch <= np.maximum(np.maximum(lowest[staff.bars], _BASS_STRINGS), highest)
    tops = notes.pitch[notes.edges[1:] - 1]
    leaps = tops.take(notes.slice_of + 1, mode="clip") - notes.pitch >= _LEAP
    apart = np.where(notes.is_top, leaps | rings, (notes.above >= _PINCH) | rings)
    return np.asarray(
        notes.is_bottom & low & apart & (on_beat | (rings & (notes.pitch <= _TWO_LOWEST)))
    )
