"""The positions and values that the network and the bar decoder know.

A position is an eighth of the bar and a slot within that eighth. The search with a click has a
coarser grid of its own, in grid.py.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.inference.windows import nearest_index

RESOLUTION = 240  # ticks a quarter: holds sixty-fourths, triplets and quintuplets
EIGHTH = RESOLUTION // 2
SLOTS = np.array([0, 15, 20, 24, 30, 40, 45, 48, 60, 72, 75, 80, 90, 96, 100, 105])
"""Ticks within an eighth that may hold an onset: its eighths, sixths and fifths."""
SLOT_OF = np.abs(np.arange(EIGHTH)[:, None] - SLOTS).argmin(axis=1)

SIGNATURES = tuple(
    Metre.parse(text)
    for text in "2/4 3/4 4/4 2/2 3/8 6/8 9/8 12/8 5/4 7/8 3/2 6/4".split()  # noqa: SIM905
)
"""The time signatures that can be found without being told."""
BARS = tuple(metre for metre in SIGNATURES if metre.denominator > 2 and metre != Metre(6, 4))
"""The kinds of bar that the network can be told. The other signatures are these, rescaled."""
FIRST_EIGHTH = np.cumsum([0, *(int(2 * metre.bar) for metre in BARS)])
"""The network's outputs for the eighths of BARS[m] are FIRST_EIGHTH[m]:FIRST_EIGHTH[m + 1]."""

STYLES = ("pop", "sheet", "song", "line", "piano")
"""Pop melody, lead sheet, art song, one instrumental line, and a whole keyboard texture."""
SUNG_STYLES = STYLES.index("line")  # they come first

PERIODS: Floats = 0.125 * 2 ** (np.arange(30) / 6)  # seconds a quarter: 480 down to 17 a minute
PULSES: Floats = 0.5 * 2 ** (np.arange(30) / 6)
"""Pulses to a quarter, in which the network gives the tempo; see `recurrence.pulse`."""

VALUES = np.array(
    [
        *(0, 15, 20, 24, 30, 40, 45, 48, 60, 80, 90, 120, 150, 160, 180, 210),
        *(240, 300, 320, 360, 420, 480, 540, 600, 660, 720, 840, 960, 1200, 1440),
    ]
)
"""Ticks from one onset to the next that have a class of their own. 0 joins a chord."""
_OTHERS = (RESOLUTION, 4 * RESOLUTION)  # the rest are short, middling or long
VALUE_CLASSES = len(VALUES) + len(_OTHERS) + 1
_CLASS_OF = len(VALUES) + np.searchsorted(_OTHERS, np.arange(VALUES[-1] + 2))
_CLASS_OF[VALUES] = np.arange(len(VALUES))


def value_class(ticks: Ints) -> Ints:
    return np.asarray(_CLASS_OF[np.minimum(ticks, len(_CLASS_OF) - 1)])


def nearest_slot(ticks: Floats) -> Ints:
    eighths, within = np.divmod(ticks, EIGHTH)
    slots = np.append(SLOTS, EIGHTH)
    nearest = slots[nearest_index(slots, within)]
    return np.asarray(eighths.astype(np.int64) * EIGHTH + nearest)


class Counted(NamedTuple):
    """A time signature as the network counts it: 3/2 is 3/4 with every value halved."""

    metre: Metre  # a whole number of eighths, and one of BARS wherever that can be
    scale: Fraction  # counted quarters in a written one

    @classmethod
    def of(cls, written: Metre) -> Counted:
        if written in BARS:
            return cls(written, Fraction(1))
        count = written.numerator
        if written.denominator == 2 and count == 2:
            metre = Metre(4, 4)
        elif written.denominator == 8 and count == 4:
            metre = Metre(2, 4)
        elif count == 24:
            metre = Metre(12, 8)
        elif written.compound or count == 7 or (written.denominator >= 8 and count > 7):
            metre = Metre(count, 8)
        else:
            metre = Metre(count, 4)
        return cls(metre, metre.bar / written.bar)

    @property
    def ticks(self) -> int:
        return int(self.metre.bar * RESOLUTION)

    @property
    def places(self) -> Ints:
        """(slots, eighths) ticks from the downbeat, in the order of the decoder's states."""
        return np.asarray(SLOTS[:, None] + EIGHTH * np.arange(self.ticks // EIGHTH))
