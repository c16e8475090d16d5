"""Finds stretches of a timed sequence that return, so that each can correct the others."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.pooling import pool_repeats

_MOST = 4  # repeats that are heeded for each group
_MISMATCH = 0.2  # mean difference of log intervals above which a repeat is timed otherwise
_VARIED = 0.03  # the chance that one step of a repeat has another outcome


class Repeats(NamedTuple):
    groups: Ints  # (groups, _MOST) those that each repeats; -1 for none

    def evidence(self, shares: Singles) -> Singles:
        """(groups, outcomes) log weights, at most 0, from the repeats' probabilities of them.

        Repeats share their faults, so several count as the root of their number.
        """
        found = self.groups >= 0
        rows = np.flatnonzero(found[:, 0])
        scores = np.zeros_like(shares)
        pooled = pool_repeats(
            shares, self.groups[rows], (1 - _VARIED) * found[rows].astype(np.float32)
        )
        scores[rows] = (pooled - pooled.max(axis=1, keepdims=True, initial=-np.inf)) / np.sqrt(
            found[rows].sum(axis=1)
        )[:, None]
        return scores

    def within(self, rows: slice) -> "Repeats":
        groups = self.groups[rows]
        inside = (groups >= rows.start) & (groups < rows.stop)
        return Repeats(-np.sort(-np.where(inside, groups - rows.start, -1), axis=1))


def find_repeats(
    heights: Ints, times: Floats, windows: tuple[tuple[int, int], ...], own: Ints, count: int
) -> Repeats:
    """Among events of these heights, which open the groups `own` of `count` in all.

    Each of `windows` spans the events around one that must rise and fall alike.
    """
    log_gaps = np.log(np.diff(times, prepend=times[0] - 1) + 0.05)
    found = [np.zeros((0, 2), dtype=np.int64)]
    for low, high in windows:
        centres = np.arange(-low, len(heights) - high + 1)
        around = centres[:, None] + np.arange(low, high)
        # Differences, so that a return at another height counts too.
        shapes = np.diff(heights[around], axis=1)
        keys = (shapes + 128) @ 257 ** np.arange(shapes.shape[1])
        order = np.argsort(keys, kind="stable")
        order = order[np.count_nonzero(shapes[order], axis=1) >= (high - low) // 3]
        for step in range(1, _MOST):
            one, other = order[:-step], order[step:]
            same = (keys[one] == keys[other]) & (np.abs(one - other) > (high - low) // 2)
            one, other = one[same], other[same]
            apart = np.abs(log_gaps[around[one, 1:]] - log_gaps[around[other, 1:]])
            same = (apart.mean(axis=1) < _MISMATCH) & (apart[:, -low - 1] < 2.5 * _MISMATCH)
            found.append(own[np.column_stack([centres[one[same]], centres[other[same]]])])
    pairs = np.concatenate(found)
    group, repeat = np.divmod(
        np.unique(np.concatenate([pairs @ [count, 1], pairs @ [1, count]])), count
    )
    order = np.lexsort((np.abs(repeat - group), group))
    rank = np.arange(len(group)) - np.searchsorted(group, group)
    groups = np.full((count, _MOST), -1)
    groups[group[rank < _MOST], rank[rank < _MOST]] = repeat[order][rank < _MOST]
    return Repeats(groups)
