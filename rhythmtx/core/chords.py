"""Groups notes that are too close to be anything but one chord."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.performance import Performance

# Well under the 45 ms between the notes of the fastest runs. Wider chords are a model's to find.
GAP_SECONDS = 0.02
SPAN_SECONDS = 0.045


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


def group_onsets(
    performance: Performance,
    gap: float = GAP_SECONDS,
    span: Floats | float = SPAN_SECONDS,
    breaks: Collection[int] = (),
) -> OnsetGroups:
    """A note joins a group within `gap` seconds of its last note and `span` of its first.

    `span` may have a value for each note, which holds where that note opens the group. The
    notes in `breaks` open one whatever their timing.
    """
    onsets = performance.onsets
    spans = np.broadcast_to(span, len(onsets)).tolist()
    starts = []
    opened = last = -np.inf
    reach = 0.0
    for index, onset in enumerate(onsets.tolist()):
        if onset - last > gap or onset - opened > reach or index in breaks:
            starts.append(index)
            opened, reach = onset, spans[index]
        last = onset
    first = np.array(starts)
    sizes = np.diff(first, append=len(onsets))
    of_note = np.repeat(np.arange(len(first)), sizes)
    struck = (performance.parts * 128 + performance.pitches) * (len(first) + 1) + of_note
    return OnsetGroups(
        of_note,
        first,
        np.add.reduceat(onsets, first) / sizes,
        np.maximum.reduceat(performance.pitches, first),
        np.minimum.reduceat(performance.pitches, first),
        np.logical_or.reduceat(np.isin(struck - 1, struck), first),
    )
