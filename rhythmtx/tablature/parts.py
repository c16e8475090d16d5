"""A written part as the chords that the search takes, and its answer by note."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rhythmtx.core.performance import Performance
from rhythmtx.core.score import Bar, Part, Spelling
from rhythmtx.tablature.fingering import Step, choose_fingering
from rhythmtx.tablature.necks import Neck
from rhythmtx.tablature.shapes import SILENT, Grips, find_grips
from rhythmtx.tablature.strums import find_strums

_LEGATO = 0.12  # seconds by which a key may overlap the next without being meant to ring on


@dataclass
class Struck:
    """A written note, ties merged."""

    note: int
    spelling: Spelling
    bar: int  # as printed
    start: int  # ticks
    stop: int


class Fingered(NamedTuple):
    """By note. Strings count from 1 at the top line."""

    places: dict[int, tuple[int, int]]  # string and fret
    damped: dict[int, int]  # the tick at which its string is struck again
    strums: dict[int, str]  # on the highest note of each strummed chord
    refused: dict[int, str]  # why it is not on the string that the user gave
    unplayable: list[Struck]
    cost: float


def chords_of(part: Part, bars: list[Bar]) -> list[list[Struck]]:
    """In the order of playing, where grace notes come before the rest of their tick."""
    by_time: dict[tuple[int, float], list[Struck]] = defaultdict(list)
    by_note: dict[int, Struck] = {}
    for bar, voices in zip(bars, part.voices, strict=True):
        for voice in voices:
            graces = 0
            for event in voice.events:
                start, length = bar.downbeat + event.figure.start, event.figure.length
                graces = 0 if length else graces + 1
                for head in event.heads:
                    if head.note not in by_note:
                        by_note[head.note] = Struck(head.note, head.spelling, bar.number, start, 0)
                        by_time[start, graces or math.inf].append(by_note[head.note])
                    by_note[head.note].stop = start + length
    return [sorted(by_time[time], key=lambda each: each.spelling.pitch) for time in sorted(by_time)]


def finger(
    chords: list[list[Struck]],
    neck: Neck,
    performance: Performance,
    given: Mapping[int, int],
    played: Mapping[int, int],
) -> Fingered:
    """`given` strings are the user's, and win over those that a MIDI guitar `played`."""
    refused: dict[int, str] = {}
    steps = list(_steps(chords, neck, performance, given, played, refused))
    fingering = choose_fingering(neck, steps)
    places, unplayable = {}, []
    damped: dict[int, int] = {}
    ringing: dict[int, list[int]] = {}
    for chord, strings in zip(chords, fingering.strings, strict=True):
        for pitch, string in zip(_pitches(chord), strings, strict=True):
            unison = [each for each in chord if each.spelling.pitch == pitch]
            if string == SILENT:
                unplayable += unison
                continue
            damped |= dict.fromkeys(ringing.get(string, ()), chord[0].start)
            longest = max(unison, key=lambda each: each.stop).note
            ringing[string] = [longest]
            places[longest] = (len(neck.opens) - string, pitch - neck.opens[string])
    sounded = [[each.note for each in chord if each.note in places] for chord in chords]
    by_string = [sorted(notes, key=places.__getitem__, reverse=True) for notes in sounded]
    onsets = performance.onsets
    strokes = find_strums([(onsets[a], onsets[b]) for a, b in zip(by_string, sounded, strict=True)])
    strums = {notes[-1]: stroke for notes, stroke in zip(sounded, strokes, strict=True) if stroke}
    return Fingered(places, damped, strums, refused, unplayable, fingering.cost)


def name_of(spelling: Spelling) -> str:
    return spelling.step + "♭" * -spelling.alter + "♯" * spelling.alter


def _pitches(chord: list[Struck]) -> tuple[int, ...]:
    """Two voices in unison share one string."""
    return tuple(dict.fromkeys(each.spelling.pitch for each in chord))


def _steps(
    chords: list[list[Struck]],
    neck: Neck,
    performance: Performance,
    given: Mapping[int, int],
    played: Mapping[int, int],
    refused: dict[int, str],
) -> Iterator[Step]:
    ticks = [chord[0].start for chord in chords]
    seconds = np.maximum.accumulate([performance.onsets[chord[0].note] for chord in chords])
    releases = np.searchsorted(seconds, np.nan_to_num(performance.offsets) - _LEGATO)
    for index, chord in enumerate(chords):
        ends = dict.fromkeys(_pitches(chord), index + 1)
        for each in chord:
            pitch = each.spelling.pitch
            ends[pitch] = max(ends[pitch], bisect_left(ticks, each.stop), releases[each.note])
        grips = _grips(chord, neck, given, played, refused)
        yield Step(grips, seconds[index], np.array([*ends.values()]))


def _grips(
    chord: list[Struck],
    neck: Neck,
    given: Mapping[int, int],
    played: Mapping[int, int],
    refused: dict[int, str],
) -> Grips:
    """With each known string that is possible beside those before it."""
    pitches, count = _pitches(chord), len(neck.opens)
    fixed: dict[int, int | None] = dict.fromkeys(pitches)
    grips = find_grips(neck, pitches, tuple(fixed.values()))
    assert grips is not None  # at worst, nothing sounds
    most = (grips.strings[0] != SILENT).sum()
    as_played = all(each.note in played for each in chord)
    for strings in (given, played):
        for each in (each for each in chord if each.note in strings):
            number, pitch = strings[each.note], each.spelling.pitch
            name, string = f"{name_of(each.spelling)}{each.spelling.octave}", count - number
            tried = fixed | {pitch: string}
            if not 0 <= string < count:
                cause = f"there is no string {number}, only {count}"
            elif string not in neck.places(pitch):
                side = "below" if pitch < neck.opens[string] else "beyond the last fret of"
                cause = f"{name} lies {side} string {number}"
            elif fixed[pitch] not in (None, string) or [*tried.values()].count(string) > 1:
                cause = f"another note of its chord is given string {number}"
            else:
                free = as_played and strings is played
                found = find_grips(neck, pitches, tuple(tried.values()), free)
                if found and (free or (found.strings[0] != SILENT).sum() >= most):
                    fixed, grips = tried, found
                    continue
                cause = f"with {name} on string {number}, no hand can hold its chord"
            if strings is given:
                refused[each.note] = cause
    return grips
