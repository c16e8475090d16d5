"""Checks a pitch against the peaks of the spectrum, and mends slips to another partial."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Singles
from rhythmtx.inference.viterbi import viterbi

_PEAKS = 14
_SHARP = 20  # times the power four bins away; the peaks of noise are blunter
_RATIOS = np.array([1, 2, 3, 1 / 2, 1 / 3, 1 / 4])  # of the true pitch to the one that was found
# Each cost is a share of the peaks' power. A lower pitch explains all that a higher one does.
_OVERRULING = 0.04 * (_RATIOS != 1) - 0.06 * np.log2(_RATIOS)
_OCTAVE_LEAP = 0.25
_WHISTLE, _PURE = 1900, 0.8  # Hz near which swift-f0 stops; share of the power in one peak
_FUNDAMENTAL = 0.01  # a lower pitch with less than this is only the common root of two notes


class Peaks(NamedTuple):
    hertz: Floats  # (frames, peaks)
    shares: Floats  # (frames, peaks) of their power together
    tonal: Floats  # (frames,) their share of all the power

    def explained(self, pitch: Floats, lowest: int) -> tuple[Floats, Floats]:
        """The shares on any partial of a pitch in Hz, and on its `lowest` ones."""
        number = np.rint(self.hertz / pitch[:, None])
        width = np.minimum(6 + 0.035 * self.hertz, 0.2 * pitch[:, None])  # vibrato widens a peak
        own = self.shares * (np.abs(self.hertz - number * pitch[:, None]) < width)
        return own.sum(axis=1), (own * (number <= lowest)).sum(axis=1)


def find_peaks(power: Singles, bin_hertz: float) -> Peaks:
    """From (frames, bins) of a Hann window."""
    padded = np.pad(power, ((0, 0), (4, 4)), "edge")
    below, above = padded[:, 3:-5], padded[:, 5:-3]
    sharp = power > _SHARP * np.minimum(padded[:, :-8], padded[:, 8:])
    lobes = (below + power + above) * (sharp & (power > below) & (power >= above))
    bins = np.argpartition(lobes, -_PEAKS, axis=1)[:, -_PEAKS:]
    powers, lean = (np.take_along_axis(each, bins, axis=1) for each in (lobes, above - below))
    total = powers.sum(axis=1).astype(np.float64)
    return Peaks(
        (bins + lean / (powers + 1e-30)) * bin_hertz,
        powers / (total[:, None] + 1e-30),
        total / (power.sum(axis=1) + 1e-30),
    )


def add_whistles(hertz: Floats, voicing: Floats, peaks: Peaks) -> tuple[Floats, Floats]:
    """Above swift-f0's range, a whistle or piccolo is nearly one peak, which is its pitch."""
    strongest = np.arange(len(hertz)), peaks.shares.argmax(axis=1)
    purity = peaks.shares[strongest] * peaks.tonal
    whistles = (voicing < 0.5) & (peaks.hertz[strongest] > _WHISTLE) & (purity > _PURE)
    return np.where(whistles, peaks.hertz[strongest], hertz), np.where(whistles, purity, voicing)


def mend_slips(hertz: Floats, voicing: Floats, peaks: Peaks) -> Floats:
    """The pitches that best explain the peaks, with few leaps."""
    tried = hertz[:, None] * _RATIOS
    explained, first = np.transpose([peaks.explained(column, 1) for column in tried.T], (1, 2, 0))
    costs = _OVERRULING - explained + ((_RATIOS < 1) & (first < _FUNDAMENTAL))
    costs[voicing < 0.5] = _RATIOS != 1
    octaves = np.log2(tried)
    leaps = np.minimum(np.abs(octaves[1:, None, :] - octaves[:-1, :, None]), 1)
    leaps *= _OCTAVE_LEAP * np.minimum(voicing[1:], voicing[:-1])[:, None, None]
    return np.asarray(hertz * _RATIOS[viterbi(costs, lambda frame: leaps[frame - 1])])
