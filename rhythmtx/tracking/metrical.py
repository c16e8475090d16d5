"""Describes each onset group under a reading: a kind of bar, and the tempo at each group.

Lengths are in counted quarters; see `Counted`.
"""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.core.metre import Metre
from rhythmtx.inference.windows import moving_mean, moving_median, soft_bins
from rhythmtx.tracking.features import Description
from rhythmtx.tracking.recurrence import TICKS, Chords, recur, rounded
from rhythmtx.tracking.states import BARS

_KNOTS = np.log(
    np.array([1, 1.5, 2, 3, 4, 4.8, 6, 8, 9.5, 12, 16, 18, 24, 30, 36, 42, 48, 60, 72, 96, 144])
    / TICKS
)
_BEAT_DIVISIONS = np.array([[1, 2, 3, 4, 6, 8, 5], [1, 3, 2, 6, 9, 12, 4]])  # simple, compound
_CLICK_FEATURES = 2 * (_BEAT_DIVISIONS.shape[1] + 2) + 1


def describe_reading(
    take: Description, rows: slice, metre: Metre, periods: Floats, click: Floats | None = None
) -> Singles:
    """(rows, features). `periods` are seconds a quarter; `click` is `describe_click`'s."""
    seconds, chord_of = take.seconds[rows], take.chord_of[rows]
    chords = take.chords.rows(slice(chord_of[0], chord_of[-1] + 1))
    chord_of = chord_of - chord_of[0]
    chord_periods = np.interp(chords.seconds, seconds, periods)
    gaps = np.diff(chords.seconds, append=np.inf) / np.roll(chord_periods, -1)
    before = np.log((np.diff(seconds, prepend=-np.inf) / periods).clip(0.02, 8))
    values = rounded(gaps.clip(0.02, 16), metre.compound)
    errors = np.log(gaps.clip(0.02, 16) * TICKS / np.maximum(values, 1)).clip(-0.5, 0.5)
    of_chord = [
        soft_bins(np.log(gaps.clip(0.02, 8)), _KNOTS),
        4 * errors,
        4 * np.roll(errors, 1),
        np.log(chords.held / chord_periods[:, None]).clip(-3, 2),
        *_recurrences(chords, values, metre),
    ]
    kind = [2.0 * (metre == known) for known in BARS] + [metre.compound, np.log(metre.bar / 3.0)]
    columns = [
        np.tile(kind, (len(seconds), 1)),
        np.log(periods / 0.55).clip(-2, 2),
        soft_bins(before, _KNOTS),
        before / 2,
        np.column_stack(of_chord)[chord_of],
        np.zeros((len(seconds), _CLICK_FEATURES)) if click is None else click,
    ]
    return np.column_stack(columns).astype(np.float32)


def describe_click(in_beat: Floats, in_bar: Floats, compound: Bools) -> Floats:
    """(groups, features) from the share of its beat, and of its bar, at which each was played."""
    harmonics = in_beat[:, None] * _BEAT_DIVISIONS[compound.astype(np.int64)]
    angles = 2 * np.pi * np.hstack([harmonics, in_bar[:, None] * [1, 2]])
    return np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])


def click_periods(seconds: Floats, quarters: Floats) -> Floats:
    """(groups,) the click's seconds a quarter on the way to each group, from its `quarters`."""
    periods = (np.diff(seconds) + 1e-6) / (np.diff(quarters) + 2e-6)
    return np.append(periods[:1] if len(periods) else 0.5, periods).clip(0.05, 10)


def smooth_periods(seconds: Floats, quarters: Floats, reach: int) -> Floats:
    """(groups,) seconds a quarter over `reach` onsets on each side, heedless of single pauses."""
    positions, first, position_of = np.unique(quarters, return_index=True, return_inverse=True)
    if len(positions) < 2:
        return np.full(len(seconds), 0.5)
    index = np.arange(len(positions))
    low, high = np.maximum(index - 2, 0), np.minimum(index + 2, index[-1])
    spans = np.maximum(seconds[first][high] - seconds[first][low], 0.01)
    pace = np.log(spans / (positions[high] - positions[low]))
    return np.asarray(np.exp(moving_mean(moving_median(pace, reach), reach // 2))[position_of])


def _recurrences(chords: Chords, values: Ints, metre: Metre) -> list[Floats]:
    """At a beat, half a bar (or a part of the beat), a bar and two."""
    bar, beat = int(metre.bar * TICKS), TICKS * 3 // 2 if metre.compound else TICKS
    half = bar // 2 if bar % (2 * beat) == 0 and bar > 2 * beat else TICKS // 2
    change, folded, struck, echo = recur(chords, values, np.array([beat, half, bar, 2 * bar]))
    return [change, folded.reshape(len(values), -1), 2 * struck - 1, echo.reshape(len(values), -1)]
