"""Measures as a score file prints them, and their assembly into a piece.

A measure lies between two printed bar lines. A bar is one round of the metre, so a repeat sign may
cut a bar into two measures.
"""

import math
import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import NamedTuple

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import COMMON_TIME, DENOMINATORS, Metre
from rhythmtx.core.written import Direction, WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.files.limits import check_length, check_note_count

# Ticks a quarter. Every tuplet up to 128 comes out whole, and integers add far faster than
# fractions.
QUARTER = 64 * math.lcm(*range(1, 129))
UNPITCHED = 60
NO_MARKS: frozenset[str] = frozenset()
KEYBOARD = re.compile(r"piano|[kc]lavier|cembalo|harpsichord|organ|harmonium|keyboard", re.I)

_MOST_MISSING_LINES = 8  # in a row, in one voice
_STEPS = {
    "F": (5, -1),
    "C": (0, 0),
    "G": (7, 1),
    "D": (2, 2),
    "A": (9, 3),
    "E": (4, 4),
    "B": (11, 5),
}


class Head(NamedTuple):
    """One note head. Times are in ticks from the start of its measure."""

    onset: int
    length: int
    pitch: int
    fifths: int | None
    staff: int
    voice: tuple[int, int]  # (the staff or part that it belongs to, its number there)
    marks: frozenset[str] = NO_MARKS
    tied_on: bool = False
    tied_back: bool = False
    silent: str = ""  # why it is not played, unless it prolongs a note that is


@dataclass
class Measure:
    """All staves between two bar lines. The signatures are None where they do not change."""

    length: int = 0  # ticks; 0 for a whole bar
    metre: Metre | None = None
    sharps: int | None = None
    tempo: float | None = None  # quarters a minute
    heads: list[Head] = field(default_factory=list)
    directions: list[tuple[int, str, str]] = field(default_factory=list)  # (ticks, kind, text)
    opens_section: bool = False  # it follows a double bar or a repeat sign
    uncounted: bool = False  # it has no bar number
    ending: int = 0  # the number of the first or later ending that it opens


def spell(step: str, alter: int, octave: int) -> tuple[int, int]:
    """The MIDI pitch and the place on the line of fifths. `step` is a capital letter."""
    semitones, fifths = _STEPS[step]
    return 12 * (octave + 1) + semitones + alter, fifths + 7 * alter


def ticks(quarters: Fraction) -> int:
    return quarters.numerator * QUARTER // quarters.denominator


def metre_of(terms: Sequence[tuple[int, Fraction]]) -> Metre:
    """One signature for a sum such as 3/8+2/4. A term is a count, and its notes to a whole note.

    Breves are counted as whole notes, and units such as 12 or 64 in the nearest that fit.
    """
    wholes, finest = sum(count / unit for count, unit in terms), max(unit for _, unit in terms)
    fitting = [unit for unit in DENOMINATORS if wholes * unit % 1 == 0]
    if not fitting:
        raise SettingError(f"a bar of {wholes} of a whole note has no time signature")
    unit = min(fitting, key=lambda unit: abs(math.log(unit / finest)))
    return Metre(int(wholes * unit), unit)


def after_graces(inherited: frozenset[str], marks: frozenset[str]) -> frozenset[str]:
    """A slur from a grace note to its main note is part of the ornament."""
    slur = {"slur-start", "slur-stop"}
    if "slur-start" in inherited and "slur-stop" in marks:
        return (inherited - slur) | (marks - {"slur-stop"})
    return inherited | marks


