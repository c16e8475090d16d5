"""The state space: metrical positions, the values between them, and the metres.

A position is an eighth of the bar and a slot, or subdivision, within that eighth.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.inference.beam.model import QUARTER
from rhythmtx.inference.windows import nearest_index

RESOLUTION = QUARTER  # 240 ticks hold sixty-fourths, triplets and quintuplets
EIGHTH, SIXTEENTH = RESOLUTION // 2, RESOLUTION // 4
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

    def quarters(self, ticks: int) -> Fraction:
        """Written ones."""
        return Fraction(int(ticks), RESOLUTION) / self.scale

    def position(self, quarters: Fraction) -> int:
        """The state nearest to so many written quarters after a downbeat, in ticks."""
        return int(nearest_slot(np.array(float(quarters * self.scale) * RESOLUTION))) % self.ticks


class StateSpace(NamedTuple):
    """One bar. Arrays have an entry for each tick."""

    state: Ints  # of the nearest position: its eighth times the number of slots, plus its slot
    in_beat: Ints  # ticks since the quarter or dotted quarter began
    beat: Ints  # ticks in that beat

    def allowed(self, shortest: int, triplets: bool) -> Bools:
        """The positions that need no value under `shortest` ticks; 0 sets no limit."""
        ticks, (_, in_beat, beat) = np.arange(len(self.state)), self
        if not shortest:
            return np.isin(ticks % EIGHTH, SLOTS if triplets else SLOTS[SLOTS % SLOTS[1] == 0])
        step = max(shortest, SLOTS[1])
        triplet = step * 4 // 3  # the finest whose notes are no shorter than that
        fits = triplets & ((beat == RESOLUTION) | (4 * triplet < RESOLUTION))
        fits &= (in_beat if 2 * triplet < RESOLUTION else ticks) % triplet == 0
        return np.asarray(
            fits | (in_beat == 0) | ((in_beat % step == 0) & (in_beat + step <= beat))
        )


@lru_cache(maxsize=64)
def state_space(metre: Metre) -> StateSpace:
    """A metre is counted in quarters, unless its unit is an eighth."""
    ticks = np.arange(int(metre.bar * RESOLUTION))
    quarters, rest = divmod(len(ticks), RESOLUTION)
    beats = [RESOLUTION] * quarters + [rest] * (rest > 0)
    if metre.denominator == 8:
        beats = [int(beat * RESOLUTION) for beat in metre.beats]
    in_beat = np.concatenate([np.arange(beat) for beat in beats])
    state = ticks // EIGHTH * len(SLOTS) + SLOT_OF[ticks % EIGHTH]
    return StateSpace(state, in_beat, np.repeat(beats, beats))
