"""Shares a staff's chords among voices: one, and more only in bars where notes overlap.

A beam search gives each chord a voice. It keeps lines smooth, unbroken and in order of height,
and cuts a doubtful held note short rather than open another voice for it.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.compiled import lean_kernel
from rhythmtx.inference.runs import run_edges, run_numbers, steps
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.lengths import Lengths

VOICES = 4  # as many as notation programs give a staff
_ONE_STEM = -2.0  # log odds under which a chord is never two voices
_SURE = 12.0  # log odds of what a convention asks for; the network's count up to 4
_BEAM = 8
_DEPTH = np.array([0.0, 3, 1, 2])  # of each voice: the first two are the outer ones

# Costs, on the scale of the network's nats.
_USE = (0.0, 0.1, 1.5, 3.0)  # for each chord in a voice
_ENTRY = np.array([0.0, 0.8, 5.0, 7.0])  # for a voice's first chord in a bar
_GAP = 1.0  # for a rest before a chord
_UNDER_A_REST = 0.5  # for a chord in a later voice while the first is silent
_LEAP = 0.08  # a semitone
_USUAL_LEAP = 4.0  # semitones, charged where a voice enters
_CROSSING = 4.0  # with a voice that sounds
_OUT_OF_ORDER = 0.7  # with a voice that has fallen silent in this bar
_ROLE = 0.3  # weight of the network's opinion on which voice is the lowest
_OWN_STEM = 0.5  # and of its opinion that a chord is two voices
_CUT = 1.5  # for ending a held note early, beyond the evidence for its length
_TIED_THROUGH = 50.0  # for a fixed length that must be tied through the next chords of its voice
_DOUBLED = 1e4  # for a pitch that its voice already holds

# Columns of the search's two tables.
_START, _END, _DOWNBEAT, _KEYS = range(4)
_HEIGHT, _PARTED, _CUT_OFF = range(3)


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


def assign_voices(staff: Staff, lengths: Lengths, roles: Ints) -> tuple[Ints, Ints]:
    """(notes,) each note's voice, and its end. Only fixed lengths may overlap within a voice.

    `roles` are the voices that a convention asks for: 0 the upper, 1 the lower, or else -1.
    """
    notes, ends = staff.notes, lengths.ends
    at, firsts, bars = notes.slice_of, notes.firsts, staff.bars
    has_role = roles >= 0
    if len(firsts) == len(notes) and (ends <= staff.following).all() and roles.max() < 1:
        return np.zeros(len(notes), dtype=np.int64), ends
    unison = notes.below == 0
    latest = np.maximum.reduceat(ends, firsts)
    covered = np.concatenate(([0], np.maximum.accumulate(latest)[:-1])) > notes.positions
    parted = (np.minimum.reduceat(ends, firsts) < latest) | np.logical_or.reduceat(unison, firsts)
    crowded = (np.bincount(bars[firsts], covered | parted) > 0)[bars]
    crowded |= (np.bincount(bars, roles == 1) > 0)[bars]
    alone = ~crowded & (ends <= staff.following)
    if alone.all():
        return np.zeros(len(notes), dtype=np.int64), ends

    # Where two lines meet in one rhythm, they keep their own stems.
    may_split = crowded & ~(covered | parted)[at] & (notes.sizes[at] <= 3)
    odds = np.where(may_split & (notes.below > 0), lengths.own_stem, -np.inf)
    likeliest = (odds == np.maximum.reduceat(odds, firsts)[at]) & (odds > _ONE_STEM)
    split = np.maximum.reduceat(np.where(likeliest, np.arange(len(notes)), 0), firsts)[at]
    upper = unison | ((split > 0) & (np.arange(len(notes)) >= split))
    upper = np.where(has_role, (roles == 0) | unison, upper)
    leaning = np.where(has_role, _SURE * (2 * roles - 1), lengths.in_lower_voice.clip(-4, 4))
    parting = np.where(has_role, _SURE, lengths.own_stem[split].clip(_ONE_STEM, 4))
    stem_of = (2 * at + upper) * (ends.max() + 1) + ends
    order = stem_of.argsort(kind="stable")
    edges = run_edges(stem_of[order])
    opens, sizes, leaders = edges[:-1], steps(edges), order[edges[:-1]]
    firmness = np.add.reduceat(lengths.firmness[order], opens)
    stems = Stems(
        notes.start[leaders],
        ends[leaders],
        np.add.reduceat(notes.pitch[order], opens) / sizes,
        np.bitwise_or.reduceat(1 << notes.pitch[order] % 63, opens),
        staff.pulse.bars[bars[leaders]],
        alone[leaders],
        np.add.reduceat(leaning[order], opens) / sizes,
        _OWN_STEM * parting[leaders],
        np.minimum(_CUT + firmness, _TIED_THROUGH),
    )
    from_top = (256.0 * at[leaders] - stems.height).argsort(kind="stable")
    stem_voices, voices = np.zeros(len(opens), dtype=np.int64), np.zeros(len(notes), dtype=np.int64)
    stem_voices[from_top] = search_voices(Stems._make(column[from_top] for column in stems))
    voices[order] = stem_voices.repeat(sizes)
    return voices, _cut_short(notes.start, ends, voices, np.isinf(lengths.firmness))


def _cut_short(starts: Ints, ends: Ints, voices: Ints, fixed: Bools) -> Ints:
    """Ends by which each voice's chords have one length, and stop by its next."""
    order = voices.astype(np.int8).argsort(kind="stable")
    edges = run_edges(voices[order], starts[order])
    leaders = order[edges[:-1]]
    common = np.minimum.reduceat(ends[order], edges[:-1])
    following = np.where(steps(voices[leaders]) == 0, starts[leaders[1:]], common[:-1])
    common[:-1] = np.minimum(common[:-1], following)
    shortened = np.empty_like(ends)
    shortened[order] = common[run_numbers(edges)]
    return np.where(fixed, ends, shortened)


