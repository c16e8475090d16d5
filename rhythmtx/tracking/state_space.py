"""Lays the model's places along a score's ticks, in any metre and through metre changes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.metre import Metre, MetreChanges, bars_through
from rhythmtx.tracking.grid import (
    EIGHTH,
    METRES,
    PLACE_AT,
    PLACE_METRE,
    QUARTER,
    bar_ticks,
    beat_ticks,
    within_limits,
)

_SIMPLE, _COMPOUND = METRES.index(Metre(4, 4)), METRES.index(Metre(12, 8))


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Every array has an entry for each tick, and starts again from the top when it runs out."""

    place: Ints  # see grid.FIRST_PLACE; -1 where no onset may fall
    in_beat: Ints  # ticks since the quarter or dotted quarter began
    beat: Ints  # ticks in that beat
    in_bar: Ints  # ticks since the downbeat
    bar: Ints  # ticks in that bar

    def __len__(self) -> int:
        return len(self.place)

    def restricted(
        self, shortest: int | None, triplets: bool, opening: Fraction | None
    ) -> StateSpace:
        """Without the places that need triplets, or a value under 1/`shortest` of a whole note.

        The `opening` position stays, whatever it needs: the user asked for it.
        """
        step = 4 * QUARTER // (shortest or 32)
        allowed = within_limits(self.in_beat, self.beat, self.in_bar, QUARTER, step, triplets)
        place = np.where(allowed, self.place, -1)
        if opening is not None:
            tick = int(opening * QUARTER)
            place[tick] = self.place[: tick + 1][self.place[: tick + 1] >= 0][-1]
        return replace(self, place=place)

    @property
    def metres(self) -> Ints:
        """The known metres whose places it uses."""
        return np.unique(PLACE_METRE[self.place[self.place >= 0]])


@lru_cache(maxsize=2)
def state_space(metres: MetreChanges, last: Fraction) -> StateSpace:
    """A space that reaches past position `last`, in quarters."""
    bars = bars_through(metres, last)
    starts = [round(start * QUARTER) for start, _ in bars]
    lengths = np.diff(starts, append=starts[-1] + bar_ticks(bars[-1][1]))
    columns = [_bar(metre)[:, :length] for (_, metre), length in zip(bars, lengths, strict=True)]
    return StateSpace(*np.hstack(columns))


def bar_state_space(metre: Metre) -> StateSpace:
    return StateSpace(*_bar(metre).copy())


@cache
def _bar(metre: Metre) -> Ints:
    """(StateSpace's fields, ticks). Each beat of an unknown metre borrows one of 4/4 or 12/8."""
    beats = _beats(metre)
    in_bar = np.arange(bar_ticks(metre))
    if metre in METRES:
        place = PLACE_AT[METRES.index(metre), in_bar]
    else:
        # The last beat leads to a downbeat, and the middle ones are neither first nor last.
        models = [0, *(1 + index % 2 for index in range(len(beats) - 2)), 3][: len(beats)]
        place = np.concatenate(
            [
                PLACE_AT[_COMPOUND, model * 3 * EIGHTH :][:beat]
                if beat > QUARTER
                else PLACE_AT[_SIMPLE, model * QUARTER :][:beat]
                for model, beat in zip(models, beats, strict=True)
            ]
        )
    return np.array([place, *beat_ticks(beats), in_bar, np.full_like(in_bar, len(in_bar))])


def _beats(metre: Metre) -> list[int]:
    if metre.denominator == 8:
        return [int(beat * QUARTER) for beat in metre.beats]
    quarters, rest = divmod(bar_ticks(metre), QUARTER)
    return [QUARTER] * quarters + [rest] * (rest > 0)
