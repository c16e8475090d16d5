"""Random numbers in loops that the compiler can vectorise.

Gibbs sampling spends most of its time on gamma variates. A call to numpy's generators keeps a loop
scalar and makes it several times slower, so the generator is spelled out here.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import inline_kernel, lean_kernel
from rhythmtx.inference.elementary import exp, log

Stream = NDArray[np.uint64]
"""(1,) how many numbers have been drawn, counted from the seed."""

_ONE_BITS = np.float64(1).view(np.uint64)


def seeded_stream(seed: tuple[int, ...]) -> Stream:
    sequence = np.random.SeedSequence([part % 2**64 for part in seed])
    return np.asarray(sequence.generate_state(1, np.uint64), dtype=np.uint64)


@inline_kernel
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    stream[0] += np.uint64(1)
    return _uniform_at(stream[0])


@lean_kernel
def draw_gammas(
    shapes: Floats, stream: Stream, variates: Floats, log_factors: Floats, work: Floats, cells: Ints
) -> None:
    """Gamma variates, each as `variates` times the exponential of `log_factors`.

    A variate of shape a is one of shape a + 1 times uniform ** (1 / a), which would underflow. The
    first comes by Cheng's rejection method GB, in rounds. `cells` and `work` (2, shapes) are spare.
    """
    pending, count = np.uint64(len(shapes)), stream[0]
    for i in range(pending):
        log_factors[i] = log(_uniform_at(count + i)) / shapes[i]
        work[0, i], cells[i] = shapes[i] + 1, i
    count += pending
    while pending:
        for i in range(pending):
            shape, root = work[0, i], math.sqrt(2 * work[0, i] - 1)
            first, second = _uniform_at(count + i), _uniform_at(count + pending + i)
            log_ratio = log(first / (1 - first)) / root
            variate = shape * exp(log_ratio)
            fit = shape + (shape + root) * log_ratio - variate
            work[1, i] = variate if fit >= log(4 * first * first * second) else 0.0
        count += pending + pending
        rejected = np.uint64(0)
        for i in range(pending):
            variates[np.uint64(cells[i])] = work[1, i]
            cells[rejected], work[0, rejected] = cells[i], work[0, i]
            rejected += np.uint64(work[1, i] == 0)
        pending = rejected
    stream[0] = count


@inline_kernel
def _uniform_at(count: np.uint64) -> float:
    """SplitMix64, whose numbers depend on their count alone."""
    bits = count * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    mantissa = ((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) | np.uint64(1)
    return float(np.uint64(mantissa | _ONE_BITS).view(np.float64) - 1)
