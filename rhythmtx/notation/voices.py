"""Shares a staff's chords among voices: one, and more only in bars where notes overlap.

A beam search gives each chord a voice. It keeps lines smooth, unbroken and in order of height,
and cuts a doubtful held note short rather than open another voice for it.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.compiled import inline_kernel, kernel
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.lengths import Lengths

VOICES = 4  # as many as notation programs give a staff
_ONE_STEM = -2.0  # log odds under which a chord is never two voices
_BEAM = 8
_DEPTH = (0, 3, 1, 2)  # of each voice: the first two are the outer ones

# Costs, on the scale of the network's nats.
_USE = (0.0, 0.1, 1.5, 3.0)  # for each chord in a voice
_ENTRY = (0.0, 0.8, 5.0, 7.0)  # for a voice's first chord in a bar
_GAP = 1.0  # for a rest before a chord
_UNDER_A_REST = 0.5  # for a chord in a later voice while the first is silent
_LEAP = 0.08  # a semitone
_USUAL_LEAP = 4  # semitones, charged where a voice enters
_CROSSING = 4.0  # with a voice that sounds
_OUT_OF_ORDER = 0.7  # with a voice that has fallen silent in this bar
_ROLE = 0.3  # weight of the network's opinion on which voice is the lowest
_OWN_STEM = 0.5  # and of its opinion that a chord is two voices
_CUT = 1.5  # for ending a held note early, beyond the evidence for its length
_TIED_THROUGH = 50.0  # for a fixed length that must be tied through the next chords of its voice
_DOUBLED = 1e4  # for a pitch that its voice already holds


class Stems(NamedTuple):
    """Chords in order of start and then from the top. Arrays of shape (chords,)."""

    start: Ints
    end: Ints
    height: Floats  # mean pitch
    keys: Ints  # a bit for each pitch, modulo 63
    downbeat: Ints  # of its bar
    alone: Bools  # nothing overlaps it, nor anything else in its bar
    in_lower_voice: Floats  # log odds
    parted: Floats  # the cost of joining a chord of the same length above it
    cut: Floats  # the cost of giving its voice to another chord while it sounds


def assign_voices(staff: Staff, lengths: Lengths) -> tuple[Ints, Ints]:
    """(notes,) each note's voice, and its end. Only fixed lengths may overlap within a voice."""
    notes, ends = staff.notes, lengths.ends
    at, firsts = notes.slice_of, notes.edges[:-1]
    bars = staff.pulse.bar_of(notes.start)
    unison = notes.below == 0
    latest = np.maximum.reduceat(ends, firsts)
    covered = np.append(0, np.maximum.accumulate(latest)[:-1]) > notes.positions
    parted = (np.minimum.reduceat(ends, firsts) < latest) | np.logical_or.reduceat(unison, firsts)
    crowded = np.isin(bars, bars[firsts][covered | parted])
    alone = ~crowded & (ends <= staff.following)
    if alone.all():
        return np.zeros(len(notes), dtype=np.int64), ends

    # Where two lines meet in one rhythm, they keep their own stems.
    may_split = crowded & ~(covered | parted)[at] & (np.diff(notes.edges)[at] <= 3)
    odds = np.where(may_split & (notes.below > 0), lengths.own_stem, -np.inf)
    likeliest = (odds == np.maximum.reduceat(odds, firsts)[at]) & (odds > _ONE_STEM)
    split = np.maximum.reduceat(np.where(likeliest, np.arange(len(notes)), 0), firsts)[at]
    upper = unison | ((split > 0) & (np.arange(len(notes)) >= split))
    order = np.lexsort((ends, upper, at))
    opens = np.flatnonzero(np.diff([at[order], upper[order], ends[order]], prepend=-1).any(axis=0))
    sizes, leaders = np.diff(opens, append=len(notes)), order[opens]
    firmness = np.add.reduceat(lengths.firmness[order], opens)
    stems = Stems(
        notes.start[leaders],
        ends[leaders],
        np.add.reduceat(notes.pitch[order], opens) / sizes,
        np.bitwise_or.reduceat(1 << notes.pitch[order] % 63, opens),
        staff.pulse.bars[bars[leaders]],
        alone[leaders],
        np.add.reduceat(lengths.in_lower_voice[order], opens) / sizes,
        _OWN_STEM * lengths.own_stem[split[leaders]].clip(_ONE_STEM, 4),
        np.minimum(_CUT + firmness, _TIED_THROUGH),
    )
    from_top = np.lexsort((-stems.height, stems.start))
    stem_voices, voices = np.zeros(len(opens), dtype=np.int64), np.zeros(len(notes), dtype=np.int64)
    stem_voices[from_top] = search_voices(Stems._make(column[from_top] for column in stems))
    voices[order] = np.repeat(stem_voices, sizes)
    return voices, _cut_short(notes.start, ends, voices, np.isinf(lengths.firmness))


