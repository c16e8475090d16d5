"""Played notes that are written as a sign, as grace notes or as one rolled chord."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools
from rhythmtx.core.score import Sign

ALTERNATED = (1.5, 2, 3, 4)
"""Quarters that a two-note tremolo may last: one value holds each, and no beam leaves it."""


class Embellishment(NamedTuple):
    """Notes are indices into the performance. All have one position, but for `answering` ones."""

    sign: Sign | None  # None for grace notes and rolls
    mains: tuple[int, ...]  # written with a length; several only in a tremolo or a roll
    extras: tuple[int, ...] = ()  # in the order played: grace notes, or those that the sign hides
    struck: float | None = None  # seconds from which the main notes count, if not their own onsets
    delayed: bool = False  # a turn after its main note
    answering: tuple[int, ...] = ()  # the main notes that stand halfway through a two-note tremolo
    roll: int = 0  # 1 for a chord rolled upward, -1 downward


def among_kept(embellishments: Iterable[Embellishment], kept: Bools) -> tuple[Embellishment, ...]:
    """For `performance.keep(kept)`. Extra notes that lose their main note become plain ones."""
    is_kept, index = kept.tolist(), (np.cumsum(kept) - 1).tolist()

    def left(notes: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(index[note] for note in notes if is_kept[note])

    found = (
        each._replace(
            mains=left(each.mains), extras=left(each.extras), answering=left(each.answering)
        )
        for each in embellishments
    )
    return tuple(each for each in found if each.mains and (each.extras or each.sign or each.roll))
