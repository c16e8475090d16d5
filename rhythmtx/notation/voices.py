"""Shares a staff's chords among voices: one, and more only while a held note needs them."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from itertools import groupby

from rhythmtx.notation.draft import Chord, Note
from rhythmtx.notation.grid import BarGrid

_PLAYED_VOICES = 2
_EXACT_VOICES = 4  # as many as notation programs give a staff
_LOOKAHEAD = 8  # chords


def separate_keys(staves: list[list[Chord]], grid: BarGrid) -> list[list[Chord]]:
    """End each note by the time its key is struck again, and part unisons from one another."""
    strikes = defaultdict(list)
    for chord in sorted((chord for chords in staves for chord in chords), key=lambda c: c.start):
        for note in chord.notes:
            strikes[note.pitch].append(chord.start)
    sounded: set[tuple[int, int]] = set()
    separated = []
    for chords in staves:
        staff: list[Chord] = []
        for chord in sorted(chords, key=lambda chord: (chord.start, -chord.end)):
            groups: dict[tuple[int, bool], list[Note]] = {}
            for note in chord.notes:
                starts = strikes[note.pitch]
                again = bisect_right(starts, chord.start)
                end = min(chord.end, starts[again]) if again < len(starts) else chord.end
                unison = (chord.start, note.pitch) in sounded
                if unison:  # two ties on one pitch across a bar line cannot be told apart
                    end = min(end, grid.bar(chord.start)[1])
                sounded.add((chord.start, note.pitch))
                groups.setdefault((end, unison), []).append(note)
            staff += (
                Chord(chord.start, end, notes, chord.staccato, unison)
                for (end, unison), notes in groups.items()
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
        together = list(group)
        at += len(together)
        together = _stems(together, exact)
        usable = list(range(_EXACT_VOICES if exact else _PLAYED_VOICES))
        for chord in together:
            free = [voice for voice in usable if busy_until[voice] <= start]
            if not free:
                voice = _least_missed(voices, usable, chord)
                if not exact:
                    voices[voice][-1].end = busy_until[voice] = start
            elif free[:2] == [0, 1] and chord is together[-1]:
                voice = int(_lies_below(chord, chords[at : at + _LOOKAHEAD]))
            else:
                voice = free[0]
            voices[voice].append(chord)
            busy_until[voice] = max(busy_until[voice], chord.end)
            if chord.unison:
                usable.remove(voice)
    return voices


def _stems(together: list[Chord], exact: bool) -> list[Chord]:
    """The chords of one position in the order in which they pick voices; if played, two at most.

    Unisons are one chord and pick first, so that no voice is given the same pitch twice.
    """
    if len(together) == 1:
        return together
    unisons = [chord for chord in together if chord.unison]
    others = sorted((chord for chord in together if not chord.unison), key=lambda c: -c.end)
    room = _PLAYED_VOICES - bool(unisons)
    if not exact and len(others) > room:
        others[room - 1 :] = [_joined(others[room - 1 :])]
    others.sort(key=lambda chord: -chord.notes[-1].pitch)
    return [_joined(unisons), *others] if unisons else others


def _joined(chords: list[Chord]) -> Chord:
    notes = sorted((note for chord in chords for note in chord.notes), key=lambda n: n.pitch)
    return replace(min(chords, key=lambda chord: chord.end), notes=notes)


def _lies_below(chord: Chord, later: list[Chord]) -> bool:
    """Whether the notes that begin while this chord sounds are above it."""
    over = [other.notes[-1].pitch for other in later if other.start < chord.end]
    return sum(over) > len(over) * chord.notes[-1].pitch


def _least_missed(voices: list[list[Chord]], usable: list[int], chord: Chord) -> int:
    """The voice to interrupt: one that began earlier, and then the nearest in pitch."""

    def loss(voice: int) -> tuple[bool, int]:
        last = voices[voice][-1]
        return last.start == chord.start, abs(last.notes[-1].pitch - chord.notes[-1].pitch)

    return min(usable, key=loss)
