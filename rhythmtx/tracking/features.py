"""Describes each onset group for the network: timing, touch, pitch, harmony and who plays.

Whatever needs a count of onsets or a whole chord is measured on wider groups, the chords. The
accents are those of Lerdahl and Jackendoff's metrical preference rules (1983).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.core.chords import GAP_SECONDS, SPAN_SECONDS, OnsetGroups, group_onsets
from rhythmtx.core.drum_kit import BASS_DRUMS
from rhythmtx.core.key_profiles import LOG_PROFILES
from rhythmtx.core.performance import Performance
from rhythmtx.inference.folding import contrast
from rhythmtx.inference.windows import moving_mean, moving_median, soft_bins
from rhythmtx.tracking.recurrence import TICKS, Chords, pulse, recur, rounded

_INTERVAL_KNOTS = np.log(0.022) + 0.37 * np.arange(15)  # log seconds, to 4 s
_RATIO_KNOTS = np.log([1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 6])
_RELATIVE_KNOTS = np.log([1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 8, 12])
_LEAP_KNOTS = np.array([-12.0, -6, -3.5, -1.5, 0, 1.5, 3.5, 6, 12])  # semitones
_LAGS = np.array([1, 2, 3, 4, 6, 8, 12, 16])  # chords
_SPANS = np.array([2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16, 18, 24, 32])  # pulses in a beat or a bar
_HARMONY_SPANS = np.array([1.5, 3.5, 7.5])  # typical intervals
# Of a chord's salience: being low, full and held; and a long interval with time taken before it.
_ACCENTS = np.array([[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 0, 1]]) / 2
_AHEAD = 16  # chords in which a voice's next note, or a lower one, is sought
_STREAM = (6, 5)  # groups in which a hand's next note is sought, and the semitones to it
# General MIDI's keys for kick, snare, hi-hat or ride, and crash; its basses; its voices and winds.
_KIT = (BASS_DRUMS, (37, 38, 39, 40), (22, 26, 42, 44, 46, 51, 53, 59), (49, 52, 55, 57))
_IN_KIT = np.column_stack([np.isin(np.arange(128), keys) for keys in _KIT])
_BASSES, _BREATHED = (*range(32, 40), 43, 58), (52, 53, 54, 56, 57, *range(59, 80))


@dataclass(frozen=True, eq=False)
class Description:
    """The network's input, and what `metrical.describe_reading` builds on."""

    features: Singles  # (groups, features), each of roughly unit size
    seconds: Floats  # (groups,)
    chord_of: Ints  # (groups,)
    chords: Chords
    opens: Ints  # (chords,) the group of each one's first note
    pulse: Floats  # (groups,) seconds of the commonest value around each


