"""A take as the tracker sees it: onset groups, and what the network's first stage makes of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.chords import OnsetGroups
from rhythmtx.core.drum_kit import SNARES
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.inference.repeats import Repeats, find_repeats
from rhythmtx.tracking.network import Activations, Conditioned
from rhythmtx.tracking.prior import Prior
from rhythmtx.tracking.states import SUNG_STYLES

_FEWEST_STROKES = 16  # eight bars of a backbeat
# Chords around a step that must have the same tune, for its value to be the same. For its position
# in the bar there must be more, since a short figure returns anywhere.
_MOTIFS, _PHRASES = ((-3, 3), (-6, 1), (-1, 5)), ((-7, 7), (-13, 1), (-1, 13))


@dataclass(frozen=True, eq=False)
class Take:
    performance: Performance
    groups: OnsetGroups
    settings: Settings
    prior: Prior
    swung_tempo: float | None = None  # quarters a minute, if the take swung and was straightened

    @cached_property
    def activations(self) -> Activations:
        return self.prior.network.activations(self.performance, self.groups)

    def conditioned(
        self, rows: slice, metre: Metre, periods: Floats, click: Floats | None = None
    ) -> Conditioned:
        return self.prior.network.conditioned(self.activations, rows, metre, periods, click)

    def sung_share(self, rows: slice) -> float:
        """How like a sung melody `rows` are. The network's pop style has pianos and drums too."""
        single = np.mean(self.groups.top[rows] == self.groups.bottom[rows]) > 0.9
        return float(self.activations.styles(rows)[:SUNG_STYLES].sum() * single)

    @cached_property
    def shortest_beat(self) -> float:
        """Seconds under which a beat would put a regular snare on only one beat of four; or 0."""
        notes = self.performance
        drums = np.array([each.drums for each in notes.instruments])[notes.parts]
        snare = drums & np.isin(notes.pitches, SNARES)
        if snare.sum() < _FEWEST_STROKES:
            return 0.0
        loud = snare & (notes.velocities >= 0.75 * np.percentile(notes.velocities[snare], 75))
        gaps = np.diff(notes.onsets[loud]).clip(1e-3)
        regular = np.mean(np.abs(np.log(gaps / np.median(gaps))) < 0.1) > 0.6
        return float(np.median(gaps) / 2**1.5 * regular)

    @cached_property
    def motifs(self) -> Repeats:
        return self._repeats(_MOTIFS)

    @cached_property
    def phrases(self) -> Repeats:
        return self._repeats(_PHRASES)

    def _repeats(self, windows: tuple[tuple[int, int], ...]) -> Repeats:
        chords, opens = self.activations.described.chords, self.activations.described.opens
        return find_repeats(chords.top, chords.seconds, windows, opens, len(self.groups))
