"""Accents and slurs: how each note of a line was struck, and joined to the next."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Ints
from rhythmtx.core.performance import Performance
from rhythmtx.core.score import Bar
from rhythmtx.notation.marks.lines import Line
from rhythmtx.notation.runs import linked_runs

_AROUND = 3  # onsets on each side that an accent must stand out from
_ACCENT = 16.0  # velocity by which it is louder than all of them
_UNEVEN = 2.5  # or this many times the usual difference between neighbours, if that is more

_LEGATO_GAP = 0.01  # seconds of silence that still sound joined
_BREAK = (0.06, 0.12)  # seconds of silence that part quick notes, and slow ones
_MOSTLY = 0.6
_FEWEST_SLURRED = 3
_LONGEST_SLUR = 4  # bars
_MOST_SLURRED = 24  # notes


def add_accents(lines: list[Line], velocities: Ints) -> None:
    """On a note that is much louder than everything that the part strikes around it."""
    starts = np.concatenate([line.starts for line in lines])
    struck = velocities[np.concatenate([line.tops for line in lines])]
    order = np.lexsort((struck, starts))
    loudest = order[np.diff(starts[order], append=-1) != 0]  # at each position
    if len(loudest) <= _AROUND:
        return
    level = struck[loudest].astype(np.float64)
    windows = sliding_window_view(np.pad(level, _AROUND), _AROUND).max(axis=1)
    around = np.maximum(windows[: len(level)], windows[_AROUND + 1 :])
    margin = max(_ACCENT, _UNEVEN * float(np.percentile(abs(np.diff(level)), 40)))
    events = [event for line in lines for event in line.events]
    for at in loudest[level - around >= margin].tolist():
        events[at].accent = True


def add_slurs(line: Line, performance: Performance, bars: list[Bar], exact: bool) -> None:
    """In a staff's first voice, from one audible break to the next, if most keys overlap.

    In a quantized file, notes that only touch show no intent.
    """
    if line.number or len(line.tops) < _FEWEST_SLURRED:
        return
    tops, starts = np.array(line.tops), np.array(line.starts)
    intervals = np.diff(performance.onsets[tops])
    gaps = performance.onsets[tops[1:]] - performance.offsets[tops[:-1]]
    legato = gaps < (-_LEGATO_GAP if exact else _LEGATO_GAP)
    joined = (gaps < np.clip(intervals / 4, *_BREAK)) & (starts[1:] == line.stops[:-1])
    joined &= np.diff(performance.pitches[tops]) != 0
    joined &= ~np.array([event.staccato for event in line.events[:-1]])
    bar_of = np.searchsorted([bar.stop for bar in bars], starts, side="right")
    runs = linked_runs(joined).tolist()
    while runs:
        first, last = runs.pop()
        if last - first + 1 < _FEWEST_SLURRED:
            continue
        if bar_of[last - 1] - bar_of[first] >= _LONGEST_SLUR or last - first >= _MOST_SLURRED:
            end = _breath(line, bar_of, first, last)
            runs += [[first, end], [end + 1, last]]
        elif legato[first:last].mean() >= _MOSTLY:
            _slur(line, first, last)


def _slur(line: Line, first: int, last: int) -> None:
    """A break among the like notes of one beam is only uneven fingers, so ends move inward."""
    while first < last and _continues_beam(line, first):
        first += 1
    while first < last and _continues_beam(line, last) and _continues_beam(line, last + 1):
        last -= 1
    if last - first + 1 >= _FEWEST_SLURRED:
        line.events[first].opens_slur = line.last_events[last].closes_slur = True
        line.events[last].staccato = False  # the end of a slur is short already


def _continues_beam(line: Line, at: int) -> bool:
    if not 0 < at < len(line.events):
        return False
    figure, before = line.events[at].figure, line.events[at - 1].figure
    return (
        figure.beams[:1] in (("continue",), ("end",))
        and figure.length == before.length
        and before.start + before.length == figure.start
    )


def _breath(line: Line, bar_of: Ints, first: int, last: int) -> int:
    """The note that ends the first of two slurs: a long one, or the last of a bar or beam."""
    notes = np.arange(first, min(last, first + 4 * _MOST_SLURRED))
    central = 1 - abs(2 * (notes - first + 0.5) / len(notes) - 1)
    closes_bar = bar_of[notes + 1] > bar_of[notes]
    mid_beam = [_continues_beam(line, at + 1) for at in notes.tolist()]
    lengths = np.array(line.stops[first : notes[-1] + 1]) - line.starts[first : notes[-1] + 1]
    fitness = np.log2(lengths) + 0.8 * closes_bar - np.array(mid_beam) + 2 * central**0.5
    return int(notes[fitness.argmax()])