def describe(performance: Performance, groups: OnsetGroups) -> Description:
    """Is the same in any key, since `_keyless` is all that it knows of pitch."""
    performance, drums = _keyless(performance)
    chords = group_onsets(performance, 2 * GAP_SECONDS, 2 * SPAN_SECONDS)  # few runs are quicker
    players = _players(performance, drums, chords)
    performance = _drums_as_echoes(performance, drums)
    groups, chords = (_with_pitches(each, performance.pitches) for each in (groups, chords))
    gaps = np.diff(chords.seconds)
    overall = float(np.median(gaps)) if len(gaps) else 0.5
    log_after = np.log(np.append(gaps, 4 * overall) + 1e-3)
    typical = np.exp(moving_median(log_after, 10))
    held = performance.offsets - performance.onsets
    held = np.where(np.isnan(held), 0.9 * np.exp(log_after)[chords.of_note], held).clip(0.01, 20)
    outer = [performance.pitches == edge[chords.of_note] for edge in (chords.top, chords.bottom)]
    longest, top_held, bottom_held = (
        np.maximum.reduceat(held * these, chords.first) for these in (1, *outer)
    )
    chroma = np.zeros((len(chords), 12))
    weights = np.sqrt(np.clip(held / typical[chords.of_note], 0.7, 5))
    np.add.at(chroma, (chords.of_note, performance.pitches % 12), weights)
    changes = _harmony(chords.seconds, chroma, typical)
    voices = _voices(chords, typical)
    loudest = np.maximum.reduceat(performance.velocities, chords.first).astype(np.float64)
    log_size = np.log(np.diff(chords.first, append=len(performance)))
    log_before = np.append(log_after[-1], log_after[:-1])
    accents = np.column_stack(
        [
            changes[:, 1] / 0.2,
            -chords.bottom / 7,
            log_size / 0.45,
            np.log(longest) / 0.6,
            np.minimum(log_after, np.log(6 * typical)) / 0.4,
            loudest / 9,
            np.minimum(log_before - np.log(typical), 0.5).clip(-0.3) / 0.15,
        ]
    )
    salience = np.clip(accents - moving_mean(accents, 8), -3, 3)
    lengths = np.column_stack([longest, bottom_held])
    summary = Chords(chords.seconds, chords.top, chords.bottom, chroma, salience[:, 1:], lengths)
    log_pulse = pulse(log_after)
    periodicity = _periodicity(summary, log_after - log_pulse)  # first, as it needs most memory
    of_chord = [
        *_timing(log_before, log_after, np.log(typical), log_pulse),
        *(
            np.clip(np.log(length) - log_after, -2, 3)
            for length in (longest, top_held, bottom_held)
        ),
        *(np.clip(np.log(length / typical), -2, 3) for length in (longest, bottom_held)),
        *_touch(performance, chords, held, outer, np.exp(log_after)),
        log_size,
        *_pitch(chords, chroma),
        *_sonority(performance, chords, held, chroma, np.exp(log_after), typical),
        3 * changes,
        voices,
        salience,
        *_repetition(chords),
        *periodicity,
        players,
    ]
    chord_of = chords.of_note[groups.first]
    pulses = np.exp(log_pulse)[chord_of]
    of_group = [*_of_groups(performance, groups, chords, held), *_streams(groups, pulses)]
    edges = np.cumsum([0, *(block[0].size for block in of_group + of_chord)])
    features = np.empty((len(groups), edges[-1]), dtype=np.float32)
    for at, block in enumerate(of_group + of_chord):
        rows = block if at < len(of_group) else block[chord_of]
        features[:, edges[at] : edges[at + 1]] = rows.reshape(len(groups), -1)
    opens = groups.of_note[chords.first]
    return Description(features, groups.seconds, chord_of, summary, opens, pulses)


def _keyless(performance: Performance) -> tuple[Performance, Bools]:
    """Pitches from the lowest, in an order that no transposition changes; and which are drums."""
    drums = np.array([each.drums for each in performance.instruments])[performance.parts]
    if drums.any():
        order = np.lexsort((performance.pitches, drums, performance.onsets))
        performance, drums = performance.keep(order), drums[order]
    lowest = performance.pitches[~drums].min(initial=127)
    return replace(performance, pitches=performance.pitches - lowest * ~drums), drums


def _drums_as_echoes(performance: Performance, drums: Bools) -> Performance:
    """In a band, a drum repeats the pitch before it: it keeps time, but has no harmony."""
    notes = np.where(drums & ~drums.all(), drums.argmin(), np.arange(len(drums)))
    return replace(performance, pitches=performance.pitches[np.maximum.accumulate(notes)])


def _with_pitches(groups: OnsetGroups, pitches: Ints) -> OnsetGroups:
    top, bottom = (edge.reduceat(pitches, groups.first) for edge in (np.maximum, np.minimum))
    return replace(groups, top=top, bottom=bottom)


