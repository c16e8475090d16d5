"""Features of a hypothesis, from decoding a section's opening under it, and from habit."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.decoding import decode, first_positions
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.metrical import smooth_periods
from rhythmtx.tracking.network import Verdict, eighth_levels
from rhythmtx.tracking.observations import hear, observe
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, Counted, value_class
from rhythmtx.tracking.take import Take

FITS = 7  # features that a trial gives, each 0 for a faultless fit
_RARE = tuple(map(Metre.parse, ("3/8", "3/2", "6/4")))
_SLOW_EIGHTHS = (0.55, 0.75)  # seconds a quarter, over which 6/8 comes to have a waltz's pace
_USUAL_BAR, _USUAL_QUARTER = 2.0, 0.55  # seconds
_FEW_REPEATS = 10  # so many count for half
_BREAK = 12.0  # nats for an incomplete bar, and a quarter of that for a pause


class Trial(NamedTuple):
    opening: dict[int, float]  # the posterior of each position of the first group
    fits: Floats  # (FITS,)


def try_section(take: Take, section: Section) -> Trial:
    """Under a wrong hypothesis, the network may say so. It also bends values to fit, is then less
    sure of them and of the levels, and explains the timing worse.
    """
    heard, counted = hear(take, section), Counted.of(section.metre)
    found = decode(take, [observe(take, section, heard, quick=True)], quick=True)
    path, strict = found.path, take.activations.strict[section.rows].mean()
    ticks, seconds = path.position[0] + path.value.cumsum(), take.groups.seconds[section.rows]
    onsets, first = np.unique(ticks / RESOLUTION, return_index=True)
    due = np.diff(onsets) * smooth_periods(seconds, ticks / RESOLUTION, 6)[first[1:]]
    misses = np.log((np.diff(seconds[first]) + 0.02) / (due + 0.02))  # fingers are 20 ms uneven
    levels = heard.level[path.step, eighth_levels(counted.metre)[path.position // EIGHTH]].sum()
    levels -= _BREAK * (np.count_nonzero(path.cut) + path.paused.sum() / 4)
    fits = [
        levels,
        levels * strict,  # strict time leaves a right hypothesis no excuse
        heard.value[path.step, value_class(path.value)][1:].sum(),
        -2 * np.log1p((misses / 0.08) ** 2 / 3) @ ~path.paused[first[1:]],  # Student's t
        np.log(1.01 - np.exp(heard.verdict[:, Verdict.WRONG])).sum(),
        np.count_nonzero(3 * path.value == 2 * RESOLUTION),  # a lilt is written in compound time
    ]
    ostinato = strict * _ostinato(np.unique(ticks), counted.ticks)
    return Trial(first_positions(found), np.append(np.array(fits) / len(ticks), ostinato))


def _ostinato(onsets: Ints, bar: int) -> float:
    """From -1, up to 0 if the same values return after 1, 2 or 4 bars, under any pitches."""
    ticks, values = onsets[:-1], np.diff(onsets)
    shares = []
    for bars_on in (1, 2, 4):
        due = ticks + bars_on * bar
        later = np.searchsorted(ticks, due)
        inside = later < len(ticks)
        later = later[inside]
        same = (ticks[later] == due[inside]) & (values[later] == values[inside])
        shares.append(same.sum() / (len(later) + _FEW_REPEATS))
    return float(max(shares) ** 2 - 1)


def repeat_features(take: Take, section: Section) -> Floats:
    """Music returns after whole bars, mostly 1, 2, 4 or 8; a figure after one rather than half."""
    seconds = take.groups.seconds[section.rows]
    elapsed = np.cumsum(np.diff(seconds, prepend=0) / section.periods) / float(section.metre.bar)
    lags = []
    for repeats in (take.motifs, take.phrases):
        nearest = repeats.within(section.rows).groups[:, 0]
        lags.append(np.abs(elapsed[nearest] - elapsed)[nearest >= 0])
    square = 0.0
    for near in (each[(each > 0.8) & (each < 10)] for each in lags):
        fits = np.cos(2 * np.pi * np.log2(near))
        whole = np.abs(near - near.round()) < 0.15
        square += np.where(whole, fits.clip(0), fits).sum() / (len(near) + _FEW_REPEATS)
    after_one, after_half = (int(np.sum(np.abs(lags[0] / lag - 1) < 0.1)) for lag in (1, 0.5))
    return np.array([square, (after_one - after_half) / (len(lags[0]) + _FEW_REPEATS)])


def habit_features(take: Take, section: Section) -> Floats:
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
            np.log2(period / _USUAL_QUARTER) ** 2 * take.activations.strict[section.rows].mean(),
        ]
    )
