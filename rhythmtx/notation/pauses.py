"""A clock that stands still while the player is outside the beat.

On it a hesitation never happened, and a note under a fermata lasts its written value.
"""

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.rhythm import Pause, Rhythm
from rhythmtx.core.timeline import TempoMap

_REMOVED = 0.999  # of each pause, so that times within it keep their order


def without_pauses(seconds: Floats, pauses: tuple[Pause, ...]) -> Floats:
    if not pauses:
        return seconds
    borders = np.maximum.accumulate([time for each in pauses for time in (each.start, each.end)])
    lengths = np.diff(borders, prepend=borders[0]) * (np.arange(len(borders)) % 2)
    return np.asarray(seconds - _REMOVED * np.interp(seconds, borders, lengths.cumsum()))


def beat_without_pauses(rhythm: Rhythm) -> TempoMap:
    beat = rhythm.tempo_map
    if not rhythm.pauses:
        return beat
    seconds = without_pauses(beat.seconds, rhythm.pauses)
    # A knot within a pause would make the beat leap, and with it every release nearby.
    inside = np.zeros(len(seconds), dtype=np.bool_)
    for pause in rhythm.pauses:
        first, stop = beat.seconds.searchsorted((pause.start - 1e-6, pause.end + 1e-6))
        inside[max(first, 1) : max(stop - 1, 0)] = True
    return TempoMap(beat.quarters[~inside], seconds[~inside])
