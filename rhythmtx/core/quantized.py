"""Recognises a file that is already quantized."""

from __future__ import annotations

import math

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings

_DIVISIONS = np.array([1, 2, 3, 4, 6, 8, 5, 12, 16, 7, 10, 9, 24, 32, 14, 20, 11, 13, 15])
_EVERYDAY = np.array([1, 2, 3, 4, 6, 8, 12, 16])
_PLAIN = np.array([1, 2, 3, 4, 6, 8])
_FINE = 192  # ticks a quarter, from which a tick is far less than any player's error
_SELDOM_HIT = 48  # ticks a step, at which one played note in 16 falls within a tick of one
_TOLD_APART = 4  # ticks a step; below that, a slightly late note hits the next one exactly
# A file with most beats right to so short a tick is quantized, so its other beats are odd tuplets.
_MOSTLY, _BEYOND_PLAYING = 0.85, 0.0065  # a share of the beats; seconds, under a player's error
_COINCIDENCE = 0.02  # the greatest chance that playing fits as well by luck


def exact_ticks(performance: Performance, settings: Settings) -> tuple[Ints, int] | None:
    """Each note's tick and the ticks a quarter, if every onset lies on a division of its beat.

    None also if the user's limits forbid a division that the file uses.
    """
    click = performance.click
    if click is None:
        return None
    quarters = click.tempo_map.to_quarters(performance.onsets)
    # Programs round a tuplet to a tick or cut it down to one, and some lose a tick anywhere.
    slack = (
        1.01 if click.resolution >= _FINE else np.where(click.resolution % _DIVISIONS, 0.99, 0.01)
    )
    tolerance = min(1.01 / click.resolution, 0.011)
    _, first, beat_of = np.unique(
        np.floor(quarters + tolerance), return_index=True, return_inverse=True
    )
    steps, step_ticks = quarters[:, None] * _DIVISIONS, click.resolution / _DIVISIONS
    misses = np.maximum.reduceat(np.abs(steps - steps.round()), first) * step_ticks  # ticks
    distinct = np.diff(quarters, prepend=-1) > 2 * tolerance
    # Any tick is near some fine division, so a beat must show more than that.
    telling = (
        np.isin(_DIVISIONS, _PLAIN)
        | (step_ticks >= _SELDOM_HIT)
        | ((step_ticks >= _TOLD_APART) & (misses < 0.01))
        | (2 * np.add.reduceat(distinct, first, dtype=np.int64)[:, None] > _DIVISIONS)
    )
    fits = (misses <= slack) & telling
    told = fits.any(axis=1)
    tick_seconds = np.ptp(performance.onsets) / max(np.ptp(quarters) * click.resolution, 1)
    if told.mean() >= _MOSTLY and tick_seconds <= _BEYOND_PLAYING:
        fits[~told] = misses[~told] <= 1.01
    if not fits.any(axis=1).all():
        return None
    divisions = _DIVISIONS[fits.argmax(axis=1)]
    # Fifths throughout are an even pulse under a wrong tempo, not quintuplets.
    if np.isin(divisions, _EVERYDAY).mean() < 0.5 and not _accents_the_beat(quarters, first):
        return None
    # Nor are odd tuplets usual in which most notes are missing: those are swung sixteenths.
    sparse = 2 * np.add.reduceat(distinct, first, dtype=np.int64) <= divisions
    if np.mean(sparse & ~np.isin(divisions, _EVERYDAY)) > 0.3:
        return None
    window = max(2 * tolerance, 1 / click.resolution)
    luck = np.log(np.minimum(2 * divisions[beat_of][distinct] * window, 1)).sum()
    if luck > np.log(_COINCIDENCE) or not _obeys(divisions, settings):
        return None
    resolution = math.lcm(24, *np.unique(divisions).tolist())
    own = divisions[beat_of]
    return np.round(quarters * own).astype(np.int64) * (resolution // own), resolution


def _accents_the_beat(quarters: Floats, first: Ints) -> bool:
    return bool(np.mean(np.abs(quarters[first] - quarters[first].round()) < 0.02) > 0.8)


def _obeys(divisions: Ints, settings: Settings) -> bool:
    if not settings.triplets and (divisions & (divisions - 1)).any():
        return False
    return settings.shortest is None or 4 * int(divisions.max()) <= settings.shortest
