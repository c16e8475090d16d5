"""The values that may lead to each onset group, and their weights, in counted ticks."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.softmax import log_softmax
from rhythmtx.tracking.states import (
    EIGHTH,
    RESOLUTION,
    SLOTS,
    VALUE_CLASSES,
    VALUES,
    value_class,
)

_SIXTEENTH = RESOLUTION // 4
_LONG = 4 * RESOLUTION
_SHORT = np.unique(
    np.concatenate(
        [
            VALUES[VALUES <= _LONG],
            SLOTS,
            EIGHTH - SLOTS,
            [10, 135, 144, 192, 225],
            np.arange(0, _LONG, 30),
            np.arange(0, _LONG, 40),
        ]
    )
)
DISTANCES = np.append(_SHORT, _LONG + _SIXTEENTH * np.arange(1, 49))
"""The last 48 span three bars of sixteenths, and are moved to lie around a long rest's length."""
FIRST_LONG = len(_SHORT)
KINDS = value_class(DISTANCES)
_IN_CLASS = np.eye(VALUE_CLASSES, dtype=np.float32)[KINDS]
_FINENESS = np.log(RESOLUTION // np.gcd(DISTANCES, RESOLUTION), dtype=np.float32)
_LONGEST_PAUSE = 16  # quarters; nobody who plays freely counts a longer one


class Values(NamedTuple):
    offsets: Ints  # (groups,) ticks by which the long distances are moved
    scores: Singles  # (groups, distances) log probabilities by the network
    timing: Singles  # (groups, distances) log likelihoods of the played interval

    def ticks(self, moves: Ints) -> Ints:
        return np.asarray(DISTANCES[moves] + self.offsets * (moves >= FIRST_LONG))


def moved_distances(offsets: Ints) -> Ints:
    """(groups, distances) ticks."""
    return np.asarray(DISTANCES + offsets[:, None] * (np.arange(len(DISTANCES)) >= FIRST_LONG))


def weigh_values(classes: Singles, quarters: Floats, strict: float) -> Values:
    """From the network's (groups, classes) log probabilities and the intervals played, in quarters.

    Values of one class share its probability by their timing, and the plainer ones get more.
    """
    quarters = quarters if strict > 0.5 else np.minimum(quarters, _LONGEST_PAUSE)
    played = RESOLUTION * quarters
    offsets = RESOLUTION * np.maximum((played - _LONG) // RESOLUTION - 7, 0).astype(np.int64)
    # Student's t. A thirty-second of leeway keeps the logarithm of a chord finite.
    misses = np.log((moved_distances(offsets) + 30) / (played[:, None] + 30), dtype=np.float32)
    timing = -2.5 * np.log1p((misses / np.float32(0.17 - 0.11 * strict)) ** 2 / 4)
    within = np.exp(timing - _FINENESS)
    scores = classes[:, KINDS] + np.log(within / (within @ _IN_CLASS)[:, KINDS])
    moved = offsets > 0
    scores[moved, FIRST_LONG:] = classes[moved, -1:] + log_softmax(
        (timing - _FINENESS)[moved, FIRST_LONG:]
    )
    return Values(offsets, scores, timing.astype(np.float32, copy=False))
