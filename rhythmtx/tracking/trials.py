"""Signs that a reading of a section is the right one. `Weights.reading_odds` weighs them."""

from functools import partial

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import Metre
from rhythmtx.tracking import bars
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.metrical import smooth_periods
from rhythmtx.tracking.network import Verdict, eighth_levels
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, value_class

FITS = 7  # signs that a trial gives, each 0 for a faultless fit
_RARE = tuple(map(Metre.parse, ("3/8", "3/2", "6/4")))
_SLOW_EIGHTHS = (0.55, 0.75)  # seconds a quarter, over which 6/8 comes to have a waltz's pace
_USUAL_BAR, _USUAL_QUARTER = 2.0, 0.55  # seconds
_FEW_REPEATS = 10  # so many count for half


def tried(observed: Observations, section: Section) -> tuple[Barring, Floats]:
    """The decoding, and how well it fits.

    Told a wrong reading, the network may say so. It also bends values to fit, is then less sure of
    them and of the levels, and explains the timing worse.
    """
    return observed.remember(("tried", section.key), partial(_trial, observed, section))


def _trial(observed: Observations, section: Section) -> tuple[Barring, Floats]:
    barring = bars.find_bars(observed, section, quick=True)
    told, groups = barring.evidence.told, np.arange(len(barring.ticks))
    seconds, quarters = observed.groups.seconds[section.rows], barring.ticks / RESOLUTION
    onsets, first = np.unique(quarters, return_index=True)
    due = np.diff(onsets) * smooth_periods(seconds, quarters, 6)[first[1:]]
    misses = np.log((np.diff(seconds[first]) + 0.02) / (due + 0.02))  # fingers are 20 ms uneven
    levels = told.level[
        groups, eighth_levels(barring.counted.metre)[barring.places // EIGHTH]
    ].sum()
    levels -= observed.prior.weights.cut * np.count_nonzero(barring.cuts)
    values = np.diff(barring.ticks)
    signs = [
        levels,
        levels * barring.evidence.strict,  # strict time leaves a right reading no excuse
        told.value[groups[1:], value_class(values)].sum(),
        -2 * np.log1p((misses / 0.08) ** 2 / 3).sum(),  # Student's t
        np.log(1.01 - np.exp(told.verdict[:, Verdict.WRONG])).sum(),
        np.count_nonzero(3 * values == 2 * RESOLUTION),  # a lilt is written in compound time
    ]
    return barring, np.append(np.array(signs) / len(groups), _ostinato(barring))


def _ostinato(barring: Barring) -> float:
    """From -1, up to 0 if the same values return after 1, 2 or 4 bars, under any pitches."""
    onsets = np.unique(barring.ticks)
    ticks, values = onsets[:-1], np.diff(onsets)
    shares = []
    for bars_on in (1, 2, 4):
        due = ticks + bars_on * barring.counted.ticks
        later = np.searchsorted(ticks, due)
        inside = later < len(ticks)
        later = later[inside]
        same = (ticks[later] == due[inside]) & (values[later] == values[inside])
        shares.append(same.sum() / (len(later) + _FEW_REPEATS))
    return float((max(shares) ** 2 - 1) * barring.evidence.strict)


def repeat_signs(observed: Observations, section: Section) -> Floats:
    """Music returns after whole bars, mostly 1, 2, 4 or 8; a figure after one rather than half."""
    seconds = observed.groups.seconds[section.rows]
    elapsed = np.cumsum(np.diff(seconds, prepend=0) / section.periods) / float(section.metre.bar)
    lags = []
    for repeats in (observed.motifs, observed.phrases):
        nearest = repeats.within(section.rows).groups[:, 0]
        lags.append(np.abs(elapsed[nearest] - elapsed)[nearest >= 0])
    square = 0.0
    for near in (each[(each > 0.8) & (each < 10)] for each in lags):
        fits = np.cos(2 * np.pi * np.log2(near))
        whole = np.abs(near - near.round()) < 0.15
        square += np.where(whole, fits.clip(0), fits).sum() / (len(near) + _FEW_REPEATS)
    after_one, after_half = (int(np.sum(np.abs(lags[0] / lag - 1) < 0.1)) for lag in (1, 0.5))
    return np.array([square, (after_one - after_half) / (len(lags[0]) + _FEW_REPEATS)])


def habit_signs(observed: Observations, section: Section) -> Floats:
    """What editors may like more or less than the network's training scores do."""
    metre, period = section.metre, float(np.median(section.periods))
    slow = np.interp(period, _SLOW_EIGHTHS, (0, 1))
    return np.array(
        [
            metre == Metre(2, 4),
            metre == Metre(3, 4),
            metre in _RARE,
            metre.compound * (1 - slow),
            metre.compound * slow,
            np.log2(float(metre.bar) * period / _USUAL_BAR),
            np.log2(period / _USUAL_QUARTER) ** 2 * observed.untold.strict[section.rows].mean(),
        ]
    )
