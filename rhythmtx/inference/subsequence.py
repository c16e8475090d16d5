"""The longest common subsequence, a row of its table at a time in the bits of one integer."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rhythmtx.core.arrays import Ints


def common_subsequence(one: Sequence[int], other: Sequence[int]) -> Ints:
    """(pairs, 2) ascending places in `one` and `other`, as early in `other` as they can be."""
    places: dict[int, int] = defaultdict(int)
    for at, item in enumerate(other):
        places[item] |= 1 << at
    # Bit j of row i is clear where other[j] lengthens the best match of one[:i].
    ones = (1 << len(other)) - 1
    rows = [ones]
    for item in one:
        met = rows[-1] & places[item]
        rows.append(((rows[-1] + met) | (rows[-1] - met)) & ones)
    pairs = []
    row, column = len(one), len(other) - 1
    while row and column >= 0:
        if rows[row] >> column & 1:
            column -= 1
            continue
        row -= 1
        if rows[row] >> column & 1:
            pairs.append((row, column))
            column -= 1
    return np.array(pairs[::-1], dtype=np.int64).reshape(-1, 2)
