"""How often each pitch class sounds in a key."""

import numpy as np

from rhythmtx.core.arrays import Floats

# Rough shares of the semitones above a tonic: the triad, then the scale, then the rest.
_MAJOR = (20, 0.5, 13, 0.7, 16, 10, 1.3, 18, 0.8, 10, 1, 8)
_MINOR = (20, 0.8, 11, 15, 0.9, 10, 1, 19, 8, 2, 6, 5)

_SHARES = np.array([[np.roll(mode, tonic) for tonic in range(12)] for mode in (_MAJOR, _MINOR)])
LOG_PROFILES: Floats = np.log(_SHARES / _SHARES.sum(axis=2, keepdims=True))
"""(major or minor, tonic, pitch class) log probabilities, with C as 0."""
