"""The values that may lead to each onset group, with and without a pause, and their weights."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.tracking.network import Conditioned, Pause
from rhythmtx.tracking.parameters import Powers
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, SIXTEENTH, SLOTS, VALUES, value_class
from rhythmtx.tracking.take import Take

FIRST_PAUSE, _PAUSES = 14, 4  # how many values are tried without a pause, and with one
FIFTH = RESOLUTION // 5

_WHOLE = 4 * RESOLUTION
_TRIED = np.unique(
    np.concatenate(
        [
            *(VALUES, SLOTS, EIGHTH - SLOTS, [10, 135, 144, 192, 225]),
            *(np.arange(0, _WHOLE, step) for step in (30, 40)),
            np.arange(_WHOLE, 3 * _WHOLE, SIXTEENTH),
        ]
    )
)
_FINENESS = np.log(RESOLUTION // np.gcd(_TRIED, RESOLUTION), dtype=np.float32)
_CLASSES = value_class(_TRIED)
_BEFORE_PAUSE = np.array([30, 60, 80, 120, 180, 240, 360, 480, 720, 960, 1440])
_LONGEST = 16  # quarters; nobody who plays freely counts a longer rest
_UNLIKELY = 11.0  # nats behind the likeliest value at which one is not tried
_RUN_SECONDS = (0.06, 0.18)  # between two notes: as in a spread chord, and as in a run
_PAUSE_SECONDS, _PAUSE_SPREAD = 0.7, 0.9  # the median, and the spread of the log
_LEAST_PAUSE = 0.15  # seconds; less is rubato
_EVEN = 1.35  # a quintuplet's longest interval over its shortest; unequal values give 1.5 or more
_GRACE = 0.7  # the chance that a note which looks like a grace note is one


def weigh_values(
    take: Take,
    rows: slice,
    gaps: Floats,
    periods: Floats,
    classes: Singles,
    powers: Powers,
    shortest: int,
    clicked: bool,
) -> tuple[Ints, Singles]:
    """(rows, FIRST_PAUSE) ticks and log weights, from the seconds before each group.

    `classes` are the network's log probabilities. No value is under `shortest` ticks, but 0.
    """
    quarters = gaps / periods if powers.steady > 0.5 else np.minimum(gaps / periods, _LONGEST)
    # The values tried for a long rest are moved on by whole quarters.
    moved = RESOLUTION * (quarters - (2 if clicked else 8)).clip(0).astype(np.int64)
    long, scores = np.flatnonzero(moved), classes[:, _CLASSES]
    scores[long] = np.take_along_axis(classes[long], value_class(_TRIED + moved[long, None]), 1)
    # Student's t. A thirty-second of leeway keeps the logarithm of a chord finite.
    played = np.log(RESOLUTION * quarters + 30, dtype=np.float32)[:, None]
    misses = np.log(_TRIED + 30, dtype=np.float32) - played
    misses[long] = np.log(_TRIED + 30 + moved[long, None]) - played[long]
    timing = -2.5 * np.log1p((misses / np.float32(0.34 - 0.22 * min(powers.steady, 1))) ** 2)
    # The values that share a class share its probability, and the plainer ones get more.
    shared = ((len(VALUES) <= _CLASSES) | (moved > 0)[:, None]) * (timing - _FINENESS)
    fifths, column = in_quintuplets(gaps, periods), np.searchsorted(_TRIED, FIFTH)
    scores[fifths, column] = scores[fifths, column - 3 : column + 2].max(axis=1, initial=-np.inf)
    ranks = scores + shared + timing
    if shortest:
        ticks = _TRIED + moved[:, None]
        ranks[(ticks > 0) & ((ticks < shortest) | (ticks % (shortest // 3) > 0))] = -np.inf
    best = np.argpartition(-ranks, FIRST_PAUSE, axis=1)[:, :FIRST_PAUSE]
    ticks, flat = _TRIED[best] + moved[:, None], best + len(_TRIED) * np.arange(len(best))[:, None]
    ranks, scores, shared, timing = (each.take(flat) for each in (ranks, scores, shared, timing))
    weights = powers.value * scores + shared + powers.interval * timing
    lingering = np.log(RESOLUTION * quarters.clip(1 / 16, 4)[:, None] / ticks.clip(1)).clip(-1, 1)
    weights += np.where(ticks > 0, powers.linger * lingering, _chord(take, rows, gaps, powers))
    weights -= powers.quintuplet * ((ticks == FIFTH) | (2 * ticks == FIFTH))
    least = ranks.max(axis=1, keepdims=True) - (np.inf if shortest else _UNLIKELY)
    return ticks, np.where(ranks > least, weights, -np.inf).astype(np.float32)


def weigh_pauses(
    gaps: Floats, periods: Floats, heard: Conditioned, powers: Powers, marked: Bools
) -> tuple[Ints, Singles, Singles]:
    """Ticks and log weights of the values that a pause may follow, and the weight of no pause.

    Before the `marked` groups there is one for certain.
    """
    extra = gaps[:, None] - periods[:, None] * _BEFORE_PAUSE / RESOLUTION
    possible = extra > np.where(marked, -0.15 * gaps, _LEAST_PAUSE)[:, None]
    log_extra = np.log(extra.clip(_LEAST_PAUSE))
    weights = -0.5 * ((log_extra - np.log(_PAUSE_SECONDS)) / _PAUSE_SPREAD) ** 2 - log_extra
    weights += powers.linger * np.log(1 + extra.clip(0) / (gaps[:, None] - extra)).clip(0, 1)
    weights += powers.value * heard.value[:, value_class(_BEFORE_PAUSE)]
    weights += powers.pause * np.logaddexp(*heard.pause.T[1:])[:, None]
    unpaused = powers.pause * heard.pause[:, Pause.NONE]
    weights = np.where(possible, weights - powers.pause_cost, -np.inf)
    best = np.argpartition(-weights, _PAUSES, axis=1)[:, :_PAUSES]
    weights = np.take_along_axis(weights, best, axis=1)
    weights[(weights < -2 * _UNLIKELY) & ~marked[:, None]] = -np.inf
    unpaused = np.where(marked & possible.any(axis=1), -np.inf, unpaused)
    return _BEFORE_PAUSE[best], weights.astype(np.float32), unpaused.astype(np.float32)


def in_quintuplets(gaps: Floats, periods: Floats) -> Bools:
    """Whether each interval is one of five even ones that fill a beat, between longer ones.

    The network seldom says so, since a hurried beat sounds the same to it.
    """
    found, apart = np.zeros(len(gaps), dtype=np.bool_), np.flatnonzero(gaps > SPAN_SECONDS)
    if len(apart) >= 5:
        fives = sliding_window_view(gaps[apart] / periods[apart], 5)
        even = fives.max(axis=1) < _EVEN * fives.min(axis=1)
        even &= np.abs(np.log(fives.sum(axis=1))) < 0.1
        found[apart] = np.convolve(even, np.ones(5)) > 0
    return found


def after_grace(take: Take, rows: slice, gaps: Floats) -> Bools:
    """Whether the group before is a lone quick step away, and no part of a run."""
    top, bottom = take.groups.top[rows], take.groups.bottom[rows]
    step = np.abs(np.diff(top, prepend=top[0]))
    alone = np.minimum(np.roll(gaps, 1), np.append(gaps[1:], np.inf)) > 2.5 * gaps
    return np.asarray((step >= 1) & (step <= 2) & (gaps < 0.11) & alone & np.roll(top == bottom, 1))


def _chord(take: Take, rows: slice, gaps: Floats, powers: Powers) -> Floats:
    """(rows, 1) log weights of joining the chord before."""
    groups = take.groups
    chance = (
        0.01
        + 0.25 * (1 - len(groups) / len(take.performance))
        + _GRACE * after_grace(take, rows, gaps)
    )
    # A density a second, like the filter's: most spread chords are barely spread, a few are rolled.
    density = 30 * np.exp(-(gaps - 0.03) / 0.025) + 2 * np.exp(-gaps.clip(0, 2) / 0.1)
    weights = powers.steady * np.log(chance * density) - powers.restruck * groups.restruck[rows]
    return np.asarray(weights + powers.spread * np.interp(gaps, _RUN_SECONDS, (1, -1)))[:, None]
