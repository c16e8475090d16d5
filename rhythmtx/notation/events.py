"""Cuts a voice's chords at the bar lines into the notes, ties and rests of each bar."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import not_

from rhythmtx.core.score import Bar, Event, Figure, Head, Spelling
from rhythmtx.notation.beams import beam_run
from rhythmtx.notation.draft import Chord, Note
from rhythmtx.notation.values import write_bar


def voice_events(
    chords: list[Chord],
    bars: list[Bar],
    resolution: int,
    spellings: Sequence[Spelling],
    rests: bool,
) -> Iterator[tuple[int, list[Event]]]:
    """The index of each bar and the events that fill it; of a silent bar, only with `rests`.

    Chords that overlap are merged, their notes tied through.
    """
    stretches = deque(_stretches(chords))
    for at, bar in enumerate(bars):
        _, downbeat, now, stop, metre = bar
        if not rests and (not stretches or stretches[0][0] >= stop):
            continue
        edges = [now - downbeat]
        contents: list[Sequence[Chord]] = []
        while now < stop:
            start, end, sounding = stretches[0] if stretches else (stop, stop, ())
            if start > now:
                end, sounding = start, ()
            elif end <= stop:
                stretches.popleft()
            now = end if end < stop else stop
            edges.append(now - downbeat)
            contents.append(sounding)
        written = write_bar(metre, resolution, tuple(edges), tuple(map(not_, contents)))
        events: list[Event] = []
        for sounding, figures in zip(contents, written, strict=True):
            for figure in figures:
                _add_events(events, sounding, figure, downbeat + figure.start, spellings)
        yield at, events


def _stretches(chords: list[Chord]) -> Iterator[tuple[int, int, Sequence[Chord]]]:
    """(start, end, the chords that sound) wherever any do."""
    if all(chord.end <= following.start for chord, following in pairwise(chords)):
        yield from ((chord.start, chord.end, (chord,)) for chord in chords)
        return
    waiting = deque(chords)
    sounding: list[Chord] = []
    for start, end in pairwise(sorted({at for chord in chords for at in (chord.start, chord.end)})):
        sounding = [chord for chord in sounding if chord.end > start]
        while waiting and waiting[0].start <= start:
            sounding.append(waiting.popleft())
        if sounding:
            yield start, end, sounding


def _add_events(
    events: list[Event],
    chords: Sequence[Chord],
    figure: Figure,
    start: int,
    spellings: Sequence[Spelling],
) -> None:
    """A figure's note, chord or rest, after any grace notes."""
    heads: list[Head] = []
    event = Event(figure, heads)
    graces: list[Note] = []
    for chord in chords:
        tied_from, tied_on = chord.start < start, chord.end > start + figure.length
        for note in chord.notes:
            heads.append(Head(note.index, spellings[note.index], tied_from, tied_on))
            if not tied_from:
                graces += note.graces
                event.roll = event.roll or note.roll
        if chord.staccato and not (tied_from or tied_on or figure.dots):
            event.staccato = True
    if len(chords) > 1:
        pitches = {note.index: note.pitch for chord in chords for note in chord.notes}
        heads.sort(key=lambda head: pitches[head.note])
    if graces:
        graces.sort(key=lambda note: note.struck)
        small = Figure(figure.start, 0, flags=1 if len(graces) == 1 else 2)
        events += (
            Event(small._replace(beams=beams), [Head(note.index, spellings[note.index])])
            for note, beams in zip(graces, beam_run([small] * len(graces)), strict=True)
        )
    events.append(event)