def search_voices(stems: Stems) -> Ints:
    """(chords,) voices."""
    odds, leans = stems.in_lower_voice, np.array([1, -1, 1, 1])
    own_costs = _USE + _ROLE * np.maximum(odds[:, None] * leans, 0)
    own_costs[stems.alone, 1:] = np.inf
    # The row after the last stands for no chord: it ended before everything.
    ticks, sizes = np.full((len(odds) + 1, 4), -1), np.zeros((len(odds) + 1, 3))
    ticks[:-1].T[:] = stems.start, stems.end, stems.downbeat, stems.keys
    sizes[:-1].T[:] = stems.height, stems.parted, stems.cut
    choices = np.zeros((len(odds), _BEAM), dtype=np.int8)  # VOICES * the path before + the voice
    states = np.full((2, _BEAM, VOICES), -1)
    _search(ticks, sizes, own_costs, states, np.zeros(_BEAM), np.zeros(_BEAM * VOICES), choices)
    return choices[:, 0].astype(np.int64)


@lean_kernel
def _search(
    ticks: Ints,
    sizes: Floats,
    own_costs: Floats,
    states: Ints,
    totals: Floats,
    costs: Floats,
    choices: np.typing.NDArray[np.int8],
) -> None:
    """Leaves the voices in the first column of `choices`.

    A path's state is the last chord of each voice, or -1. It is all one function, since each
    further one costs the first run a third of a second.
    """
    paths = 1
    for chord in range(len(choices)):
        old, new = chord & 1, 1 - (chord & 1)
        start, end, downbeat = ticks[chord, _START], ticks[chord, _END], ticks[chord, _DOWNBEAT]
        height, options = sizes[chord, _HEIGHT], paths * VOICES
        for option in range(options):
            path, voice = option >> 2, option & 3
            last = states[old, path, voice]
            last_end, together = ticks[last, _END], ticks[last, _START] == start
            cost = totals[path] + own_costs[chord, voice]
            if voice and ticks[states[old, path, 0], _END] <= start:
                cost += _UNDER_A_REST
            if last_end <= downbeat:
                cost += _ENTRY[voice] + (_GAP if start > downbeat else 0.0)
            elif last_end < start:
                cost += _GAP
            elif last_end > start:
                # Two that begin together become one chord, of the shorter length.
                longer = chord if together and end > last_end else last
                cost += (
                    sizes[chord, _PARTED]
                    if together and end == last_end
                    else sizes[longer, _CUT_OFF]
                )
                cost += _DOUBLED if ticks[last, _KEYS] & ticks[chord, _KEYS] else 0.0
            if not together and cost < np.inf:
                leap = abs(height - sizes[last, _HEIGHT]) if last_end >= downbeat else _USUAL_LEAP
                cost += _LEAP * (leap if leap < 12.0 else 12.0)
                for other in range(VOICES):
                    last = states[old, path, other]
                    rise = (height - sizes[last, _HEIGHT]) * (_DEPTH[voice] - _DEPTH[other])
                    if ticks[last, _END] > downbeat and rise > 0:
                        cost += _CROSSING if ticks[last, _END] > start else _OUT_OF_ORDER
            costs[option] = cost
        paths = 0
        while paths < (_BEAM if own_costs[chord, 1] < np.inf else 1):
            best = 0
            for option in range(options):
                best = option if costs[option] < costs[best] else best
            if costs[best] == np.inf:
                break
            totals[paths], costs[best], choices[chord, paths] = costs[best], np.inf, best
            for voice in range(VOICES):
                last = states[old, best >> 2, voice]
                outlasts = sizes[last, _CUT_OFF] == _TIED_THROUGH and ticks[last, _END] > end
                if voice == best & 3 and not outlasts:
                    last = chord
                states[new, paths, voice] = last if ticks[last, _END] >= downbeat else -1
            is_new = True
            for earlier in range(paths):
                differences = 0
                for voice in range(VOICES):
                    differences |= states[new, earlier, voice] ^ states[new, paths, voice]
                is_new &= differences != 0
            paths += is_new
    path = 0
    for back in range(len(choices)):
        choice = choices[len(choices) - 1 - back, path]
        path, choices[len(choices) - 1 - back, 0] = choice >> 2, choice & 3
