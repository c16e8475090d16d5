"""Which of a file's time signatures are not the music's own."""

import math
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import Metre, MetreChanges

_FINEST = 8  # a metre changes on a thirty-second
_MOST_BEATS = 24  # as in 24/16
_EARLY = 0.2  # quarters by which a played note may come before its bar line: under a sixteenth


def tidy(metres: MetreChanges) -> MetreChanges:
    """Without changes that change nothing."""
    snapped = {Fraction(round(start * _FINEST), _FINEST): metre for start, metre in metres}
    kept: list[tuple[Fraction, Metre]] = []
    for start, metre in snapped.items():
        if not kept or metre != kept[-1][1] or (start - kept[-1][0]) % metre.bar:
            kept.append((start, metre))
    return tuple(kept)


def lead_in(metres: MetreChanges, first_note: float) -> list[Fraction]:
    """Where the signatures of a count-in and of a pickup begin. `first_note` is in quarters."""
    first = first_note + _EARLY
    begun = max(1, sum(start <= first for start, _ in metres))
    (start, metre), *later = metres[begun - 1 :]
    if later:
        change, following = later[0]
        # A piece in mixed metres may well open with a short bar.
        mixed = metre.numerator > 1 and metre != following and metre in dict(later).values()
        short_bar = change - start <= metre.bar < following.bar
        in_count_in = change - first + 2 * _EARLY < min(metre.bar, following.bar)
        if (short_bar or in_count_in) and not mixed:
            start = change
    return [at for at, _ in metres if at < start]


def unwritten_signatures(metres: MetreChanges, quarters: Floats) -> dict[Fraction, float]:
    """Where a signature begins that no score keeps for long, and its share of the notes."""
    stops = [float(start) for start, _ in metres[1:]] + [math.inf]
    return {
        start: float(np.mean((quarters >= float(start)) & (quarters < stop)))
        for (start, metre), stop in zip(metres, stops, strict=True)
        if (metre.numerator == 1 or metre.numerator > _MOST_BEATS)
        and min(stop, quarters[-1]) - max(float(start), quarters[0]) > 2
        and stop - start > 2 * metre.bar
    }
