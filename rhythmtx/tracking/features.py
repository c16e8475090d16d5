"""Describes each group for the network: timing, touch, pitch, harmony and repetition."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.chords import OnsetGroups
from rhythmtx.core.performance import Performance
from rhythmtx.tracking.grid import QUARTER
from rhythmtx.tracking.state_space import StateSpace

_INTERVAL_KNOTS = np.log(0.04) + 0.35 * np.arange(13)  # log seconds, to 2.7 s
_RATIO_KNOTS = np.log([1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 6])
_RELATIVE_KNOTS = np.log([1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 12])
_LEAP_KNOTS = np.array([-12.0, -6, -3, -1.5, 0, 1.5, 3, 6, 12])  # semitones
_QUARTER_KNOTS = np.log(np.array([1, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 36, 48]) / QUARTER)
_BEAT_DIVISIONS = np.array([1, 2, 3, 4, 6, 8])
_DOTTED_DIVISIONS = np.array([1, 3, 2, 6, 9, 12])
_LAGS = np.array([1, 2, 3, 4, 5, 6, 8, 9, 12, 16, 18, 24])  # groups
_HARMONY_SPANS = (1.5, 3.5, 7.5)  # typical intervals
_MAJOR_PROFILE = np.array([1.2, 0, 1, 0, 1.1, 0.9, 0, 1.1, 0.1, 1, 0, 0.9])
_KEY_PROFILES = np.array([np.roll(_MAJOR_PROFILE, tonic) for tonic in range(12)])


def describe(performance: Performance, groups: OnsetGroups) -> Singles:
    """(groups, features), each of roughly unit size."""
    gaps = np.maximum(np.diff(groups.seconds), 0.01)
    typical = float(np.median(gaps)) if len(gaps) else 0.5
    after, before = np.append(gaps, 4 * typical), np.append(4 * typical, gaps)
    held = performance.offsets - performance.onsets
    held = np.maximum(np.where(np.isnan(held), 0.9 * after[groups.of_note], held), 0.01)
    columns = [
        *_timing(before, after, typical),
        *_touch(performance, groups, held, after, typical),
        *_pitch(performance, groups, held, typical),
        *_repetition(groups, np.log(after)),
    ]
    return np.column_stack(columns).astype(np.float32)


def describe_click(quarters: Floats, space: StateSpace) -> Singles:
    """(groups, features) of where each group fell by the click, from its `quarters`."""
    ticks = quarters * QUARTER
    nearest = np.round(ticks).astype(np.int64)
    at, beyond = nearest % len(space), ticks - nearest
    beat_angle = 2 * np.pi * (space.in_beat[at] + beyond) / space.beat[at]
    bar_angle = 2 * np.pi * (space.in_bar[at] + beyond) / space.bar[at]
    dotted = (space.beat[at] > QUARTER)[:, None]
    angles = np.hstack(
        [
            beat_angle[:, None] * np.where(dotted, _DOTTED_DIVISIONS, _BEAT_DIVISIONS),
            bar_angle[:, None] * [1, 2],
        ]
    )
    gaps = np.log(np.maximum(np.diff(quarters, prepend=quarters[0] - 2), 0.01))
    columns = [
        np.cos(angles),
        np.sin(angles),
        dotted * 2.0 - 1,
        soft_bins(np.log(space.bar[at] / QUARTER), np.log([1.5, 2, 3, 4, 6])),
        soft_bins(gaps, _QUARTER_KNOTS),
        soft_bins(np.roll(gaps, -1), _QUARTER_KNOTS),
    ]
    return np.column_stack(columns).astype(np.float32)


def soft_bins(values: Floats, knots: Floats) -> Floats:
    """(values, knots): each value shared between the two knots around it."""
    position = np.interp(values, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(0, 1 - np.abs(position[:, None] - np.arange(len(knots)))))


def moving_mean(values: Floats, reach: int) -> Floats:
    total = np.concatenate([[0], np.cumsum(values)])
    index = np.arange(len(values))
    low, high = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(values))
    return np.asarray((total[high] - total[low]) / (high - low))


def _timing(before: Floats, after: Floats, typical: float) -> list[Floats]:
    log_before, log_after = np.log(before), np.log(after)
    # The typical interval, following the tempo as it drifts.
    relative = log_after - np.log(typical)
    near = (np.abs(relative) < 0.3).astype(np.float64)
    relative -= moving_mean(relative * near, 10) / (moving_mean(near, 10) + 0.05)
    ends = np.zeros((len(after), 2))
    ends[0, 0] = ends[-1, 1] = 2
    return [
        ends,
        soft_bins(log_after, _INTERVAL_KNOTS),
        soft_bins(log_before, _INTERVAL_KNOTS[:5]),
        soft_bins(log_after - log_before, _RATIO_KNOTS),
        soft_bins(relative, _RELATIVE_KNOTS),
        np.clip(relative, -3, 3),
        np.minimum(after / typical, 16) / 4,
        np.tanh(3 * (log_after - log_before)),
        np.tanh(3 * (log_after - moving_mean(log_after, 2))),
        np.full(len(after), np.log(typical / 0.25)),
    ]


def _touch(
    performance: Performance, groups: OnsetGroups, held: Floats, after: Floats, typical: float
) -> list[Floats]:
    longest = np.maximum.reduceat(held, groups.first)
    shortest = np.minimum.reduceat(held, groups.first)
    is_bottom = performance.pitches == groups.bottom[groups.of_note]
    bottom_held = np.maximum.reduceat(held * is_bottom, groups.first)
    loudest = np.maximum.reduceat(performance.velocities, groups.first).astype(np.float64)
    accent = loudest - moving_mean(loudest, 4)
    size = np.diff(groups.first, append=len(performance))
    # Keys that are still down well after this group, and keys that come up around it.
    releases = np.sort(performance.onsets + held)
    let_go = np.searchsorted(releases, groups.seconds + 0.6 * after)
    return [
        *(np.clip(np.log(length / after), -2, 3) for length in (longest, shortest, bottom_held)),
        np.clip(np.log(longest / typical), -2, 3),
        np.clip(after - longest, 0, 6 * typical) / (2 * typical),
        np.clip(accent / (accent.std() + 2), -3, 3),
        np.log(size),
        np.log(size) - moving_mean(np.log(size), 4),
        np.clip(groups.first - let_go, 0, 4) / 2,
        np.minimum(np.diff(let_go, prepend=0), 6) / 2,
        groups.restruck.astype(np.float64),
    ]


def _pitch(
    performance: Performance, groups: OnsetGroups, held: Floats, typical: float
) -> list[Floats]:
    weight = np.sqrt(np.minimum(held / typical, 4))
    tonic = major_tonic(performance.pitches, weight)
    chroma = np.zeros((len(groups), 12))
    np.add.at(chroma, (groups.of_note, (performance.pitches - tonic) % 12), weight)
    columns = [np.minimum(chroma, 1), np.eye(12)[(groups.bottom - tonic) % 12]]
    for pitches in (groups.top.astype(np.float64), groups.bottom.astype(np.float64)):
        columns += [
            soft_bins(np.diff(pitches, prepend=pitches[0]), _LEAP_KNOTS),
            (pitches - pitches.mean()) / 10,
            (pitches - moving_mean(pitches, 4)) / 5,
        ]
    so_far = np.vstack([np.zeros(12), np.cumsum(chroma, axis=0)])
    for span in _HARMONY_SPANS:
        reach = np.array([[-span * typical], [(span - 1) * typical]])
        start, stop = np.searchsorted(groups.seconds, groups.seconds + reach)
        start = np.clip(start, 0, np.maximum(np.arange(len(groups)) - 1, 0))
        columns.append(2 * cosine(so_far[:-1] - so_far[start], so_far[stop] - so_far[:-1]) - 1)
    return columns


def major_tonic(pitches: Ints, weights: Floats) -> int:
    """The pitch class whose major scale fits best."""
    return int(np.argmax(_KEY_PROFILES @ np.bincount(pitches % 12, weights, 12)))


def cosine(left: Floats, right: Floats) -> Floats:
    """Row by row; 0 where a row is empty."""
    norms = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1)
    return np.asarray((left * right).sum(axis=1) / (norms + 1e-9))


def _repetition(groups: OnsetGroups, log_after: Floats) -> list[Floats]:
    """How like each group is to those a few groups back: figuration shows the beat."""
    back: Ints = np.arange(len(groups))[:, None] - _LAGS
    exists, back = (back >= 0).astype(np.float64), np.maximum(back, 0)
    top, bottom = groups.top, groups.bottom
    contour = np.tanh(np.diff(top + bottom, prepend=top[0] + bottom[0]) / 3)
    return [
        exists * ((top[back] == top[:, None]) * 0.5 + (bottom[back] == bottom[:, None]) * 0.5),
        exists * contour[back] * contour[:, None],
        exists * np.exp(-(((log_after[back] - log_after[:, None]) / 0.25) ** 2)),
    ]
