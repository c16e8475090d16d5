"""Groups notes that are too close to be anything but one chord."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.performance import Performance

# Well under the 45 ms between the notes of the fastest runs. Wider chords are the search's to find.
_GAP_SECONDS = 0.028
_SPAN_SECONDS = 0.06


@dataclass(frozen=True, eq=False)
class OnsetGroups:
    """Runs of notes struck at once. Every array has shape (groups,), but for `of_note`."""

    of_note: Ints  # (notes,) each note's group
    first: Ints  # index of its first note
    seconds: Floats  # mean onset
    top: Ints  # highest pitch
    bottom: Ints
    restruck: Bools  # whether it repeats a key of the group before, so cannot join its chord

    def __len__(self) -> int:
        return len(self.first)


def group_onsets(performance: Performance) -> OnsetGroups:
    starts: list[int] = []
    restruck: list[bool] = []
    keys: set[int] = set()
    keys_before: set[int] = set()
    opened = last = -np.inf
    played = zip(
        performance.onsets.tolist(),
        (performance.parts * 128 + performance.pitches).tolist(),
        strict=True,
    )
    for index, (onset, key) in enumerate(played):
        if onset - last > _GAP_SECONDS or onset - opened > _SPAN_SECONDS:
            starts.append(index)
            restruck.append(False)
            keys_before, keys, opened = keys, set(), onset
        restruck[-1] |= key in keys_before
        keys.add(key)
        last = onset
    first = np.array(starts)
    sizes = np.diff(first, append=len(performance))
    return OnsetGroups(
        np.repeat(np.arange(len(first)), sizes),
        first,
        np.add.reduceat(performance.onsets, first) / sizes,
        np.maximum.reduceat(performance.pitches, first),
        np.minimum.reduceat(performance.pitches, first),
        np.array(restruck),
    )
