"""Pedal marks, moved from where the foot was to the notes that it holds."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rhythmtx.core.performance import Pedal, Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Mark
from rhythmtx.inference.windows import nearest_index
from rhythmtx.notation.marks.lines import Line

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
    presses: list[Pedal], lines: list[Line], performance: Performance, rhythm: Rhythm, quarter: int
) -> list[Direction]:
    """Under the lowest staff, from the note that each press catches to the end of a note."""
    lowest = [line for line in lines if line.staff == lines[-1].staff]
    starts, first = np.unique(np.concatenate([line.starts for line in lowest]), return_index=True)
    stops = np.concatenate([line.stops for line in lowest])
    sounding_until = np.maximum.accumulate(stops[first])
    struck = performance.onsets[np.concatenate([line.tops for line in lowest])[first]]
    edges = np.union1d(starts, stops)

    times = np.array([press[1:] for press in presses if press.up - press.down >= _SHORTEST])
    downs, ups = times.reshape(-1, 2).T
    caught = np.searchsorted(np.maximum.accumulate(struck), downs + _EARLY, side="right") - 1
    pressed, released = quarter * rhythm.tempo_map.to_quarters([downs, ups - _LATE])
    ends = edges[nearest_index(edges, released)]
    spans: list[_Span] = []
    free_from = 0
    columns = (caught, pressed, ends, ups - downs < _QUICK)
    for at, down, end, quick in zip(*(column.tolist() for column in columns), strict=True):
        if at < 0 or starts[at] < free_from or sounding_until[at] + quarter < down:
            at += 1
        else:
            # In legato pedalling the foot comes down late, while the fingers still hold the bass.
            earliest = int(np.searchsorted(starts, max(free_from, down - quarter)))
            for note in reversed(range(earliest, at)):
                if starts[note] == free_from or stops[first[note]] > down:
                    at = note
        if at < len(starts) and free_from <= starts[at] <= end - quarter:
            spans.append(_Span(int(starts[at]), end, quick))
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
