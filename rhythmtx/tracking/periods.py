"""Describes each group by what recurs around it, once the note values are known.

A bar line shows when the take is folded at the bar's length: long notes, low notes and changes of
harmony pile up at one phase. Lengths are counted in the take's commonest value, so it does not
matter whether a first reading wrote that as an eighth or a sixteenth.
"""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.core.chords import OnsetGroups
from rhythmtx.core.performance import Performance
from rhythmtx.tracking.features import cosine, moving_mean, soft_bins

_PERIODS = (1, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 32)  # commonest values
_VALUE_KNOTS = np.array([0, 1 / 3, 1 / 2, 2 / 3, 1, 4 / 3, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 12])
_REACH = 48  # groups on each side; a wrong value upsets the fold only this far


def describe_periods(performance: Performance, groups: OnsetGroups, ticks: Ints) -> Singles:
    """(groups, features), given their `ticks` in any scale and from any origin."""
    ticks = ticks - ticks[0]
    values = np.diff(ticks)
    unit = int(np.bincount(np.minimum(values[values > 0], 192), minlength=2)[1:].argmax()) + 1
    following = np.append(ticks, ticks[-1] + 4 * unit)[np.searchsorted(ticks, ticks, side="right")]
    after = (following - ticks) / unit
    opens = np.append(True, values > 0)  # false for the later groups of a spread chord
    salience = _salience(performance, groups, ticks, after)
    chroma = np.zeros((len(groups) + 1, 12))
    np.add.at(chroma, (groups.of_note + 1, performance.pitches % 12), 1.0)
    chroma = np.cumsum(chroma * np.sqrt(np.minimum(np.append(0, after), 4))[:, None], axis=0)
    here = np.searchsorted(ticks, ticks)
    leaps = np.diff(groups.top, append=groups.top[-1])
    columns = [soft_bins(after, _VALUE_KNOTS), 1.0 - opens, salience]
    for period in (unit * count for count in _PERIODS):
        back, ahead = np.searchsorted(ticks, ticks - period), np.searchsorted(ticks, ticks + period)
        change = 1 - cosine(chroma[here] - chroma[back], chroma[ahead] - chroma[here])
        change = 4 * (change - moving_mean(change, 12))
        echoed = ticks[back] == ticks - period
        angle = 2 * np.pi * ticks / period
        columns += [
            _fold(np.column_stack([salience, change]), opens, ticks, period),
            change / 2,
            echoed * (after[back] == after) - 0.5,
            echoed * (groups.top[back] == groups.top),
            echoed * np.tanh(leaps[back] / 2) * np.tanh(leaps / 2),
            np.cos(angle),
            np.sin(angle),
        ]
    return np.column_stack(columns).astype(np.float32)


def _salience(performance: Performance, groups: OnsetGroups, ticks: Ints, after: Floats) -> Floats:
    """(groups, 7): ways in which a group may stand out from its neighbours."""
    held = np.nan_to_num(performance.offsets - performance.onsets)
    pace = np.log(np.diff(groups.seconds) + 0.01) - np.log(np.maximum(np.diff(ticks), 1))
    moved = (np.diff(ticks) > 0).astype(np.float64)
    pace = (pace - moving_mean(pace * moved, 6) / (moving_mean(moved, 6) + 1e-9)) * moved
    signs = [
        np.log(np.minimum(after, 6)) / 0.5,
        np.log(np.maximum.reduceat(held, groups.first) + 0.05) / 0.5,
        np.log(np.diff(groups.first, append=len(performance))) / 0.4,
        np.maximum.reduceat(performance.velocities, groups.first) / 8,
        groups.bottom / 6,
        groups.top / 5,
        np.append(0, pace) / 0.12,
    ]
    return np.column_stack([np.clip(sign - moving_mean(sign, 8), -2.5, 2.5) for sign in signs])


def _fold(signs: Floats, opens: Bools, ticks: Ints, period: int) -> Floats:
    """How often nearby groups fall at each one's phase, and how they stand out there."""
    index = np.arange(len(ticks))
    keys = ticks % period * (len(ticks) + 2 * _REACH) + index
    order = np.argsort(keys)
    summed = np.column_stack([signs, np.ones(len(ticks))]) * opens[:, None]
    summed = np.vstack([np.zeros(summed.shape[1]), np.cumsum(summed[order], axis=0)])
    low, high = (np.searchsorted(keys[order], keys + reach) for reach in (-_REACH, _REACH + 1))
    near = summed[high] - summed[low]
    span = ticks[np.minimum(index + _REACH, index[-1])] - ticks[np.maximum(index - _REACH, 0)]
    occupied = near[:, -1] / (span / period + 1)
    return np.column_stack([near[:, :-1] / (near[:, -1:] + 3) * 1.5, 2 * occupied - 1])
