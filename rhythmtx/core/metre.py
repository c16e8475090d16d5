"""Time signatures."""

from __future__ import annotations

import math
import re
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from rhythmtx.core.errors import SettingError

DENOMINATORS = (1, 2, 4, 8, 16, 32)
MAX_NUMERATOR = 64


@dataclass(frozen=True, order=True)
class Metre:
    """A time signature. Lengths are in quarter notes."""

    numerator: int
    denominator: int

    def __post_init__(self) -> None:
        if not 1 <= self.numerator <= MAX_NUMERATOR or self.denominator not in DENOMINATORS:
            raise SettingError(
                f"{self} is not a time signature: it needs 1 to {MAX_NUMERATOR} above, "
                "and 1, 2, 4, 8, 16 or 32 below"
            )

    @classmethod
    def parse(cls, text: str) -> Metre:
        match = re.fullmatch(r"\s*([0-9]{1,4})\s*/\s*([0-9]{1,4})\s*", text)
        if not match:
            raise SettingError(f"{text!r} is not a time signature: write it like 3/4")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"

    @cached_property
    def bar(self) -> Fraction:
        return Fraction(4 * self.numerator, self.denominator)

    @property
    def compound(self) -> bool:
        """Whether beats divide in three. 3/8 counts, as one dotted beat; 3/4 does not."""
        return self.numerator % 3 == 0 and (self.numerator > 3 or self.denominator >= 8)

    @cached_property
    def beats(self) -> tuple[Fraction, ...]:
        """The lengths of a bar's beats. Odd bars of eighths end long: 7/8 is 2+2+3."""
        unit = Fraction(4, self.denominator)
        if self.compound:
            return (3 * unit,) * (self.numerator // 3)
        if self.denominator < 8 or self.numerator < 4:
            return (unit,) * self.numerator
        pairs, odd = divmod(self.numerator, 2)
        return (2 * unit,) * (pairs - 1) + ((2 + odd) * unit,)


COMMON_TIME = Metre(4, 4)

MetreChanges = tuple[tuple[Fraction, Metre], ...]
"""(position in quarters, metre), ascending from position 0. Each change opens a bar."""


def bars_through(metres: MetreChanges, last: Fraction) -> list[tuple[Fraction, Metre]]:
    """The start and metre of each bar, up to the one that holds position `last`.

    A change that falls inside a bar cuts that bar short.
    """
    bars = []
    for index, (start, metre) in enumerate(metres):
        stop = metres[index + 1][0] if index + 1 < len(metres) else last + 1
        while start < stop and start <= last:
            bars.append((start, metre))
            start += metre.bar
    return bars


def bar_at(metres: MetreChanges, position: Fraction) -> tuple[Fraction, Metre]:
    """The start and metre of the bar that holds `position`."""
    start, metre = metres[max(bisect(metres, position, key=lambda change: change[0]) - 1, 0)]
    return position - (position - start) % metre.bar, metre


def without_repeats(metres: MetreChanges) -> MetreChanges:
    return tuple(one for at, one in enumerate(metres) if not at or one[1] != metres[at - 1][1])


def whole_bars(lines: Mapping[Fraction, Metre]) -> MetreChanges:
    """From bar lines and the metres that they open. A bar that one cuts short gets a signature."""
    changes = dict(lines)
    for (start, metre), (stop, _) in pairwise(sorted(lines.items())):
        if odd := (stop - start) % metre.bar:
            changes[stop - odd] = metre_of_length(odd, metre)
    return without_repeats(tuple(sorted(changes.items())))


def metre_of_length(quarters: Fraction, around: Metre) -> Metre:
    """The signature for one odd bar, in the unit of its neighbours if that divides it."""
    unit = next(
        u for u in (max(around.denominator, 4), 8, 16, 32) if u == 32 or (quarters * u) % 4 == 0
    )
    return Metre(min(max(math.ceil(quarters * unit / 4), 1), MAX_NUMERATOR), unit)
