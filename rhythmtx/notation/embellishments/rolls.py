"""Rolled chords that are spread so widely that the rhythm gave them several positions."""

import numpy as np

from rhythmtx.notation.embellishments.playing import Embellishment, Playing
from rhythmtx.notation.runs import linked_runs

_SLOWEST = 0.09  # seconds from one key to the next
_LONGEST_VALUE = 0.18  # quarters: faster than sixteenths
_SLOWEST_TRIAD = 0.05  # seconds, since three notes give less evidence
_STEP = 2  # semitones
_KEPT_DOWN = 0.6  # share of the keys; a wide roll leaves its lowest to the pedal
_RINGS = 0.2  # seconds that they sound together


def find_rolls(playing: Playing) -> None:
    performance = playing.performance
    order = np.argsort(performance.parts, kind="stable")
    order = order[~playing.drums[order]]
    close = np.diff(performance.onsets[order]) < _SLOWEST
    close &= np.diff(performance.parts[order]) == 0
    ticks = playing.rhythm.ticks[order]
    for way in (1, -1):
        linked = close & (way * np.diff(performance.pitches[order]) >= _STEP)
        first, last = linked_runs(linked).T
        split = (last - first >= 2) & (ticks[first] != ticks[last]) & ~np.append(close, False)[last]
        for low, high in zip(first[split].tolist(), last[split].tolist(), strict=True):
            notes = order[low : high + 1].tolist()
            if _is_rolled(playing, notes, way):
                playing.add(Embellishment(None, notes, [], playing.strongest(notes), roll=way))


def _is_rolled(playing: Playing, notes: list[int], way: int) -> bool:
    ringing = playing.performance.offsets[notes] > playing.onset[notes[-1]] + _RINGS
    evident = len(notes) > 3 or (way > 0 and playing.interval(notes) < _SLOWEST_TRIAD)
    return bool(
        evident
        and ringing[-1]
        and ringing.mean() >= _KEPT_DOWN
        and playing.value(notes) < _LONGEST_VALUE
    )
