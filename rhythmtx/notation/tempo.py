"""Metronome marks."""

from itertools import groupby, pairwise

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Bar
from rhythmtx.inference.runs import median, steps
from rhythmtx.inference.switching import cheapest_run
from rhythmtx.notation.pauses import beat_without_pauses

_NOTICEABLE = 0.04
_SETTLED = 2  # bars at one tempo

# Without a click. Tempos are in logs.
_STEP, _GRAIN = 0.14, 0.02  # the least change that is marked, and the spacing of the tempos tried
_LASTING = 8  # bars for which it must hold, and that are compared on each side
_SUDDEN = 0.6  # the share of it that comes at once; a slower one is a rit. or an accel.
_CLEAR = 4.0  # times the bars' usual distance from their own tempo


def tempo_marks(rhythm: Rhythm, bars: list[Bar], resolution: int) -> dict[int, float]:
    """Quarters a minute by index of bar: the opening's, and each new one that holds."""
    marks = {0: rhythm.reading.tempo}
    edges = np.array([bars[0].start, *(bar.stop for bar in bars)]) / resolution
    tempos = 60 * steps(edges) / steps(beat_without_pauses(rhythm).to_seconds(edges))
    starts = {int(np.searchsorted(edges, float(start) - 1e-6)) for start in rhythm.sections}
    starts = {at for at in starts if 0 < at < len(bars)}
    if not rhythm.reading.click:
        borders = [0, *sorted(starts), len(bars)]
        starts |= {at + step for at, end in pairwise(borders) for step in _changes(tempos[at:end])}
    if starts:
        borders = [0, *sorted(starts), len(bars)]
        return {at: median(tempos[at:end]) for at, end in pairwise(borders)}
    if not rhythm.reading.click:
        return marks
    at, current = 0, rhythm.reading.tempo
    for tempo, run in groupby(tempos.round(2).tolist()):
        count = len(list(run))
        if count >= _SETTLED and abs(tempo - current) > _NOTICEABLE * current:
            marks[at if at >= _SETTLED else 0] = current = tempo
        at += count
    return marks


def _changes(tempos: Floats) -> list[int]:
    """The bars at which a player takes up another tempo, and keeps it."""
    logs = np.log(tempos)
    if len(logs) < 2 * _LASTING or logs.max() - logs.min() < _STEP:
        return []
    levels = np.arange(logs.min(), logs.max() + _GRAIN, _GRAIN)
    misses = np.minimum(abs(logs[:, None] - levels), 2 * _STEP) + 1e-9
    run = np.array(cheapest_run(misses, _STEP * _LASTING / 2))
    borders = [0, *(np.flatnonzero(np.diff(run)) + 1).tolist(), len(logs)]
    found = []
    for since, at, until in zip(borders, borders[1:], borders[2:], strict=False):
        if min(at - since, until - at) < _LASTING:
            continue
        change, around = levels[run[at]] - levels[run[since]], slice(at - _LASTING, at + _LASTING)
        sway = median(abs(logs[around] - levels[run[around]]))
        at_once = median(logs[at:][:3]) - median(logs[:at][-3:])
        if abs(change) > max(_STEP, _CLEAR * sway) and at_once / change > _SUDDEN:
            found.append(at)
    # A step may only undo a gradual change, and then the mark would say nothing new.
    while found:
        changes = abs(np.diff([median(each) for each in np.split(logs, found)]))
        if changes.min() > _STEP:
            break
        del found[changes.argmin()]
    return found