def _cut_short(starts: Ints, ends: Ints, voices: Ints, fixed: Bools) -> Ints:
    """Ends by which each voice's chords have one length, and stop by its next."""
    ends = ends.copy()
    for voice in np.unique(voices):
        mine = np.flatnonzero(voices == voice)
        positions, firsts, chord = np.unique(starts[mine], return_index=True, return_inverse=True)
        common = np.minimum.reduceat(ends[mine], firsts)
        common[:-1] = np.minimum(common[:-1], positions[1:])
        ends[mine] = np.where(fixed[mine], ends[mine], common[chord])
    return ends


@kernel
def search_voices(stems: Stems) -> Ints:
    """(chords,) voices. A path's state is the last chord of each voice, or -1."""
    count = len(stems.start)
    steps = np.zeros((count, _BEAM), dtype=np.int8)  # VOICES * the path before + the voice
    states = np.full((2, _BEAM, VOICES), -1, dtype=np.int64)
    totals, costs = np.zeros(_BEAM), np.zeros(_BEAM * VOICES)
    paths = 1
    for chord in range(count):
        old, new = states[chord % 2], states[1 - chord % 2]
        options = 1 if stems.alone[chord] and paths == 1 else paths * VOICES
        for step in range(options):
            path, voice = divmod(step, VOICES)
            barred = stems.alone[chord] and voice > 0
            costs[step] = (
                np.inf if barred else totals[path] + voice_cost(stems, old[path], chord, voice)
            )
        paths = 0
        while paths < (1 if stems.alone[chord] else _BEAM):
            best = 0
            for step in range(options):
                if costs[step] < costs[best]:
                    best = step
            if costs[best] == np.inf:
                break
            totals[paths], costs[best], steps[chord, paths] = costs[best], np.inf, best
            for voice in range(VOICES):
                last = old[best // VOICES, voice]
                if last >= 0 and stems.end[last] < stems.downbeat[chord]:
                    last = -1
                if voice == best % VOICES and not _outlasts(stems, last, chord):
                    last = chord
                new[paths, voice] = last
            paths += _is_new(new, paths)
    voices = np.zeros(count, dtype=np.int64)
    path = 0
    for chord in range(count - 1, -1, -1):
        path, voices[chord] = divmod(int(steps[chord, path]), VOICES)
    return voices


@inline_kernel
def _outlasts(stems: Stems, last: int, chord: int) -> bool:
    """Whether `last` would be tied through the whole of `chord`."""
    return bool(
        last >= 0 and stems.cut[last] == _TIED_THROUGH and stems.end[last] > stems.end[chord]
    )


@inline_kernel
def _is_new(states: Ints, row: int) -> bool:
    for earlier in range(row):
        same = 0
        for voice in range(VOICES):
            same += states[earlier, voice] == states[row, voice]
        if same == VOICES:
            return False
    return True


@inline_kernel
def voice_cost(stems: Stems, lasts: Ints, chord: int, voice: int) -> float:
    start, height, downbeat = stems.start[chord], stems.height[chord], stems.downbeat[chord]
    odds = min(max(stems.in_lower_voice[chord], -4.0), 4.0)
    cost = _USE[voice] + _ROLE * max(-odds if voice == 1 else odds, 0.0)
    if voice and (lasts[0] < 0 or stems.end[lasts[0]] <= start):
        cost += _UNDER_A_REST
    last = lasts[voice]
    if last < 0 or stems.end[last] <= downbeat:
        cost += _ENTRY[voice] + _GAP * (start > downbeat)
    elif stems.end[last] < start:
        cost += _GAP
    elif stems.end[last] > start:
        # Two that begin together become one chord, of the shorter length.
        together = stems.start[last] == start
        longer = chord if together and stems.end[chord] > stems.end[last] else last
        alike = together and stems.end[chord] == stems.end[last]
        cost += stems.parted[chord] if alike else stems.cut[longer]
        cost += _DOUBLED * (stems.keys[last] & stems.keys[chord] != 0)
        if together:
            return float(cost)
    recent = last >= 0 and stems.end[last] >= downbeat
    cost += _LEAP * (min(abs(height - stems.height[last]), 12.0) if recent else _USUAL_LEAP)
    for other in range(VOICES):
        last = lasts[other]
        if other != voice and last >= 0 and stems.end[last] > downbeat:
            rise = height - stems.height[last]
            if rise * (_DEPTH[voice] - _DEPTH[other]) > 0:
                cost += _CROSSING if stems.end[last] > start else _OUT_OF_ORDER
    return float(cost)