def join_staves(
    name: str, staves: Sequence[Sequence[Measure]], in_step: bool = False
) -> list[Measure]:
    """Set side by side staves that each have bar lines of their own. No measure may be empty.

    Where one has a bar line that another lacks, they stay together in time. A bar that is merely
    short ends in silence. Staves that are `in_step` have the same bar lines, whatever they hold.
    """
    columns: list[Measure] = []
    places, metre = [0] * len(staves), COMMON_TIME
    while ahead := {
        staff: measures[place : place + _MOST_MISSING_LINES]
        for staff, (measures, place) in enumerate(zip(staves, places, strict=True))
        if place < len(measures)
    }:
        firsts = [measures[0] for measures in ahead.values()]
        metre = firsts[0].metre or metre
        ends = {staff: list(accumulate(one.length for one in ahead[staff])) for staff in ahead}
        shared = None if in_step else set.intersection(*map(set, ends.values()))
        if shared and (meeting := min(shared)) <= max(own[:2][-1] for own in ends.values()):
            ends = {staff: own[: own.index(meeting) + 1] for staff, own in ends.items()}
        else:
            # A whole-bar rest may claim any length.
            full = ticks(metre.bar)
            lengths = {one.length for one in firsts if one.heads} or {min(firsts[0].length, full)}
            if len(lengths) > 1 and max(lengths) > full and not in_step:
                cause = f"its voices disagree on the length of bar {len(columns) + 1}"
                raise InputError(name, cause)
            ends = {staff: [max(lengths)] for staff in ahead}
        lines = sorted({0, *(end for own in ends.values() for end in own)})
        joined = [Measure(stop - start) for start, stop in pairwise(lines)]
        for staff, own in ends.items():
            places[staff] += len(own)
            for start, measure in zip([0, *own[:-1]], ahead[staff], strict=False):
                _pour(measure, staff, start, lines[:-1], joined)
        columns += joined
    return columns


def _pour(measure: Measure, staff: int, start: int, lines: list[int], into: list[Measure]) -> None:
    """Share one staff's measure, which begins at `start`, among those that begin at `lines`."""
    first = into[lines.index(start)]
    first.metre, first.tempo = first.metre or measure.metre, first.tempo or measure.tempo
    first.sharps = measure.sharps if first.sharps is None else first.sharps
    first.opens_section |= measure.opens_section
    first.uncounted |= measure.uncounted
    first.ending = first.ending or measure.ending
    first.directions += measure.directions
    for head in measure.heads:
        index = bisect_right(lines, start + head.onset) - 1
        onset, voice = start + head.onset - lines[index], (staff, head.voice[1])
        into[index].heads.append(head._replace(onset=onset, staff=staff, voice=voice))


def assemble(
    name: str, measures: Sequence[Measure], keyboard: Sequence[int] = (), graces: int = 0
) -> WrittenPiece:
    """Lay the measures end to end and merge the ties. `graces` counts the grace notes."""
    starts, bars = _lay_out(name, measures)
    left_out = Counter({"grace notes": graces})
    heads = _merge_ties(measures, starts, left_out)
    if not heads:
        raise InputError(name, "has no notes")
    check_note_count(len(heads), name)
    heads.sort(key=attrgetter("onset", "pitch"))
    voices = _number_voices(heads)
    notes = tuple(
        WrittenNote(
            _quarters(onset), _quarters(length), pitch, staff, voices[staff, voice], fifths, marks
        )
        for onset, length, pitch, fifths, staff, voice, marks, _, _, _ in heads
    )
    directions = dict.fromkeys(  # every player's part repeats them
        Direction(_quarters(start + max(0, at)), kind, text)
        for start, measure in zip(starts, measures, strict=True)
        for at, kind, text in sorted(measure.directions, key=lambda direction: direction[0])
    )
    tempo = next((one.tempo for one in measures if one.tempo and 0 < one.tempo < 1000), None)
    in_order = tuple(sorted(directions, key=attrgetter("onset")))
    return WrittenPiece(name, notes, tuple(bars), tempo, dict(+left_out), in_order, tuple(keyboard))


@lru_cache(maxsize=2**15)
def _quarters(time: int) -> Fraction:
    return Fraction(time, QUARTER).limit_denominator(2**20)


