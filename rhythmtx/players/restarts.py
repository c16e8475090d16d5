"""False starts: a slip, a stop, and the same music again.

A repeat also brings the same music after a gap. But there the gap belongs to the music, so the
second time has it too. After a false start the second try goes straight on where the first stopped.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.chords import SPAN_SECONDS, group_onsets
from rhythmtx.core.performance import Performance
from rhythmtx.inference.subsequence import common_subsequence

_SHORTEST_STOP = 1.0  # seconds from onset to onset; nobody finds their place again sooner
_LONGEST_TRY = 600  # notes: a minute or two, beyond which one plays on, or records again
_OPENING = 5  # notes by which the place to which a player went back is first sought
_MOST_PLACES = 8  # of those, the nearest that are compared in full; and the farthest
_SAME = 0.8  # the share of notes, and of intervals of time, that two tries have in common
_ON_TIME = 0.12  # seconds by which a note may miss the place that its neighbours give it
_SAME_RHYTHM = 1.5  # the factor by which an interval, or the tempo, may differ between tries
_STUMBLE = 3  # chords that a player may still strike from a slip on

# The rest were set by hand on the fitting half of the takes, with and without made-up false starts.
_FEWEST_KEYS, _FEWEST_CHORDS = (
    3,
    4,
)  # that make a passage; after a note outside the key, one chord less
_HANDS_OFF = 0.4  # seconds of a stop in which no key is down; a cadence is held
_AHEAD = 30.0  # seconds of the music after a stop that show its rests and its key
_FOREIGN = 0.01  # the greatest share of those notes that a pitch class outside the key has
_OWN_RESTS = (
    1.15  # how much longer than any of those rests a stop is, unless a foreign note led to it
)
# What a stop lasts beyond the second try's wait at that place: (seconds more, times as long).
_AFTER_A_SLIP, _UNPROMPTED = (0.9, 2.0), (1.4, 2.5)  # a learner hesitates for up to 1.3 s


class FalseStart(NamedTuple):
    """The notes from `start` up to `resumes` are the abandoned try. Times are in seconds."""

    start: float  # the onset of the first note that is played again
    breaks_off: float  # the try's last release, or else its last onset
    resumes: float  # the onset of the first note of the next try
    # (pairs, 2) ids, in order of time: a note of this try, and the same of the try that stands.
    pairs: Ints


class _Notes(NamedTuple):
    """Pitched notes, chord by chord and from the bottom up. Every array has shape (notes,)."""

    played: Ints  # indices into the performance
    seconds: Floats  # the onset of its chord, with the tries found so far cut out
    pitches: Ints

    def part(self, start: int, stop: int) -> "_Notes":
        return _Notes(*(column[start:stop] for column in self))  # type: ignore[arg-type]


def find_false_starts(performance: Performance) -> list[FalseStart]:
    """In order of time, and not overlapping. Where several tries fail in a row, each is one."""
    drums = np.array([each.drums for each in performance.instruments])[performance.parts]
    if drums.all() or np.diff(performance.onsets).max(initial=0) < _SHORTEST_STOP:
        return []
    groups = group_onsets(performance, SPAN_SECONDS, _ON_TIME)  # a clumsy hand spreads its chords
    order = np.lexsort((performance.pitches, groups.of_note))
    order = order[~drums[order]]
    notes = _Notes(order, groups.seconds[groups.of_note[order]], performance.pitches[order])
    found: list[FalseStart] = []
    # A second round finds the tries that had a false start inside them.
    for _ in range(2):
        count, start = len(found), len(notes.played)
        # From the end, so that each try is compared with the one that stands.
        for stop in (np.flatnonzero(np.diff(notes.seconds) >= _SHORTEST_STOP) + 1)[::-1].tolist():
            if stop <= start and (abandoned := _try_before(performance, notes, stop)):
                start, pairs = abandoned
                new = _false_start(performance, notes.played[start:stop], pairs)
                found = [new, *(old for old in found if not new.start <= old.start < new.resumes)]
                notes = _without(notes, start, stop)
        if len(found) == count:
            break
    return sorted(found, key=lambda each: each.start)


def _false_start(performance: Performance, tried: Ints, pairs: Ints) -> FalseStart:
    onsets = performance.onsets
    later = onsets[tried.max() :]  # a drummer may have gone on for a few strokes
    resumes = float(later[np.argmax(np.diff(later) >= _SHORTEST_STOP) + 1])
    end = float(np.fmax(onsets[tried], performance.offsets[tried]).max())
    ids = performance.ids[pairs[np.argsort(pairs[:, 0])]]
    return FalseStart(float(onsets[tried.min()]), min(end, resumes), resumes, ids)


def _without(notes: _Notes, start: int, stop: int) -> _Notes:
    seconds = notes.seconds.copy()
    seconds[stop:] -= seconds[stop] - seconds[start]
    kept = np.r_[:start, stop : len(seconds)]
    return _Notes(notes.played[kept], seconds[kept], notes.pitches[kept])


def _try_before(performance: Performance, notes: _Notes, stop: int) -> tuple[int, Ints] | None:
    """Where the try that is abandoned just before note `stop` begins, and its matching notes."""
    last = notes.played[max(stop - _OPENING, 0) : stop].max()
    if np.diff(performance.onsets[last : last + 2 * _OPENING]).max(initial=0) < _SHORTEST_STOP:
        return None  # a drummer plays on, so nobody has stopped
    foreign = _outside_the_key(notes, stop)
    if not (len(foreign) or _outlasts_the_rests(notes, stop)):
        return None
    matches = []
    for start in _places(notes, stop):
        first, second = notes.part(start, stop), notes.part(stop, stop + 2 * (stop - start) + 16)
        if (pairs := _match(first, second)) is not None:
            unmatched = len(first.played) + pairs[:, 1].max() + 1 - 2 * len(pairs)
            matches.append((unmatched, start, pairs))
    if not matches:
        return None
    fewest = min(unmatched for unmatched, _, _ in matches)
    best = [match for match in matches if match[0] == fewest]
    # Of a figure that goes round and round, as little is given up as will do.
    _, start, pairs = best[0] if len(best) < 3 else best[-1]
    pairs = pairs + np.array([start, stop])
    if not _is_abandoned(performance, notes, start, stop, pairs, foreign):
        return None
    return start, notes.played[pairs]


def _ahead(notes: _Notes, stop: int) -> slice:
    return slice(stop, np.searchsorted(notes.seconds, notes.seconds[stop] + _AHEAD) + 1)


def _outlasts_the_rests(notes: _Notes, stop: int) -> bool:
    rests = np.diff(notes.seconds[_ahead(notes, stop)])
    return bool(notes.seconds[stop] - notes.seconds[stop - 1] >= _OWN_RESTS * rests.max(initial=0))


def _outside_the_key(notes: _Notes, stop: int) -> Ints:
    """Those of the last chords before a stop whose pitch class the music after it hardly has."""
    classes = notes.pitches[_ahead(notes, stop)] % 12
    rare = np.bincount(classes, minlength=12) <= _FOREIGN * len(classes)
    last = np.arange(_chords(notes, max(stop - 10 * _STUMBLE, 0), stop)[-_STUMBLE:][0], stop)
    return np.asarray(last[rare[notes.pitches[last] % 12]])


def _chords(notes: _Notes, start: int, stop: int) -> Ints:
    """Where each begins. The notes of a quick run count as one."""
    return np.flatnonzero(np.diff(notes.seconds[start:stop], prepend=-np.inf) > _ON_TIME) + start


def _places(notes: _Notes, stop: int) -> list[int]:
    """The earlier chords from which the music opens as it does after the stop, ascending."""
    earliest = max(stop - _LONGEST_TRY, 0)
    opening = notes.pitches[stop : stop + _OPENING]
    if len(opening) < _OPENING or stop < 3:
        return []
    chord = opening[notes.seconds[stop : stop + _OPENING] - notes.seconds[stop] < _ON_TIME]
    pitches = notes.pitches[earliest : stop + _OPENING - 1]
    shared = sliding_window_view(np.isin(pitches, opening), _OPENING).sum(axis=1)
    opens = np.diff(notes.seconds[earliest:stop], prepend=-np.inf) > _ON_TIME / 2
    likely = opens & np.isin(pitches[: len(opens)], chord) & (shared >= _OPENING - 2)
    places = (np.flatnonzero(likely[:-2]) + earliest).tolist()
    kept = []
    for start in places:
        tried = np.bincount(notes.pitches[start:stop], minlength=128)
        again = np.bincount(notes.pitches[stop : stop + (stop - start) * 9 // 8 + 2], minlength=128)
        if np.minimum(tried, again).sum() >= _SAME * (stop - start) - 2:
            kept.append(start)
    return sorted({*kept[:1], *kept[-_MOST_PLACES:]})


def _match(first: _Notes, second: _Notes) -> Ints | None:
    """(pairs, 2) places in each, if `second` begins with all of `first` but for a last stumble."""
    reach = len(first.pitches) * 9 // 8 + 2
    anchors = common_subsequence(first.pitches.tolist(), second.pitches[:reach].tolist())
    times, again = first.seconds[anchors[:, 0]], second.seconds[anchors[:, 1]]
    # One anchor for each chord; a lone note of a spread chord may have been taken for another's.
    opens = (np.diff(times, prepend=-np.inf) > _ON_TIME).nonzero()[0]
    middles = (opens + np.append(opens[1:], len(times)) - 1) // 2 if len(opens) else opens
    times, again = times[middles], again[middles]
    if len(times) < 3 or max(times[0] - first.seconds[0], again[0] - second.seconds[0]) > _ON_TIME:
        return None
    steps, steps_again = np.diff(times), np.diff(again)
    rate = max(float(np.median(steps_again / steps)), 1e-3)
    errors = np.abs(np.log((steps_again + _ON_TIME) / (rate * steps + _ON_TIME)))
    in_step = errors < np.log(_SAME_RHYTHM)
    if not in_step[-1] and len(in_step) > 2:  # a wrong note may have met its like further on
        times, again, in_step = times[:-1], again[:-1], in_step[:-1]
    if abs(np.log(rate)) > np.log(_SAME_RHYTHM) or in_step.mean() < _SAME:
        return None
    # A chord's notes come in any order, so each note is sought again by its time.
    due = np.interp(first.seconds, times, again) + rate * np.maximum(first.seconds - times[-1], 0)
    pairs, taken = [], set()
    lows, highs = np.searchsorted(second.seconds, [due - _ON_TIME, due + _ON_TIME]).tolist()
    pitches = second.pitches.tolist()
    for note, (pitch, low, high) in enumerate(
        zip(first.pitches.tolist(), lows, highs, strict=True)
    ):
        twin = next(
            (at for at in range(low, high) if pitches[at] == pitch and at not in taken), None
        )
        if twin is not None:
            taken.add(twin)
            pairs.append((note, twin))
    if len(pairs) < 3:
        return None
    last, last_again = pairs[-1]
    stumble = np.count_nonzero(np.diff(first.seconds[last:]) > _ON_TIME)
    if stumble > _STUMBLE or len(pairs) < _SAME * max(last, last_again):
        return None
    return np.array(pairs)


def _is_abandoned(
    performance: Performance, notes: _Notes, start: int, stop: int, pairs: Ints, foreign: Ints
) -> bool:
    """Whether the stop is no part of the music. `pairs` are places in `notes`."""
    seconds, pitches = notes.seconds, notes.pitches
    last, twin = pairs[-1]
    span, span_again = seconds[last] - seconds[start], seconds[twin] - seconds[stop]
    if not span / _SAME_RHYTHM < span_again < span * _SAME_RHYTHM:
        return False
    chords = _chords(notes, start, stop)
    slips = np.setdiff1d(np.arange(chords[-_STUMBLE:][0], stop), pairs[:, 0])
    jarring = bool(np.isin(slips, foreign).any())
    if len(set(pitches[pairs[:, 0]])) < _FEWEST_KEYS or len(chords) < _FEWEST_CHORDS - jarring:
        return False
    another_ending = last < chords[-_STUMBLE:][0]
    another_ending |= 2 * len(slips) >= len(pairs) or len(pairs) < _FEWEST_CHORDS
    if not jarring and (another_ending or not _outlasts_the_rests(notes, stop)):
        return False

    # The second try's waits, from the last note that both have to where the first broke off.
    there = seconds[twin] + np.array([-_ON_TIME, seconds[stop - 1] - seconds[last] + _ON_TIME])
    low, high = np.searchsorted(seconds, there)
    due = np.diff(seconds[low : high + 1]).max() if high < len(seconds) else np.inf
    gap = seconds[stop] - seconds[stop - 1]
    # A whole section seldom returns note for note, so there a difference is no sign of a slip.
    more, times = _AFTER_A_SLIP if jarring or (len(slips) and span < _AHEAD) else _UNPROMPTED
    onsets, offsets = (
        each[notes.played[start:stop]] for each in (performance.onsets, performance.offsets)
    )
    if np.fmax(onsets, offsets).max() - onsets.max() > gap - _HANDS_OFF:
        # One may freeze on a wrong note, but must then wait all the longer.
        more += _UNPROMPTED[0] if len(slips) else np.inf
    return bool(gap >= max(due + more, times * due))