def _players(performance: Performance, drums: Bools, chords: OnsetGroups) -> Floats:
    """(chords, 8) each drum of `_KIT`; a bass, and its new notes; a wind or voice; drums alone."""
    pitches, programs = performance.pitches, [each.program for each in performance.instruments]
    bass, breathed = (
        np.array([program in family for program in programs])[performance.parts] & ~drums
        for family in (_BASSES, _BREATHED)
    )
    moves = bass.copy()
    moves[bass] = np.diff(pitches[bass] % 12, prepend=-1) != 0
    loudness = drums * performance.velocities / performance.velocities[drums].max(initial=1)
    kit = loudness[:, None] * _IN_KIT[pitches]
    found = np.maximum.reduceat(np.column_stack([kit, bass, moves, breathed]), chords.first)
    return np.column_stack([3 * found, 3 * np.logical_and.reduceat(drums, chords.first)])


def _of_groups(
    performance: Performance, groups: OnsetGroups, chords: OnsetGroups, held: Floats
) -> list[Floats]:
    """What tells a spread chord from a grace note or a run."""
    log_gaps = np.log(np.diff(groups.seconds, prepend=-np.inf, append=np.inf).clip(0.01, 5))
    ends = np.zeros((len(groups), 2))
    ends[0, 0] = ends[-1, 1] = 2
    releases = np.minimum.reduceat(performance.onsets + held, groups.first)
    overlap = np.tanh((releases - np.append(groups.seconds[1:], np.inf)) / 0.08)
    loudest = np.maximum.reduceat(performance.velocities, groups.first)
    middle = (groups.top + groups.bottom) / 2
    leaps = np.diff(middle, prepend=middle[0])
    nearest = np.minimum(
        *(np.abs(np.diff(edge, prepend=edge[0])) for edge in (groups.top, groups.bottom))
    )
    return [
        ends,
        soft_bins(log_gaps[:-1], _INTERVAL_KNOTS),
        soft_bins(log_gaps[1:], _INTERVAL_KNOTS[:5]),
        2.0 * (np.diff(chords.of_note[groups.first], prepend=-1) == 0),
        np.log(np.diff(groups.first, append=len(performance))),
        np.log(releases - groups.seconds + 0.05).clip(-3, 1) + 1.5,
        overlap,
        np.tanh(np.diff(loudest, prepend=loudest[0]) / 20),
        np.tanh(leaps / 12),
        (middle - middle.mean()) / 14,
        soft_bins(nearest.astype(np.float64), np.array([0.0, 1, 2, 3, 7])),
        groups.restruck.astype(np.float64),
    ]


def _streams(groups: OnsetGroups, pulses: Floats) -> list[Floats]:
    """Hands that are not together strike in turn, while each keeps the pulse in its register."""
    count, (reach, near) = len(groups), _STREAM
    rows, columns = np.arange(count), []
    for way in (-1, 1):
        others = (rows[:, None] + way * np.arange(1, reach + 1)).clip(0, count - 1)
        above = (groups.bottom[:, None] - groups.top[others]).clip(0)
        below = (groups.bottom[others] - groups.top[:, None]).clip(0)
        apart = np.abs(groups.seconds[others] - groups.seconds[:, None]) / pulses[:, None]
        found = above + below <= near
        found[:, -1] = True
        spans = np.column_stack([apart[:, :2], apart[rows, found.argmax(axis=1)]])
        columns += [np.tanh(1.5 * np.log(spans + 0.01)) * 1.5, np.tanh((above - below)[:, :2] / 9)]
    return columns


def _timing(
    log_before: Floats, log_after: Floats, log_typical: Floats, log_pulse: Floats
) -> list[Floats]:
    relative = log_after - log_pulse
    return [
        soft_bins(log_after - log_before, _RATIO_KNOTS),
        soft_bins(relative, _RELATIVE_KNOTS),
        np.clip(relative, -3, 3),
        np.tanh(3 * relative),
        np.tanh(3 * (log_after - log_before)),
        np.clip(log_after + 1.5, -2, 3),
        soft_bins(log_pulse, _INTERVAL_KNOTS[3:10]),
        np.clip(log_pulse + 1.5, -2, 3),
        2 * np.clip(log_typical - log_pulse, -1.5, 1.5),
        3 * np.diff(log_pulse, prepend=log_pulse[0]).clip(-1, 1),
        3
        * moving_mean(soft_bins(relative, np.log([1 / 4, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 6])), 40),
    ]


