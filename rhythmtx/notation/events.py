"""Cuts a voice's chords at the bar lines into the notes, ties and rests of each bar."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import pairwise

from rhythmtx.core.score import Bar, Event, Figure, Head, Spelling
from rhythmtx.notation.beams import beam_run
from rhythmtx.notation.draft import Chord
from rhythmtx.notation.values import write_bar


def voice_events(
    chords: list[Chord], bars: list[Bar], resolution: int, spellings: Mapping[int, Spelling]
) -> Iterator[list[Event]]:
    """Events that fill each bar. Chords that overlap are merged, their notes tied through."""
    waiting = deque(chords)
    carried: list[Chord] = []
    for bar in bars:
        present = carried
        while waiting and waiting[0].start < bar.stop:
            present.append(waiting.popleft())
        inner = {edge for chord in present for edge in (chord.start, chord.end)}
        edges = [bar.start, *sorted(at for at in inner if bar.start < at < bar.stop), bar.stop]
        stretches = list(_sounding(present, edges))
        written = write_bar(
            bar.metre,
            resolution,
            tuple(edge - bar.downbeat for edge in edges),
            tuple(not sounding for sounding in stretches),
        )
        yield [
            event
            for sounding, figures in zip(stretches, written, strict=True)
            for figure in figures
            for event in _events(sounding, figure, bar.downbeat + figure.start, spellings)
        ]
        carried = [chord for chord in present if chord.end > bar.stop]


def _sounding(chords: list[Chord], edges: list[int]) -> Iterator[list[Chord]]:
    """The chords that sound in each stretch between `edges`."""
    waiting = deque(chords)
    sounding: list[Chord] = []
    for start, _ in pairwise(edges):
        sounding = [chord for chord in sounding if chord.end > start]
        while waiting and waiting[0].start <= start:
            sounding.append(waiting.popleft())
        yield sounding


def _events(
    chords: list[Chord], figure: Figure, start: int, spellings: Mapping[int, Spelling]
) -> list[Event]:
    """A figure's note, chord or rest, after any grace notes."""
    event = Event(figure, [])
    graces = []
    heads = []
    for chord in chords:
        tied_from, tied_on = chord.start < start, chord.end > start + figure.length
        for note in chord.notes:
            heads.append((note.pitch, Head(note.index, spellings[note.index], tied_from, tied_on)))
            if not tied_from:
                graces += note.graces
                event.roll = event.roll or note.roll
        event.staccato |= chord.staccato and not (tied_from or tied_on or figure.dots)
    if len(chords) > 1:
        heads.sort(key=lambda pair: pair[0])
    event.heads = [head for _, head in heads]
    if not graces:
        return [event]
    graces.sort(key=lambda note: note.struck)
    small = Figure(figure.start, 0, flags=1 if len(graces) == 1 else 2)
    leading = [
        Event(small._replace(beams=beams), [Head(note.index, spellings[note.index])])
        for note, beams in zip(graces, beam_run([small] * len(graces)), strict=True)
    ]
    return [*leading, event]
