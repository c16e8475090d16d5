"""From pitches as they were sung to the notes that were meant."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.viterbi import viterbi
from rhythmtx.inference.windows import moving_mean

_OFFSETS = np.arange(-0.5, 0.5, 0.025)  # semitones, on a circle
_DRIFT = 0.06  # semitones in a second, as a random walk
_ERROR = 0.16  # semitones by which an amateur misses a note
_WILD = 0.03  # how likely a note is that fits no tuning, beside one that fits
_OPENING = 8  # notes; a singer starts from a given pitch, and drifts later
_NEIGHBOURS = 24  # notes on each side, which tell the scale


def follow_tuning(centres: Floats, seconds: Floats, lengths: Floats) -> Floats:
    """(notes,) semitones above A = 440 Hz. It may drift any distance, but starts within a half."""
    misses = _around(centres[:, None] - _OFFSETS)
    costs = -np.log(np.exp(-0.5 * (misses / _ERROR) ** 2) + _WILD) * _worth(lengths)[:, None]
    moves = 0.5 * (_around(_OFFSETS[:, None] - _OFFSETS) / _DRIFT) ** 2
    gaps = np.diff(seconds) + 0.1
    path = np.unwrap(_OFFSETS[viterbi(costs, lambda note: moves / gaps[note - 1])], period=1)
    return np.asarray(path - np.round(path[:_OPENING].mean()))


def round_to_scale(tuned: Floats, lengths: Floats) -> Ints:
    """The nearest semitone; but between two, the one that the notes around make likelier."""
    nearest = np.rint(tuned).astype(np.int64)
    miss = tuned - nearest
    other = nearest + np.where(miss > 0, 1, -1)
    clear = np.eye(12)[nearest % 12] * (_worth(lengths) * (np.abs(miss) < 0.3))[:, None]
    use = moving_mean(clear, _NEIGHBOURS) + 0.005
    notes = np.arange(len(tuned))
    error = max(1.5 * float(np.median(np.abs(miss))), 0.05) / _worth(lengths)
    against = (0.5 - np.abs(miss)) / np.minimum(error, 0.3) ** 2
    return np.where(
        np.log(use[notes, other % 12] / use[notes, nearest % 12]) > against, other, nearest
    )


def _around(semitones: Floats) -> Floats:
    return np.asarray(semitones - np.rint(semitones))


def _worth(lengths: Floats) -> Floats:
    """A short note is seldom in tune."""
    return np.minimum(lengths / 0.3, 1)
