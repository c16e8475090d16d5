"""A quick look at where the long and low notes of a take recur, to check a file's bar lines."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.performance import Performance
from rhythmtx.core.timeline import TempoMap

STEPS = 4  # a quarter
_NOTES = 2000  # the opening is enough
_LONGEST = 4.0  # quarters, beyond which a note gains no more weight
_BASS = 3.0  # the weight of a note that is lower than the four on each side of it
_FEWEST_QUARTERS = 24  # two rounds of threes against fours
# Each lies beyond 99 in 100 of the training scores, read under their own bar lines.
_PLAIN_RECURRENCE = 0.04  # of the variance that the beats leave
_PLAIN_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class Accents:
    """The weight of the notes at each sixteenth of a tempo map."""

    weights: Floats  # (sixteenths,)
    first: int  # the number of the first sixteenth
    has_bass: bool  # whether it has chords over a bass, whose accents are seldom syncopated

    @classmethod
    def of(cls, performance: Performance, tempo_map: TempoMap) -> Accents:
        onsets = tempo_map.to_quarters(performance.onsets[:_NOTES])
        lengths = tempo_map.to_quarters(performance.offsets[:_NOTES]) - onsets
        gaps = np.diff(onsets, append=onsets[-1] + 1)
        weights = np.where(np.isnan(lengths), gaps, lengths).clip(0.1, _LONGEST)
        pitches = performance.pitches[:_NOTES]
        around = np.lib.stride_tricks.sliding_window_view(np.pad(pitches, 4, mode="edge"), 9)
        weights *= np.where(pitches == around.min(axis=1), _BASS, 1)
        # All of the notes may lie a little off the sixteenths.
        offset = float(np.angle(weights @ np.exp(2j * np.pi * STEPS * onsets))) / (
            2 * np.pi * STEPS
        )
        steps = np.rint((onsets - offset) * STEPS).astype(np.int64)
        has_bass = (
            np.mean(np.diff(steps, prepend=-1) == 0) > 0.2
            and np.ptp(np.percentile(pitches, [5, 95])) >= 24
            and not any(instrument.drums for instrument in performance.instruments)
        )
        return cls(np.sqrt(np.bincount(steps - steps[0], weights)), int(steps[0]), bool(has_bass))

    def deny_bar_length(self, bar: float) -> bool:
        """Whether they recur in threes under duple bars, or in fours under triple ones."""
        rival = 4 if bar % 1.5 == 0 else 3
        of_beats = self._recurrence(1)
        own = max(self._recurrence(bar) - of_beats, 0)
        plain = self._recurrence(rival) - of_beats - 2 * own > _PLAIN_RECURRENCE * (
            1.001 - of_beats
        )
        return plain and len(self.weights) >= _FEWEST_QUARTERS * STEPS

    def heavier_place(self, bar: float) -> Fraction:
        """The place in the bar, in quarters, that plainly outweighs its start; or else 0."""
        profile = self._profile(bar)
        plain = profile.max() > _PLAIN_RATIO * profile[0]
        enough = self.has_bass and len(self.weights) >= _FEWEST_QUARTERS * STEPS
        return Fraction(int(profile.argmax()) if plain and enough else 0, STEPS)

    def _profile(self, quarters: float) -> Floats:
        """(sixteenths in `quarters`,) the mean weight at each place in bars of that length."""
        size = max(1, round(quarters * STEPS))
        places = (self.first + np.arange(len(self.weights))) % size
        counts = np.bincount(places, minlength=size)
        return np.asarray(np.bincount(places, self.weights, size) / np.maximum(counts, 1))

    def _recurrence(self, quarters: float) -> float:
        """The share of the weights' variance that bars of this length explain, beyond chance."""
        profile, count = self._profile(quarters), len(self.weights)
        if count <= len(profile) or not self.weights.var():
            return 0.0
        left = self.weights - profile[(self.first + np.arange(count)) % len(profile)]
        return float(1 - (left @ left) / (count - len(profile)) / self.weights.var(ddof=1))
