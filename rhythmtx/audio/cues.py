"""The evidence that a segment is a note, and that a note is struck again.

Each is a logistic regression. `python -m rhythmtx.training.audio.rebuild` prints the coefficients.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.audio.frames import Frames
from rhythmtx.audio.segments import Curve
from rhythmtx.core.arrays import Floats, Ints

NOTE_COEFFICIENTS = (-0.29, 1.4, 0.91, -2.49, -0.04, 1.53, -0.3, 0.32, 0.56, -1.06)
REPEAT_COEFFICIENTS = (
    -7.55,
    1.04,
    2.93,
    -1.43,
    0.11,
    1.49,
    -0.08,
    -1.08,
    -1.35,
    -0.69,
    1.37,
    -1.64,
)

SHORTEST = 5  # frames in a repeated note
_ADJACENT = 3  # frames between segments that still touch
_PARTIALS = (12, 19, 24)  # semitones


def probability(features: Floats, coefficients: tuple[float, ...]) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(features @ coefficients / 2))


def highest(values: Floats, first: int, last: int) -> Floats:
    """For each frame, the maximum from `first` to `last` frames after it."""
    reach = max(abs(first), abs(last))
    windows = sliding_window_view(np.pad(values, reach, "edge"), last - first + 1)
    return np.asarray(windows[reach + first :][: len(values)].max(axis=1))


class Cues:
    def __init__(self, frames: Frames, curve: Curve) -> None:
        self._frames, self._curve = frames, curve
        # Hiss is not tone, so a consonant is a dip however loud it is.
        self.tone = tone = frames.level + 20 * np.log10(np.clip(frames.periodicity, 0.1, 1))
        self._rise = highest(tone, 0, 5) - tone
        self._fall = highest(tone, -5, 0) - tone
        treble = np.maximum(frames.treble, frames.level - 45)
        self._treble_rise = highest(treble, 1, 5) + highest(-treble, -1, 1)
        self._flux = np.log(highest(frames.flux, -2, 3) + 0.3)
        self._rough = highest(np.log(np.clip(1 - frames.periodicity, 1e-3, 1)), -2, 2)
        self._softness = np.minimum(highest(tone, -125, 125) - tone, 50)  # within two seconds

    def of_notes(self, spans: Ints) -> Floats:
        """(segments, features)."""
        frames, curve, (starts, stops) = self._frames, self._curve, spans.T
        centres = np.array([curve.centre(*span) for span in spans])
        held, voicing, softness, explained = np.transpose(
            [
                (
                    curve.weight[own] @ (np.abs(curve.pitch[own] - centre) < 0.35),
                    frames.voicing[own].mean(),
                    self._softness[own].min(),
                    frames.explained[own].max(),
                )
                for own, centre in zip(map(slice, starts, stops), centres, strict=True)
            ]
        )
        touches = starts[1:] - stops[:-1] <= _ADJACENT
        leaps = np.abs(np.diff(centres))
        partial = touches & np.isin(np.rint(leaps), _PARTIALS)
        attack = np.minimum(highest(self._rise, -3, 1)[starts], 12) / 6
        # A scoop leads into its note by a small step, with no new attack.
        leads_in = touches * (leaps < 2.5) * np.maximum(1 - attack[1:], 0)
        short = np.exp(-held / 12)
        nearest = np.minimum(np.r_[12, leaps], np.r_[leaps, 12])
        return np.column_stack(
            [
                np.ones(len(spans)),
                np.log(np.minimum(held, 30) + 1),
                voicing,
                np.maximum(softness - 8, 0) / 10,
                explained,
                attack,
                self._flux[starts],
                short * np.r_[leads_in, 0],
                short * (np.r_[partial, False] | np.r_[False, partial]),
                short * nearest / 12,
            ]
        )

    def of_repeats(self, start: int, stop: int) -> tuple[Ints, Floats]:
        """The frames within a note at which it may be struck again, and (those, features)."""
        own, curve = slice(start, stop), self._curve
        novelty = np.sqrt(self._rise[own] * (self._fall[own] + 1)) + self._frames.flux[own]
        peaks = np.flatnonzero((novelty == highest(novelty, -SHORTEST, SHORTEST)) & (novelty > 1.5))
        peaks = peaks[(peaks >= SHORTEST) & (peaks <= stop - start - SHORTEST)]
        at = start + peaks
        rise, fall = np.log1p(self._rise[at]), np.log1p(self._fall[at])
        bend = np.minimum(np.abs(curve.pitch[own] - curve.centre(start, stop)), 1)
        return at, np.column_stack(
            [
                np.ones(len(at)),
                rise,
                np.minimum(rise, fall),
                rise - np.log1p(np.quantile(self._rise[own], 0.6)),  # beyond the note's own wobble
                np.log1p(np.maximum(self._treble_rise[at], 0)),
                self._flux[at] - np.quantile(self._flux[own], 0.3),
                self._rough[at] - np.quantile(self._rough[own], 0.3),
                highest(bend, -2, 4)[peaks],
                curve.depth[at],
                np.maximum(self._softness[at] - self._rise[at] - 6, 0) / 10,
                np.exp((SHORTEST - peaks) / 4),
                np.exp((SHORTEST - (stop - at)) / 4),
            ]
        )
