"""Pedal marks, moved from where the foot was to the notes that it holds."""

import numpy as np

from rhythmtx.core.performance import Pedal, Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Mark
from rhythmtx.notation.marks.lines import Line

_EARLY = 0.06  # seconds by which the foot may come down before the note that it means
_LATE = 0.05  # and usually comes up after the note that it clears the way for
_SHORTEST = 0.7  # seconds; a shorter press only colours a note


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
    ends = edges[np.searchsorted((edges[1:] + edges[:-1]) / 2, released)]
    marks: list[Direction] = []
    staff, free_from = lowest[0].staff, 0
    for at, down, end in zip(caught.tolist(), pressed.tolist(), ends.tolist(), strict=True):
        if at < 0 or starts[at] < free_from or sounding_until[at] + quarter < down:
            at += 1
        if at < len(starts) and free_from <= starts[at] <= end - quarter:
            marks.append(Direction(int(starts[at]), staff, Mark.PEDAL, "start"))
            marks.append(Direction(end, staff, Mark.PEDAL, "stop"))
            free_from = end
    return marks
