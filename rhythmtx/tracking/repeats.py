"""Finds passages that a take repeats, by pitch, so that each can correct the others."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.chords import OnsetGroups

_WINDOWS = ((-3, 3), (-6, 1), (-1, 5))  # groups around a step that must have the same pitches
_NEIGHBOURS = 3  # occurrences on each side that are heard
_MISMATCH = 0.2  # mean difference of log intervals above which a repeat has another rhythm
_VARIED = 0.03  # the chance that one step of a repeat is written otherwise
_TRUST = 0.7


def find_twins(groups: OnsetGroups, times: Floats) -> Ints:
    """(pairs, 2): groups reached by the same step of the same tune, in both orders."""
    count = len(groups)
    log_gaps = np.log(np.diff(times, prepend=times[0] - 1) + 0.05)
    found = [np.zeros((0, 2), dtype=np.int64)]
    for low, high in _WINDOWS:
        centres = np.arange(-low, count - high + 1)
        windows = centres[:, None] + np.arange(low, high)
        # Intervals, not pitches, so that a sequence or a transposed verse counts too.
        tunes = np.diff(groups.top[windows], axis=1)
        keys = (tunes + 128) @ 257 ** np.arange(tunes.shape[1])
        order = np.argsort(keys, kind="stable")
        order = order[np.count_nonzero(tunes[order], axis=1) >= 2]
        for step in range(1, _NEIGHBOURS + 1):
            one, other = order[:-step], order[step:]
            apart = np.abs(log_gaps[windows[one, 1:]] - log_gaps[windows[other, 1:]])
            same = (keys[one] == keys[other]) & (apart.mean(axis=1) < _MISMATCH)
            same &= (np.abs(one - other) > 3) & (apart[:, -low - 1] < 2.5 * _MISMATCH)
            found.append(np.column_stack([centres[one[same]], centres[other[same]]]))
    pairs = np.concatenate(found)
    codes = np.unique(np.concatenate([pairs @ [count, 1], pairs @ [1, count]]))
    return np.column_stack(np.divmod(codes, count))


def twin_scores(twins: Ints, marginals: Singles) -> Singles:
    """(groups, values) log weights, from what each group's twins have in `marginals`."""
    scores = np.zeros_like(marginals)
    if len(twins):
        listeners, first, count = np.unique(twins[:, 0], return_index=True, return_counts=True)
        said = np.log(marginals + np.float32(_VARIED))
        scores[listeners] = np.add.reduceat(said[twins[:, 1]], first) / np.sqrt(count)[:, None]
    return np.asarray(_TRUST * (scores - scores.max(axis=1, keepdims=True)))
