"""Readings that a take might be mistaken for, so that the network learns to judge a reading."""

from fractions import Fraction
from functools import cache

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.network import Verdict
from rhythmtx.tracking.states import BARS, Counted

# Odds, roughly as the untold network errs: for each of BARS, and for each factor of the values.
_BAR_ODDS = (1, 1.6, 2, 0.3, 1, 0.25, 0.25, 0.15, 0.12)
_FACTOR_ODDS = {"1": 1, "2": 0.5, "1/2": 0.5, "3/2": 0.12, "2/3": 0.12, "3": 0.03, "1/3": 0.03}
_NESTED_ODDS = 2.5  # for bars that fit into the true ones, or those into them
_USUAL_BAR = (1.9, 0.75)  # seconds, and the spread of their log


def misread(true: Counted, period: float, rng: Generator) -> Counted:
    """`period` is the seconds of a written quarter."""
    readings, odds = _rivals(true)
    seconds = period * np.array([float(each.metre.bar / each.scale) for each in readings])
    odds = odds * np.exp(-0.5 * (np.log(seconds / _USUAL_BAR[0]) / _USUAL_BAR[1]) ** 2)
    return readings[rng.choice(len(readings), p=odds / odds.sum())]


def verdict(told: Counted, true: Counted) -> Verdict:
    ratio = (told.metre.bar / told.scale) / (true.metre.bar / true.scale)
    if ratio == 1 and _first_division(told.metre) == _first_division(true.metre):
        return Verdict.RIGHT if told == true else Verdict.RENAMED
    longer, shorter = (told, true) if ratio > 1 else (true, told)
    in_two = _first_division(longer.metre) == 2
    if ratio in (2, 1 / 2) and in_two and _half_fits(longer.metre, shorter.metre):
        return Verdict.DOUBLED if ratio > 1 else Verdict.HALVED
    return Verdict.WRONG


def _first_division(metre: Metre) -> int:
    return next(parts for parts in (2, 3, 5, 7) if metre.numerator % parts == 0)


def _half_fits(longer: Metre, shorter: Metre) -> bool:
    """Half of 6/8 is in three. Half of 2/4 is one beat, which may be too."""
    parts = _first_division(shorter)
    return parts in {2: (2, 3), 4: (2,), 6: (3,), 12: (2,)}[longer.numerator]


@cache
def _rivals(true: Counted) -> tuple[list[Counted], Floats]:
    odds = {
        Counted(metre, true.scale * Fraction(factor)): bar_odds * factor_odds
        for metre, bar_odds in zip(BARS, _BAR_ODDS, strict=True)
        for factor, factor_odds in _FACTOR_ODDS.items()
    }
    del odds[true]
    nested = np.array([verdict(each, true) is not Verdict.WRONG for each in odds])
    return list(odds), np.array(list(odds.values())) * np.where(nested, _NESTED_ODDS, 1)