def _touch(
    performance: Performance, chords: OnsetGroups, held: Floats, outer: list[Floats], after: Floats
) -> list[NDArray[Any]]:
    # Against the line through pitch and velocity, since the bass is played softer.
    velocities, heights = performance.velocities, performance.pitches - performance.pitches.mean()
    level = velocities - heights * (heights @ velocities) / (heights @ heights + 1)
    level = (level - moving_mean(level, 10)) / 9
    # Keys that are still down well after this chord, and keys that come up around it.
    let_go = np.searchsorted(np.sort(performance.onsets + held), chords.seconds + 0.6 * after)
    downs, ups = np.array([press[1:] for press in performance.pedals]).reshape(-1, 2).T
    downs, ups = np.sort(downs), np.sort(ups)
    edges = np.append(chords.seconds[0] - 1, chords.seconds + 0.7 * after)
    pressed, lifted = np.searchsorted(downs, edges), np.searchsorted(ups, edges)
    return [
        *(
            np.maximum.reduceat(np.where(these, level, -3), chords.first).clip(-3, 3)
            for these in outer
        ),
        np.clip(chords.first - let_go, 0, 4) / 2,
        np.minimum(np.diff(let_go, prepend=0), 6) / 2,
        1.0 * (pressed > lifted)[1:],
        2.0 * (np.diff(pressed) > 0),
        2.0 * (np.diff(lifted) > 0),
    ]


def _pitch(chords: OnsetGroups, chroma: Floats) -> list[Floats]:
    """Pitch classes count from the tonic of the local key, or of its relative major."""
    major, minor = moving_mean(np.minimum(chroma, 1.5), 40) @ LOG_PROFILES.transpose(0, 2, 1)
    minor = np.roll(minor, 3, axis=1)
    tonic, rows = np.maximum(major, minor).argmax(axis=1), np.arange(len(chords))
    columns = [
        np.minimum(chroma[rows[:, None], (tonic[:, None] + np.arange(12)) % 12], 1.5),
        np.eye(12)[(chords.bottom - tonic) % 12],
        np.tanh(2 * (major - minor)[rows, tonic]),
    ]
    for pitches in (chords.top.astype(np.float64), chords.bottom.astype(np.float64)):
        columns += [
            soft_bins(np.diff(pitches, prepend=pitches[0]), _LEAP_KNOTS),
            np.clip((pitches - moving_mean(pitches, 4)) / 6, -3, 3),
        ]
    return columns


