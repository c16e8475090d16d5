"""Cuts a pitch curve into stretches of one pitch, which need not be in tune."""

from typing import NamedTuple

import numpy as np

from rhythmtx.audio.frames import Frames
from rhythmtx.audio.vibrato import find_vibrato
from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel

_GRID = 0.2  # semitones between the centres that are tried
_GLIDE = 0.15  # semitones a frame at which a pitch counts half; a slide so makes no notes
# Costs are in frames of a steady pitch that is a semitone out.
_NEW_SEGMENT, _NEW_AT_ATTACK = 2.2, 1.2
_CLEAR_ATTACK = 5.0  # dB of flux
_WORST_MISS = 1.5  # semitones
_SLACK = 0.12  # semitones


class Curve(NamedTuple):
    """A pitch curve without its vibrato. Each array has shape (frames,)."""

    pitch: Floats
    depth: Floats  # of the vibrato, in semitones
    weight: Floats  # from 0 to 1: how surely the pitch is there and is held

    @classmethod
    def of(cls, frames: Frames) -> "Curve":
        wave, depth = find_vibrato(frames.pitch, frames.voicing)
        pitch = frames.pitch - wave
        steps = np.abs(np.diff(pitch, prepend=pitch[0], append=pitch[-1]))
        slope = np.minimum(steps[1:], steps[:-1])
        return cls(pitch, depth, frames.voicing / (1 + (slope / _GLIDE) ** 2))

    def centre(self, start: int, stop: int) -> float:
        """A weighted median, in which the start counts less: a singer is still finding the note."""
        pitch = self.pitch[start:stop]
        order = np.argsort(pitch)
        weight = self.weight[start:stop] * np.minimum(np.arange(2, len(pitch) + 2), 8)
        total = np.cumsum(weight[order])
        return float(pitch[order[np.searchsorted(total, total[-1] / 2)]])


def find_segments(frames: Frames, curve: Curve) -> Ints:
    """(segments, 2): the first frame of each, and the one after its last."""
    voicing = np.clip(frames.voicing, 0.05, 0.85)
    attack = np.minimum(frames.flux / _CLEAR_ATTACK, 1)
    return _cheapest_segments(
        curve.pitch,
        curve.weight,
        _SLACK + 0.15 * curve.depth,
        np.log((1 - voicing) / voicing),
        _NEW_SEGMENT + (_NEW_AT_ATTACK - _NEW_SEGMENT) * attack,
        np.arange(curve.pitch.min(), curve.pitch.max() + _GRID, _GRID),
    )


@kernel
def _cheapest_segments(
    pitch: Floats, weight: Floats, slack: Floats, sounding: Floats, opening: Floats, centres: Floats
) -> Ints:
    """A segment costs its `opening`, and for each frame `sounding` and its miss. Gaps are free."""
    frames = len(pitch)
    open_cost, open_since = np.full(len(centres), np.inf), np.zeros(len(centres), dtype=np.int64)
    began = np.full(frames, -1)  # of the segment that ends the best way through each frame
    best = 0.0
    for frame in range(frames):
        fresh = best + opening[frame]
        for at in range(len(centres)):
            if fresh < open_cost[at]:
                open_cost[at], open_since[at] = fresh, frame
            miss = min(max(abs(pitch[frame] - centres[at]) - slack[frame], 0.0), _WORST_MISS)
            # The floor places a boundary halfway through a slide.
            open_cost[at] += sounding[frame] + max(weight[frame], 0.1) * miss
            if open_cost[at] < best:
                best, began[frame] = open_cost[at], open_since[at]
    found, count, stop = np.empty((frames, 2), dtype=np.int64), 0, frames
    while stop:
        if began[stop - 1] < 0:
            stop -= 1
        else:
            found[count, 0], found[count, 1] = began[stop - 1], stop
            count, stop = count + 1, began[stop - 1]
    return found[:count][::-1].copy()
