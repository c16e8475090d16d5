"""The evidence that a stretch of one pitch is a note, and that a note is struck again.

Each is a logistic regression. `python -m rhythmtx.training.audio.rebuild` prints the coefficients.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.audio.frames import Frames
from rhythmtx.audio.segments import Curve
from rhythmtx.core.arrays import Floats, Ints

NOTE_COEFFICIENTS = (-3.45, 1.44, 2.45, -1.74, 1.09, -0.5, -0.8, -0.59, -5.37, -1.06, -3.58, -2.55)
REPEAT_COEFFICIENTS = (
    -6.91,
    2.05,
    -0.52,
    1.59,
    1.94,
    -0.35,
    -1.25,
    1.74,
    -1.38,
    -1.4,
    -1.09,
    -3.94,
)

_APART = 4  # frames; repeats come further apart than this
ADJACENT = 3  # frames between stretches that still touch
_WIDEST_GLIDE = 3.3  # semitones
_DYNAMICS = 10  # dB by which a soft passage may lie under a loud one at no cost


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
        # Hiss is not tone, so a consonant is a dip however loud it is. All of these are in dB.
        self.tone = tone = frames.level + 20 * np.log10(np.clip(frames.periodicity, 0.1, 1))
        self._rise = highest(tone, 0, 5) - tone
        self.dip = dip = np.minimum(self._rise, highest(tone, -5, 0) - tone)
        self._kink = highest(np.abs(np.gradient(np.gradient(tone))), -3, 3)
        self._step = np.clip(highest(tone, 3, 10) - highest(tone, -10, -3), -6, 6)
        self._flux = highest(frames.flux, -2, 3)
        self.attack = np.minimum(highest(self._rise, -3, 1), 20)
        # Vibrato brings a dip in each cycle.
        cycles = np.maximum(highest(dip, -14, -8), highest(dip, 8, 14))
        self._tremolo = np.minimum(cycles, dip) * np.minimum(curve.depth / 0.3, 1)
        # Beside the two seconds around it; or, where no one plays, beside the take's usual level.
        around = np.maximum(highest(tone, -125, 125), np.quantile(tone, 0.95) - _DYNAMICS)
        self._softness = np.minimum(around - tone, 50)

    def of_notes(self, spans: Ints) -> Floats:
        """(stretches, features)."""
        frames, curve, (starts, stops) = self._frames, self._curve, spans.T
        centres = np.array([curve.centre(*span) for span in spans])
        held, trend, voicing, softness = np.transpose(
            [
                (
                    curve.weight[own] @ (np.abs(curve.pitch[own] - centre) < 0.35),
                    np.median(np.diff(curve.pitch[own])) if own.stop > own.start + 1 else 0,
                    frames.voicing[own].mean(),
                    self._softness[own].min(),
                )
                for own, centre in zip(map(slice, starts, stops), centres, strict=True)
            ]
        )
        # These describe the boundary between each stretch and the next.
        touches, leaps = starts[1:] - stops[:-1] <= ADJACENT, np.diff(centres)
        glides = touches * (np.abs(leaps) < _WIDEST_GLIDE) * np.exp(-self.attack[starts[1:]] / 4)
        between_keys = np.abs(leaps - np.rint(leaps))
        ratio = np.log((held[1:] + 1) / (held[:-1] + 1))

        short = np.exp(-held / 12)
        scoop = np.r_[glides * (leaps > 0), 0]
        fall = np.r_[0, glides * (leaps < 0)] * np.r_[~touches, True]
        return np.column_stack(
            [
                np.ones(len(spans)),
                np.log(np.minimum(held, 30) + 1),
                voicing,
                np.maximum(softness - 8, 0) / 10,
                np.log1p(self.attack[starts]),
                np.minimum(np.abs(trend), 0.2) * 10,
                scoop * np.clip(np.r_[ratio, 0], 0, 2),
                scoop * np.clip(trend, -0.1, 0.1) * 10,
                fall * short,
                scoop * np.r_[np.maximum(1 - leaps, 0), 0],
                np.minimum(np.r_[0.5, between_keys], np.r_[between_keys, 0.5]),
                scoop * short * np.minimum(self.attack[starts], 6) / 6,
            ]
        )

    def of_repeats(self, start: int, stop: int) -> tuple[Ints, Floats]:
        """The frames within a note at which it may be struck again, and (those, features)."""
        own, curve = slice(start, stop), self._curve
        novelty = np.sqrt(self._rise[own] * (self.dip[own] + 1)) + self._frames.flux[own]
        peaks = np.flatnonzero((novelty == highest(novelty, -_APART, _APART)) & (novelty > 1.5))
        peaks = peaks[(peaks > _APART) & (peaks < stop - start - _APART)]
        at = start + peaks
        bend = np.minimum(np.abs(curve.pitch[own] - curve.centre(start, stop)), 1)
        wobble = np.median(np.abs(np.diff(self.tone[own], prepend=self.tone[start])))
        return at, np.column_stack(
            [
                np.ones(len(at)),
                np.log(highest(self.dip[own], -2, 1)[peaks] + 0.3),
                np.log1p(self._rise[at]),
                np.log(self._kink[at] + 0.05),
                np.log(self._flux[at] + 0.3),
                self._step[at] / 3,
                np.full(len(at), np.log(wobble + 0.03)),
                np.full(len(at), np.log1p(np.quantile(self._rise[own], 0.6))),  # many repeats
                np.log1p(self._tremolo[at]),
                highest(bend, -2, 4)[peaks],
                np.maximum(self._softness[at] - self._rise[at] - 6, 0) / 10,
                np.exp((_APART - (stop - at)) / 4),  # the next note's attack, not this one's
            ]
        )
