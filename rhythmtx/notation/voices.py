"""Shares a staff's chords among voices: one, and more only while a held note needs them."""

from bisect import bisect_right
from collections import defaultdict
from itertools import groupby

from rhythmtx.notation.draft import Chord, Note
from rhythmtx.notation.grid import Grid

_PLAYED_VOICES = 2
_EXACT_VOICES = 4  # as many as notation programs give a staff
_LOOKAHEAD = 8  # chords


def separate_keys(staves: list[list[Chord]], grid: Grid) -> list[list[Chord]]:
    """End each note by the time its key is struck again, and part unisons from one another."""
    strikes = defaultdict(list)
    for chords in staves:
        for chord in chords:
            for note in chord.notes:
                strikes[note.pitch].append(chord.start)
    for starts in strikes.values():
        starts.sort()
    sounded: set[tuple[int, int]] = set()
    separated = []
    for chords in staves:
        staff = []
        for chord in sorted(chords, key=lambda chord: (chord.start, -chord.end)):
            groups: dict[tuple[int, bool], list[Note]] = {}
            for note in chord.notes:
                starts = strikes[note.pitch]
                again = bisect_right(starts, chord.start)
                end = min(chord.end, starts[again]) if again < len(starts) else chord.end
                twin = (chord.start, note.pitch) in sounded
                if twin:  # two ties on one pitch across a bar line cannot be told apart
                    end = min(end, grid.bar(chord.start)[1])
                sounded.add((chord.start, note.pitch))
                groups.setdefault((end, twin), []).append(note)
            staff += (
                Chord(chord.start, end, notes, chord.staccato) for (end, _), notes in groups.items()
            )
        separated.append(staff)
    return separated


def assign_voices(chords: list[Chord], exact: bool) -> list[list[Chord]]:
    """The chords of each voice in order; the first voice is the upper.

    When voices run out a held note is cut short. An `exact` length is kept instead: the note is
    tied on through the next chords of its voice.
    """
    voices: list[list[Chord]] = [[] for _ in range(_EXACT_VOICES)]
    busy_until = [0] * _EXACT_VOICES
    at = 0
    for start, group in groupby(chords, key=lambda chord: chord.start):
        together = sorted(group, key=lambda chord: -chord.notes[-1].pitch)
        at += len(together)
        if not exact:
            together = _at_most_two(together)
        crowded = exact or len(together) > _PLAYED_VOICES
        usable = range(_EXACT_VOICES if crowded else _PLAYED_VOICES)
        for rank, chord in enumerate(together):
            free = [voice for voice in usable if busy_until[voice] <= start]
            if not free:
                voice = _least_missed(voices, usable, chord)
                if not exact and voices[voice][-1].start < start:
                    voices[voice][-1].end = start
                    busy_until[voice] = start
            elif free[:2] == [0, 1] and rank == len(together) - 1:
                voice = int(_lies_below(chord, chords[at : at + _LOOKAHEAD]))
            else:
                voice = free[0]
            voices[voice].append(chord)
            busy_until[voice] = max(busy_until[voice], chord.end)
    return voices


def _at_most_two(together: list[Chord]) -> list[Chord]:
    """Join the shorter chords of one position, unless that would put a pitch twice on a stem."""
    if len(together) <= _PLAYED_VOICES:
        return together
    longest = max(together, key=lambda chord: chord.end)
    others = [chord for chord in together if chord is not longest]
    notes = sorted((note for chord in others for note in chord.notes), key=lambda n: n.pitch)
    if len({note.pitch for note in notes}) < len(notes):
        return together
    joined = Chord(longest.start, min(chord.end for chord in others), notes)
    return sorted((longest, joined), key=lambda chord: -chord.notes[-1].pitch)


def _lies_below(chord: Chord, later: list[Chord]) -> bool:
    """Whether the notes that begin while this chord sounds are above it."""
    over = [other.notes[-1].pitch for other in later if other.start < chord.end]
    return sum(over) > len(over) * chord.notes[-1].pitch


def _least_missed(voices: list[list[Chord]], usable: range, chord: Chord) -> int:
    """The voice to interrupt: one that began earlier, and then the nearest in pitch."""

    def loss(voice: int) -> tuple[bool, int]:
        last = voices[voice][-1]
        return last.start == chord.start, abs(last.notes[-1].pitch - chord.notes[-1].pitch)

    return min(usable, key=loss)
