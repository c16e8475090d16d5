"""Which chords were strummed, and which way."""

from collections.abc import Sequence

import numpy as np

from rhythmtx.core.arrays import Floats

_FEWEST_STRINGS = 3
_PLAINLY_STRUMMED = 5  # strings; so many fall in order by chance once in sixty chords
_FASTEST = 0.003  # seconds from one string to the next
_HABIT = 0.6  # share of the chords; plucked ones of three notes fall in order a third of the time


def find_strums(chords: Sequence[Sequence[Floats]]) -> list[str]:
    """Each chord's stroke: "down", "up" or "".

    A chord is its onsets in seconds, in each order that a down stroke may take: by string, and by
    pitch, which differ on a ukulele.
    """
    strokes = [next(filter(None, map(_stroke, orders)), "") for orders in chords]
    sizes = [len(orders[0]) for orders in chords]
    habit = sum(map(bool, strokes)) >= _HABIT * sum(size >= _FEWEST_STRINGS for size in sizes)
    return [
        stroke if habit or size >= _PLAINLY_STRUMMED else ""
        for stroke, size in zip(strokes, sizes, strict=True)
    ]


def _stroke(onsets: Floats) -> str:
    if len(onsets) >= _FEWEST_STRINGS:
        steps = np.diff(onsets)
        # Uneven strings may swap two neighbours, but the whole must clearly run one way.
        if abs(steps.sum()) >= max(_FASTEST * len(steps), 0.75 * np.abs(steps).sum()):
            return "down" if steps.sum() > 0 else "up"
    return ""
