"""Pedal marks, moved from where the foot was to the notes that it holds."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rhythmtx.core.performance import Pedal
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Mark
from rhythmtx.inference.runs import distinct, opens_run
from rhythmtx.inference.windows import nearest_index
from rhythmtx.notation.events import Line
from rhythmtx.notation.pauses import beat_without_pauses, without_pauses
from rhythmtx.notation.played import Played

_EARLY = 0.06  # seconds by which the foot may come down before the note that it means
_LATE = 0.05  # and usually comes up after the note that it clears the way for
_SHORTEST = 0.25  # seconds; a shorter press only colours a note
_QUICK = 0.75  # seconds; shorter presses are marked only where they keep coming
_SHOWN = 4  # quick presses in a row that set the pattern for "sim."


class _Span(NamedTuple):
    start: int  # ticks
    stop: int
    quick: bool


def pedal_marks(
    presses: list[Pedal], lines: list[Line], played: Played, rhythm: Rhythm, quarter: int
) -> list[Direction]:
    """Under the lowest staff, from the note that each press catches to the end of a note."""
    lowest = [line for line in lines if line.staff == lines[-1].staff]
    onsets, ends, tops = (
        np.concatenate(columns) for columns in zip(*(line[2:5] for line in lowest), strict=True)
    )
    order = onsets.argsort(kind="stable")
    first = order[opens_run(onsets[order])]
    starts, stops = onsets[first].tolist(), ends[first].tolist()
    sounding_until = np.maximum.accumulate(ends[first]).tolist()
    edges = distinct(np.concatenate((onsets, ends)))

    times = np.array([[press.down for press in presses], [press.up for press in presses]])
    times = without_pauses(times, rhythm.pauses)
    downs, ups = times[:, times[1] - times[0] >= _SHORTEST]
    struck = np.maximum.accumulate(played.struck[tops[first]])
    caught = struck.searchsorted(downs + _EARLY, side="right") - 1
    pressed, released = quarter * beat_without_pauses(rhythm).to_quarters([downs, ups - _LATE])
    spans: list[_Span] = []
    free_from = 0
    columns = (caught, pressed, edges[nearest_index(edges, released)], ups - downs < _QUICK)
    for at, down, end, quick in zip(*(column.tolist() for column in columns), strict=True):
        if at < 0 or starts[at] < free_from or sounding_until[at] + quarter < down:
            at += 1
        else:
            # In legato pedalling the foot comes down late, while the fingers still hold the bass.
            for note in range(bisect_left(starts, max(free_from, down - quarter)), at):
                if starts[note] == free_from or stops[note] > down:
                    at = note
                    break
        if at < len(starts) and free_from <= starts[at] <= end - quarter:
            spans.append(_Span(starts[at], end, quick))
            free_from = end
    return list(_sparing(spans, lowest[0].staff))


def _sparing(spans: list[_Span], staff: int) -> Iterator[Direction]:
    """Of quick changes, an editor shows the first few and leaves the rest to the player."""
    for quick, group in groupby(spans, key=lambda span: span.quick):
        shown = list(group)
        if quick and not _keeps_coming(shown):
            continue
        for span in shown[: _SHOWN if quick else None]:
            yield Direction(span.start, staff, Mark.PEDAL, "start")
            yield Direction(span.stop, staff, Mark.PEDAL, "stop")
        if quick and len(shown) > _SHOWN:
            yield Direction(shown[_SHOWN].start, staff, Mark.PEDAL, "sim.")


def _keeps_coming(spans: list[_Span]) -> bool:
    held = sum(span.stop - span.start for span in spans)
    return len(spans) >= 2 * _SHOWN and 2 * held >= spans[-1].stop - spans[0].start