def _lay_out(name: str, measures: Sequence[Measure]) -> tuple[list[int], list[WrittenBar]]:
    """Each measure's start in ticks, and the bars. Silence fills what a section leaves of a bar."""
    metres, metre = [], COMMON_TIME
    for measure in measures:
        metre = measure.metre or metre
        metres.append(metre)
    lengths = [one.length or ticks(metre.bar) for one, metre in zip(measures, metres, strict=True)]
    starts: list[int] = []
    bars: list[WrittenBar] = []
    now, sharps, first_ending_place = 0, None, 0
    while (index := len(starts)) < len(measures):
        measure, metre = measures[index], metres[index]
        full, stop = ticks(metre.bar), index + 1
        filled = lengths[index]
        while filled < full and stop < len(measures) and measures[stop].ending < 2:
            filled += lengths[stop]
            stop += 1
        if filled != full or metres[stop - 1].bar != metre.bar:
            filled, stop = lengths[index], index + 1
        closes = stop == len(measures) or measures[stop].opens_section or measures[stop].ending > 1
        opens = measure.opens_section or measure.uncounted or metre != metres[index - 1]
        place = 0
        if measure.ending > 1:
            place = first_ending_place if first_ending_place + filled <= full else 0
        elif filled < full and (index == 0 or (opens and not closes)):
            place = full - filled
        for part in range(index, stop):
            starts.append(now + place)
            if measures[part].ending == 1:
                first_ending_place = place
            if measures[part].sharps is not None:
                sharps = measures[part].sharps
            place += lengths[part]
        if closes or (stop < len(measures) and measures[stop].uncounted):
            place = max(place, full)
        check_length(name, 0, min(now + place, QUARTER << 60) / QUARTER)
        # Where bar lines are left out, the metre goes on.
        count = -(-place // full) if place % full == 0 or len(measures) == 1 else 1
        length = full if count > 1 else place
        for _ in range(count):
            bars.append(WrittenBar(_quarters(now), _quarters(length), metre, sharps))
            now += length
    return starts, bars


def _merge_ties(
    measures: Sequence[Measure], starts: list[int], left_out: Counter[str]
) -> list[Head]:
    """The played notes, timed from the start of the piece."""
    notes: list[Head] = []
    tied: defaultdict[int, list[int]] = defaultdict(list)  # pitch: indices into notes
    previous_start = 0
    for start, measure in zip(starts, measures, strict=True):
        for head in sorted(measure.heads, key=attrgetter("onset")):
            onset = start + head.onset
            waiting = tied.get(head.pitch)
            index = _tied_from(head, onset, previous_start, waiting, notes) if waiting else None
            if index is not None:
                first = notes[index]
                notes[index] = first._replace(
                    length=onset + head.length - first.onset,
                    marks=first.marks | (head.marks - {"graced", "arpeggio"}),
                )
            elif head.silent or not 0 <= head.pitch < 128:
                left_out[head.silent or "notes outside MIDI's range"] += 1
                continue
            else:
                index = len(notes)
                notes.append(Head(onset, *head[1:]))
            if head.tied_on:
                tied[head.pitch].append(index)
        previous_start = start
    return notes


def _tied_from(
    head: Head, onset: int, earliest_end: int, waiting: list[int], notes: list[Head]
) -> int | None:
    """Take from `waiting` the note that `head` prolongs, if any.

    A tie that is marked at both ends may cross voices, or span a gap as in a spread chord.
    """
    waiting[:] = [i for i in waiting if notes[i].onset + notes[i].length >= earliest_end]
    choices = []
    for index in waiting:
        note = notes[index]
        gap, other_voice = onset - note.onset - note.length, note.voice != head.voice
        if note.onset < onset and (head.tied_back or not (gap or other_voice)):
            choices.append((abs(gap), other_voice, note.staff != head.staff, index))
    if not choices:
        return None
    index = min(choices)[-1]
    waiting.remove(index)
    return index


def _number_voices(heads: list[Head]) -> dict[tuple[int, tuple[int, int]], int]:
    """(staff, voice): the voice's number on that staff."""
    counts = Counter((head.staff, head.voice) for head in heads)
    home = {voice: staff for (staff, voice), _ in reversed(counts.most_common())}
    numbers, used = {}, Counter[int]()
    for staff, voice in sorted(counts, key=lambda pair: (home[pair[1]] != pair[0], pair[1])):
        numbers[staff, voice] = used[staff]
        used[staff] += 1
    return numbers