def _sonority(
    performance: Performance,
    chords: OnsetGroups,
    held: Floats,
    chroma: Floats,
    after: Floats,
    typical: Floats,
) -> list[NDArray[Any]]:
    """Intervals over the bass. Suspensions and root positions fall on strong beats."""
    count, rows = len(chords), np.arange(len(chords))[:, None]
    stops = np.searchsorted(chords.seconds + 0.6 * after, performance.onsets + held)
    changes = np.zeros((count + 1, 12 * (chords.top.max() // 12 + 1)), dtype=np.int16)
    np.add.at(changes, (chords.of_note + 1, performance.pitches), 1)
    np.add.at(changes, (np.maximum(stops, chords.of_note + 1), performance.pitches), -1)
    down = changes.cumsum(axis=0, dtype=np.int16)[:-1] > 0  # keys held from earlier chords
    bass = np.minimum(chords.bottom, np.where(down.any(axis=1), down.argmax(axis=1), 127))
    tied = np.asarray(down.reshape(count, -1, 12).any(axis=1))
    so_far = np.vstack([np.zeros(12), chroma.cumsum(axis=0)])
    coming = so_far[np.searchsorted(chords.seconds, chords.seconds + 3.5 * typical)] - so_far[:-1]
    over_struck = rows, (chords.bottom[:, None] + np.arange(12)) % 12
    return [
        tied[over_struck],
        (tied | (chroma > 0))[rows, (bass[:, None] + np.arange(1, 12)) % 12],
        bass < chords.bottom,
        (coming / (coming.max(axis=1, keepdims=True) + 1e-9))[over_struck],
    ]


def _harmony(seconds: Floats, chroma: Floats, typical: Floats) -> Floats:
    """(chords, spans) the change at each, against that of its neighbours."""
    reach, before = typical[:, None] * _HARMONY_SPANS, np.maximum(np.arange(len(seconds)) - 1, 0)
    starts = np.searchsorted(seconds, (seconds - typical)[:, None] - reach).clip(0, before[:, None])
    changes = contrast(chroma, starts, np.searchsorted(seconds, seconds[:, None] + reach))
    return np.asarray(changes - moving_mean(changes, 12))


def _voices(chords: OnsetGroups, typical: Floats) -> Floats:
    """(chords, 8): how long since and until a note passes or nears the top, and the bottom."""
    count, columns = len(chords), []
    for way in (-1, 1):
        others = np.arange(count)[:, None] + way * np.arange(1, _AHEAD + 1)
        outside = (others < 0) | (others >= count)
        others = others.clip(0, count - 1)
        for heights in (chords.top, -chords.bottom):
            below = heights[:, None] - heights[others]
            for margin in (0, 5):
                found = (below <= margin) | outside
                found[:, -1] = True
                reached = others[np.arange(count), found.argmax(axis=1)]
                columns.append(np.abs(chords.seconds[reached] - chords.seconds) / typical)
    return np.asarray(np.log(np.column_stack(columns).clip(1, 24)) - 0.7)


def _repetition(chords: OnsetGroups) -> list[Floats]:
    """How like each chord is to those a few chords back: figuration shows the beat."""
    back = np.arange(len(chords))[:, None] - _LAGS
    exists, back = back >= 0, np.maximum(back, 0)
    top, bottom = chords.top, chords.bottom
    contour = np.tanh(np.diff(top + bottom, prepend=top[0] + bottom[0]) / 3)
    same = exists * ((top[back] == top[:, None]) * 0.5 + (bottom[back] == bottom[:, None]) * 0.5)
    shape = exists * contour[back] * contour[:, None]
    return [same, shape, 2 * moving_mean(shape, 16)[:, 1:]]


def _periodicity(chords: Chords, log_pulses: Floats) -> list[Singles]:
    """For each span: how a chord stands at that phase, and how well the music around it folds."""
    eighth = TICKS // 2  # as which the pulse is rounded
    values = rounded(np.exp(log_pulses).clip(0.04, 40) / 2, compound=False)
    change, folded, struck, echo = recur(chords, values, eighth * _SPANS)
    weight, length = (folded[:, :, 1:] @ each for each in _ACCENTS)
    own_weight, own_length = _ACCENTS @ chords.salience.T
    fits = [
        change * folded[:, :, 0],
        own_weight[:, None] * weight,
        2 * own_length[:, None] * length,
    ]
    around = np.empty((*change.shape, len(fits) + 3), dtype=np.float32)
    for at, fit in enumerate([*fits, 5 * struck, 4 * echo[..., 0], 4 * echo[..., 2]]):
        local = moving_mean(fit, 48)
        local -= local.mean(axis=1, keepdims=True)
        spread = np.sqrt(np.einsum("cs,cs->c", local, local) / len(_SPANS))
        around[:, :, at] = local * (4 / 3 / (spread + 0.3))[:, None]
    columns = change / 1.5, folded[:, :, 0], weight, 1.5 * length, 2 * struck - 1
    return [*(each.astype(np.float32) for each in columns), around.reshape(len(around), -1)]
