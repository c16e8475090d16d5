"""Metronome marks."""

from itertools import groupby, pairwise

import numpy as np

from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Bar

_NOTICEABLE = 0.04
_SETTLED = 2  # bars at one tempo


def tempo_marks(rhythm: Rhythm, bars: list[Bar], resolution: int) -> dict[int, float]:
    """Quarters a minute by index of bar: the opening's, and each new section's or click's."""
    marks = {0: rhythm.reading.tempo}
    edges = np.array([bars[0].start, *(bar.stop for bar in bars)]) / resolution
    tempos = 60 * np.diff(edges) / np.diff(rhythm.tempo_map.to_seconds(edges))
    starts = {int(np.searchsorted(edges, float(start) - 1e-6)) for start in rhythm.sections}
    if starts := {at for at in starts if 0 < at < len(bars)}:
        borders = [0, *sorted(starts), len(bars)]
        return {at: float(np.median(tempos[at:end])) for at, end in pairwise(borders)}
    if not rhythm.reading.click:
        return marks
    at, current = 0, rhythm.reading.tempo
    for tempo, run in groupby(tempos.round(2).tolist()):
        count = len(list(run))
        if count >= _SETTLED and abs(tempo - current) > _NOTICEABLE * current:
            marks[at if at >= _SETTLED else 0] = current = tempo
        at += count
    return marks
