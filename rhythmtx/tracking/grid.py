"""The positions that the default model can write, and the metres that it knows."""

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.inference.beam.search import TICKS
from rhythmtx.tracking.states import STYLES as STYLES
from rhythmtx.tracking.states import SUNG_STYLES as SUNG_STYLES

QUARTER = TICKS
EIGHTH, SIXTEENTH = QUARTER // 2, QUARTER // 4
EIGHTH_SLOTS = np.array([0, 3, 4, 6, 8, 9])
"""Ticks within an eighth that may hold an onset: thirty-seconds and sixteenth triplets."""

METRES = tuple(map(Metre.parse, ("2/4", "3/4", "4/4", "2/2", "3/8", "6/8", "9/8", "12/8")))


def bar_ticks(metre: Metre) -> int:
    return int(metre.bar * QUARTER)


BAR_TICKS = np.array([bar_ticks(metre) for metre in METRES])
_SLOTS_IN_BAR = BAR_TICKS // EIGHTH * len(EIGHTH_SLOTS)
FIRST_PLACE = np.concatenate([[0], np.cumsum(_SLOTS_IN_BAR)])
"""A place is a metre and a slot in its bar. Metre m owns FIRST_PLACE[m]:FIRST_PLACE[m + 1]."""
PLACES = int(FIRST_PLACE[-1])
PLACE_METRE = np.repeat(np.arange(len(METRES)), _SLOTS_IN_BAR)
PLACE_TICK = np.concatenate(
    [(np.arange(0, bar, EIGHTH)[:, None] + EIGHTH_SLOTS).ravel() for bar in BAR_TICKS]
)
PLACE_AT = np.full((len(METRES), BAR_TICKS.max()), -1)
"""(metre, tick in bar) -> place, or -1 between slots."""
PLACE_AT[PLACE_METRE, PLACE_TICK] = np.arange(PLACES)
PLACE_BEAT = np.array([3 * EIGHTH if metre.compound else QUARTER for metre in METRES])[PLACE_METRE]
"""(places,) ticks in the quarter or dotted quarter that the metre is counted in."""

BEAT_SLOTS = 5 * len(EIGHTH_SLOTS)
PLACE_SLOT = np.asarray(
    PLACE_AT[0, PLACE_TICK % PLACE_BEAT] + (PLACE_BEAT > QUARTER) * 2 * len(EIGHTH_SLOTS)
)
"""(places,) the slot within the beat: a quarter's twelve, then a dotted quarter's eighteen."""

LONGEST = 6 * QUARTER
"""Values of this many ticks or more share one probability."""

COMMON_VALUES = np.array([0, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 36, 42, 48, 72, 96])
VALUE_KINDS = len(COMMON_VALUES) + 2
VALUE_KIND = np.where(np.arange(LONGEST + 1) < 2 * QUARTER, VALUE_KINDS - 2, VALUE_KINDS - 1)
"""Ticks -> one of the common values, another short one, or another long one. 0 is a chord."""
VALUE_KIND[COMMON_VALUES] = np.arange(len(COMMON_VALUES))


def on_grid(ticks: Ints) -> Bools:
    return np.asarray(PLACE_AT[0, ticks % EIGHTH] >= 0)


def beat_ticks(beats: list[int]) -> Ints:
    """(2, ticks) how far each tick is into its beat, and that beat's length."""
    return np.array([np.concatenate([np.arange(beat) for beat in beats]), np.repeat(beats, beats)])


def within_limits(
    in_beat: Ints, beat: Ints, in_bar: Ints, quarter: int, step: int, triplets: bool
) -> Bools:
    """Marks the places that need no value under `step`. All are in ticks, so many a `quarter`."""
    triplet = step * 4 // 3  # the finest whose notes are no shorter than that
    fits = triplets & ((beat == quarter) | (4 * triplet < quarter))
    fits &= (in_beat if 2 * triplet < quarter else in_bar) % triplet == 0
    return np.asarray(fits | (in_beat == 0) | ((in_beat % step == 0) & (in_beat + step <= beat)))
