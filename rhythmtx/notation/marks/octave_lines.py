"""8va and 8vb, for stretches that would otherwise need four ledger lines or more."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.score import Clef, Direction, Event, Mark, Part, Score
from rhythmtx.notation.clefs import StaffNotes
from rhythmtx.notation.grid import beat_edges

# For each clef that takes a line: its name, its direction, and the staff's outer line on that side
# as a MIDI pitch and as a degree (steps above C0).
_SIDES = {Clef.TREBLE: ("8va", 1, 77, 38), Clef.BASS: ("8vb", -1, 43, 18)}
# In steps beyond that line, two to a ledger line.
_FAR = 8
_VERY_FAR = 11
_OUTSIDE = 3  # a line runs on through notes this far out
_INSIDE = -3  # and covers none further in, which it would push off the other side of the staff
_FEWEST_FAR = 4  # notes
_FIRST_MELODIC = 24  # General MIDI's programs from here on have no keyboard
_PRACTISED = 4  # steps further that their players read without help


class _Cell(NamedTuple):
    """What a line covers whole or not at all: a beat, or a bar of several voices."""

    start: int
    stop: int
    reaches: list[int]  # for each note or chord, the steps by which it lies beyond the staff
    innermost: int
    tied_from: bool
    tied_on: bool


def octave_lines(score: Score, part: Part, staves: Sequence[StaffNotes]) -> list[Direction]:
    stops = [bar.stop for bar in score.bars]
    steps = part.instrument.transposition[0]
    keyboard = len(part.clefs) > 1 or part.instrument.program < _FIRST_MELODIC
    marks = []
    lined: set[int] = set()  # bars; Verovio complains of two lines that are open at once
    for staff, notes in enumerate(staves):
        for clef, (name, way, pitch, degree) in _SIDES.items():
            further = _PRACTISED * (not keyboard)
            beyond = way * (notes.pitches - pitch) - 12 * further // 7
            if (way < 0 and not keyboard) or not (bars := _worth_a_look(notes, beyond, stops)):
                continue
            changes, clefs = _clefs(score, part, staff)
            edge = degree + steps + way * further
            cells = [
                cell
                for at in bars
                if at not in lined
                for cell in _cells(score, part, at, staff, way, edge)
                if clefs[bisect_right(changes, cell.start) - 1] is clef
            ]
            for first, last in _stretches(cells):
                marks.append(Direction(first.start, staff, Mark.OCTAVE_LINE, name))
                marks.append(Direction(last.stop, staff, Mark.OCTAVE_LINE, "stop"))
                lined.update(
                    range(bisect_right(stops, first.start), bisect_left(stops, last.stop) + 1)
                )
    return marks


def _worth_a_look(notes: StaffNotes, beyond: Ints, stops: list[int]) -> list[int]:
    """A quick sieve: runs of bars with notes outside the staff, of which some lie far out.

    `beyond` (notes,) is in semitones, so it allows for a name with a double accidental.
    """
    far = beyond >= 12 * _FAR // 7 - 1
    if not far.any():
        return []
    outside = beyond >= 12 * _OUTSIDE // 7 - 2
    bars = np.searchsorted(stops, notes.starts[outside], side="right")
    runs = np.concatenate(([0], (bars[1:] - bars[:-1] > 1).cumsum()))
    weights = (far + _FEWEST_FAR * (beyond >= 12 * _VERY_FAR // 7 - 1))[outside]
    # A note that is tied counts twice on the page.
    return sorted(set(bars[(2 * np.bincount(runs, weights) >= _FEWEST_FAR)[runs]].tolist()))


def _clefs(score: Score, part: Part, staff: int) -> tuple[list[int], list[Clef]]:
    """Ticks in order, and the clef from each on."""
    found = {bar.start: clef for bar, clef in zip(score.bars, part.clefs[staff], strict=True)}
    for each in part.directions:
        if each.mark is Mark.CLEF and each.staff == staff:
            found[each.tick] = Clef[each.value]
    ticks = sorted(found)
    return ticks, [found[tick] for tick in ticks]


def _cells(score: Score, part: Part, at: int, staff: int, way: int, edge: int) -> Iterator[_Cell]:
    bar = score.bars[at]
    voices = [voice for voice in part.voices[at] if voice.staff == staff]
    groups: list[list[Event]] = [[event for voice in voices for event in voice.events]]
    if len(voices) == 1:
        beats = beat_edges(bar.metre, score.resolution)
        groups = []
        for event in voices[0].events:
            on_beat = event.figure.start in beats and not (event.heads and event.heads[0].tied_from)
            if not groups or (on_beat and groups[-1][-1].figure.length):
                groups.append([])
            groups[-1].append(event)
    outer, inner = (-1, 0) if way > 0 else (0, -1)
    for events in groups:
        chords = [event.heads for event in events if event.heads]
        first, last = events[0].figure, events[-1].figure
        stop = last.start + last.length
        tied_from = tied_on = False
        for event in events:
            start, length = event.figure[:2]
            for head in event.heads:
                tied_from |= head.tied_from and start == first.start
                tied_on |= head.tied_on and start + length == stop
        yield _Cell(
            bar.downbeat + first.start,
            bar.downbeat + stop,
            [way * (heads[outer].spelling.degree - edge) for heads in chords],
            min([way * (heads[inner].spelling.degree - edge) for heads in chords], default=0),
            tied_from,
            tied_on,
        )


def _stretches(cells: list[_Cell]) -> Iterator[tuple[_Cell, _Cell]]:
    """The first and last cell of each line."""
    runs: list[list[_Cell]] = []
    for coverable, group in groupby(cells, key=_is_coverable):
        for at, cell in enumerate(group) if coverable else ():
            if not at or runs[-1][-1].stop != cell.start:
                runs.append([])
            runs[-1].append(cell)
    for run in runs:
        # A tie across either end would seem to change its pitch.
        while run and (run[0].tied_from or not run[0].reaches):
            del run[0]
        while run and (run[-1].tied_on or not run[-1].reaches):
            del run[-1]
        reaches = [reach for cell in run for reach in cell.reaches]
        far = sum(reach >= _FAR for reach in reaches)
        if far >= _FEWEST_FAR or max(reaches, default=0) >= _VERY_FAR:
            yield run[0], run[-1]


def _is_coverable(cell: _Cell) -> bool:
    if not cell.reaches:
        return True
    outermost = max(cell.reaches)
    # A wide chord that lies very far out gains more above than it loses below.
    return outermost >= _OUTSIDE and cell.innermost >= min(_INSIDE, _FAR + _INSIDE - outermost)
