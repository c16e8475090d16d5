"""The one type for a take whose notes are aligned with a score, whether real or simulated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.barlines import BeatGrid
from rhythmtx.core.chords import OnsetGroups, group_onsets
from rhythmtx.core.performance import Pedal, Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.network import Pause
from rhythmtx.tracking.states import RESOLUTION, nearest_slot
from rhythmtx.training.passages import Passage


class Stop(NamedTuple):
    """Time outside the beat."""

    before: float  # the written onset, in quarters, that comes late by it
    seconds: float
    kind: Pause


@dataclass(frozen=True, eq=False)
class Take:
    """What a real take does not tell is masked: it is no label, and training skips it."""

    passage: Passage
    performance: Performance
    onsets: Floats  # (notes,) written, in quarters; NaN within a trill and the like
    sources: Ints  # (notes,) indices into the piece's notes; -1 for one that it lacks
    written: Ints  # (notes,) 1 for a note of the passage, 0 for an ornament or a slip
    tempo_map: TempoMap  # where the beat fell before the fingers' errors
    rubato: float  # 0 in strict time, 1 at its freest; NaN if this and the pauses are unknown
    stops: tuple[Stop, ...] = ()
    swings: bool | None = False  # None where a listener could not say
    lag: float = 0.0  # seconds by which the player is behind `tempo_map`
    barred: bool = True  # whether the passage's metres and bar lines are known
    doubtful: Bools | None = None  # (notes,) whose place within its eighth is only a guess

    @cached_property
    def groups(self) -> OnsetGroups:
        return group_onsets(self.performance)

    @cached_property
    def doubtful_groups(self) -> Bools:
        if self.doubtful is None:
            return np.zeros(len(self.groups), dtype=np.bool_)
        return np.logical_or.reduceat(self.doubtful, self.groups.first)

    @cached_property
    def pauses(self) -> tuple[Ints, Floats]:
        """(groups,) the kind of `Pause` before each, and its seconds."""
        kinds, seconds = np.zeros(len(self.groups), dtype=np.int64), np.zeros(len(self.groups))
        quarters = self.quarters() if self.stops else seconds
        for stop in self.stops:
            if 0 < (group := np.searchsorted(quarters, stop.before - 1e-5)) < len(quarters):
                kinds[group] = max(kinds[group], stop.kind)
                seconds[group] += stop.seconds
        return kinds, seconds

    def quarters(self) -> Floats:
        """(groups,) the best positions that never descend. A trill's notes fall as played."""
        first = self.groups.first
        by_beat = np.round(self.tempo_map.to_quarters(self.groups.seconds) * 8) / 8
        has_written = np.maximum.reduceat(self.written, first)[self.groups.of_note]
        counts = (self.written >= has_written) & ~np.isnan(self.onsets)
        known = np.where(counts, self.onsets, np.nan)
        low, high = np.fmin.reduceat(known, first), np.fmax.reduceat(known, first)
        twice = 2 * np.add.reduceat(np.nan_to_num(known), first)
        chosen = np.where(twice >= (low + high) * np.add.reduceat(1 * counts, first), high, low)
        ceiling = np.fmin.accumulate(np.append(chosen, np.inf)[::-1])[:0:-1]
        quarters = np.where(np.isnan(chosen), np.minimum(by_beat, ceiling), ceiling)
        return np.asarray(np.maximum.accumulate(np.maximum(quarters, 0)))

    def rhythm(self) -> Rhythm:
        """What a faultless model would find. Position 0 is the bar of the first note."""
        ticks = nearest_slot(self.quarters() * RESOLUTION)[self.groups.of_note]
        return BeatGrid(self.tempo_map, self.passage.metres).rhythm(ticks, RESOLUTION, False)


def end_to_end(takes: Sequence[Take], rng: Generator) -> Performance:
    """One recording on the first take's instruments, with a breath or a pause between takes."""
    played, delays = [take.performance for take in takes], [0.0]
    for before, after in pairwise(played):
        last_value = np.diff(before.onsets[-6:], prepend=before.onsets[-6:][0]).max()
        pause = rng.uniform(0.2, 0.6) if rng.random() < 0.4 else 0.5 + rng.exponential(1.5)
        delays.append(delays[-1] + before.onsets[-1] + last_value / 2 + pause - after.onsets[0])
    delay = np.repeat(delays, [len(each) for each in played])
    onsets, offsets, *others = (
        np.concatenate([getattr(each, name) for each in played])
        for name in ("onsets", "offsets", "pitches", "velocities", "parts")
    )
    pedals = tuple(
        Pedal(0, press.down + late, press.up + late)
        for each, late in zip(played, delays, strict=True)
        for press in each.pedals
    )
    pitches, velocities, parts = others
    notes = onsets + delay, offsets + delay, pitches, velocities, parts
    return Performance(*notes, played[0].instruments, pedals=pedals)
