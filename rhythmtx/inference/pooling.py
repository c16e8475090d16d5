"""Lets steps that repeat each other share their evidence."""

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Ints
from rhythmtx.inference.softmax import Real


def pool_repeats(ratios: NDArray[Real], repeats: Ints, trust: NDArray[Real]) -> NDArray[Real]:
    """(steps, outcomes) the log evidence of each step's repeats.

    `ratios` (steps, outcomes) are each step's own evidence. `repeats` (steps, most) are
    steps, and `trust` is the probability that each has the same outcome: 0 for an unused entry.
    """
    trust = trust[..., None]
    return np.asarray(np.log(1 - trust + trust * ratios[repeats]).sum(axis=1))
