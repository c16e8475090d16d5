"""Lets the rhythm decide doubtful splits: a repeat or a wobble, a short note or a scoop."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.performance import Origin, Performance
from rhythmtx.core.rhythm import Rhythm

SURE = 0.9
"""An onset that is at least this likely is not put to the rhythm."""

_TIMING = 0.035  # seconds by which a true onset misses its place
_DIVISIONS = 12  # places in a quarter
_OFF_GRID = 0.15  # share of true onsets at no expected place, as in a fermata
_FEWEST = 6  # sure notes that make a rhythm


def settle(performance: Performance, track: Callable[[Performance], Rhythm]) -> Performance:
    """With each doubtful note kept, or joined to the one before it."""
    confidence = performance.confidence
    if performance.origin is not Origin.AUDIO_LINE or confidence is None:
        return performance
    touches = np.r_[False, performance.onsets[1:] <= performance.offsets[:-1]]
    doubtful = touches & (confidence < SURE)
    if not doubtful.any():
        return performance
    odds = confidence[doubtful] / (1 - confidence[doubtful])
    if (~doubtful).sum() >= _FEWEST:
        # The likelier reading is tracked: with its repeats left out, a tune may have no beat.
        likely = ~doubtful | (confidence >= 0.5)
        rhythm = track(_joined(performance, likely))
        odds *= _support(rhythm, performance, doubtful, ~doubtful[likely])
    confidence = confidence.copy()
    confidence[doubtful] = odds / (1 + odds)
    return _joined(replace(performance, confidence=confidence), ~doubtful | (confidence >= 0.5))


def _support(rhythm: Rhythm, notes: Performance, doubtful: Bools, sure: Bools) -> Floats:
    """How much likelier each doubtful onset's time is for a note than for a chance wobble.

    A note is expected between the sure ones around it, on the places in the beat that they all use.
    """
    quarters, seconds = rhythm.quarters[sure], np.r_[notes.onsets[~doubtful], notes.offsets[-1]]
    used = np.bincount(np.rint(quarters * _DIVISIONS).astype(int) % _DIVISIONS, None, _DIVISIONS)
    quarters = np.r_[quarters, quarters[-1] + np.diff(rhythm.tempo_map.to_quarters(seconds[-2:]))]
    support = []
    for onset in notes.onsets[doubtful]:
        around = slice(after := int(np.searchsorted(seconds, onset)) - 1, after + 2)
        first, last = np.rint(quarters[around] * _DIVISIONS).astype(int)
        places = np.arange(first + 1, last)
        shares = used[places % _DIVISIONS] / used.max()
        misses = (
            np.interp(places / _DIVISIONS, quarters[around], seconds[around]) - onset
        ) / _TIMING
        density = shares @ np.exp(-0.5 * misses**2) / (_TIMING * np.sqrt(2 * np.pi))
        support.append(density * np.ptp(seconds[around]) / max(shares.sum(), 1))
    return np.asarray(_OFF_GRID + (1 - _OFF_GRID) * np.array(support))


def _joined(performance: Performance, kept: Bools) -> Performance:
    """Each kept note lasts through those that follow it and are not, at the longest one's pitch."""
    first = np.flatnonzero(kept)
    last = np.r_[first[1:], len(kept)] - 1
    longest = np.lexsort((performance.offsets - performance.onsets, np.cumsum(kept)))[last]
    return replace(
        performance.keep(kept),
        offsets=performance.offsets[last],
        pitches=performance.pitches[longest],
        velocities=np.maximum.reduceat(performance.velocities, first),
    )
