"""A take's beats and bar lines as arrays, for asking about many positions at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.metre import MetreChanges
from rhythmtx.inference.runs import steps
from rhythmtx.notation.grid import beat_edges, odd_part

WEAKNESSES = 7
_SPARE_BARS = 4


@dataclass(frozen=True, eq=False)
class Pulse:
    """Positions are in ticks."""

    resolution: int
    beats: Ints  # (beats,) where each begins
    levels: Ints  # (beats,) 0 for a downbeat, 1 for the middle of four beats, else 2
    bars: Ints  # (bars,) where each begins

    @classmethod
    def through(cls, metres: MetreChanges, resolution: int, last: int) -> Pulse:
        """From position 0 to a few bars past `last`."""
        starts = [int(position * resolution) for position, _ in metres]
        stops = [
            *starts[1:],
            max(last, starts[-1]) + _SPARE_BARS * int(metres[-1][1].bar * resolution),
        ]
        horizon = last + _SPARE_BARS * int(max(metre.bar for _, metre in metres) * resolution)
        beats, levels = [], []
        for start, stop, (_, metre) in zip(starts, stops, metres, strict=True):
            *inner, bar = beat_edges(metre, resolution)
            downbeats = np.arange(start, min(stop, horizon), bar)
            edges = (downbeats[:, None] + inner).ravel()
            in_bar = [0, 2, 1, 2] if len(inner) == 4 else [0] + [2] * (len(inner) - 1)
            beats.append(edges[edges < stop])
            levels.append(np.array(in_bar)[np.arange(len(beats[-1])) % len(inner)])
        every, level = np.concatenate(beats), np.concatenate(levels)
        return cls(resolution, every, level, every[level == 0])

    @property
    def columns(self) -> tuple[int, Ints, Ints]:
        """All that it is made of."""
        return self.resolution, self.beats, self.levels

    def beat_of(self, positions: Ints) -> Ints:
        return self.beats[1:-1].searchsorted(positions, side="right")

    def bar_of(self, positions: Ints) -> Ints:
        return self.bars[1:-1].searchsorted(positions, side="right")

    @cached_property
    def beat_lengths(self) -> Ints:
        """(beats - 1,)"""
        return steps(self.beats)

    @cached_property
    def compound(self) -> Bools:
        """(beats - 1,) whether each divides in three."""
        return np.asarray(self.beat_lengths % (3 * odd_part(self.resolution)) == 0)

    def weakness(self, positions: Ints) -> Ints:
        """On a beat its level; 3 and 4 on the beat's next two divisions; 5 finer; 6 in a tuplet."""
        beat = self.beat_of(positions)
        into, length = positions - self.beats[beat], self.beat_lengths[beat]
        left = (2 + self.compound[beat]) * into % length
        off_beat = 3 + (left > 0) + ((left > 0) & (2 * left != length))
        off_beat[into % odd_part(self.resolution) > 0] = 6
        return np.where(into == 0, self.levels[beat], off_beat)
