"""Draws the network's training examples: simulated takes with the right answers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.chords import OnsetGroups, group_onsets
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.activations import RUBATO_STEPS, TEMPOS
from rhythmtx.tracking.features import describe, describe_click
from rhythmtx.tracking.grid import (
    BAR_TICKS,
    LONGEST,
    METRES,
    PLACE_AT,
    PLACE_SLOT,
    QUARTER,
    STYLES,
    VALUE_KIND,
    on_grid,
)
from rhythmtx.tracking.periods import describe_periods
from rhythmtx.tracking.state_space import bar_state_space
from rhythmtx.training.passages import Passage
from rhythmtx.training.player import Take, play
from rhythmtx.training.variation import vary

UNKNOWN = -100
"""The label of a group that has no right answer, such as an ornament."""

_STYLE_SHARES = {"pop": 0.24, "sheet": 0.09, "song": 0.11, "line": 0.27, "piano": 0.29}


class Sampler:
    """Chooses passages, windows and tempos."""

    def __init__(self, passages: Sequence[Passage]) -> None:
        self.passages = passages
        self.onset_counts = np.array([len(np.unique(p.ticks)) for p in passages])
        styles = np.array([p.style for p in passages])
        metres = np.array([p.metre for p in passages])
        weights = np.sqrt(self.onset_counts) * (self.onset_counts >= 32)
        # Songs' accompaniments run less than solo music does, so those that run count for more.
        weights *= [1 + 1.5 * _running_share(p) * (not p.sung) for p in passages]
        for style, name in enumerate(STYLES):
            mine = styles == style
            by_metre = np.bincount(metres[mine], weights[mine], len(METRES))
            weights[mine] *= (by_metre[metres[mine]] + 1) ** -0.15
            weights[mine] *= _STYLE_SHARES[name] / (weights[mine].sum() + 1e-9)
        self.weights: Floats = weights / weights.sum()

    def draw(self, onsets: int, triplet_share: float, rng: Generator) -> tuple[Passage, Take]:
        """A take of a window with at least `onsets` onsets."""
        weights = self.weights * (self.onset_counts >= onsets)
        index = rng.choice(len(weights), p=weights / weights.sum())
        passage = self.excerpt(index, onsets, triplet_share, rng)
        return passage, play(passage, _tempo(passage, rng), rng)

    def excerpt(self, index: int, onsets: int, triplet_share: float, rng: Generator) -> Passage:
        """A varied window of one passage."""
        return vary(_window(self.passages[index], onsets, rng), triplet_share, rng)


def free_example(sampler: Sampler, length: int, rng: Generator) -> tuple[Singles, Ints]:
    """Features, and a label for each of activations.FREE_HEADS."""
    passage, take = sampler.draw(length, 0.08, rng)
    groups = group_onsets(take.performance)
    return describe(take.performance, groups), _free_labels(passage, take, groups)


def barring_example(sampler: Sampler, length: int, rng: Generator) -> tuple[Singles, Ints]:
    """As `free_example`, with the note values of a first reading to go by."""
    passage, take = sampler.draw(length, 0.08, rng)
    played, groups = take.performance, group_onsets(take.performance)
    periods = describe_periods(played, groups, _first_reading(take, groups, rng))
    return np.hstack([describe(played, groups), periods]), _free_labels(passage, take, groups)


def _first_reading(take: Take, groups: OnsetGroups, rng: Generator) -> Ints:
    """True ticks with a search's faults: single notes misplaced, and slips that shift the rest."""
    ticks = np.fmax.reduceat(take.ticks, groups.first)
    by_beat = np.round(take.tempo_map.to_quarters(groups.seconds) * 8) * QUARTER / 8
    ticks = np.maximum.accumulate(np.round(np.where(np.isnan(ticks), by_beat, ticks)))
    values = np.diff(ticks, prepend=ticks[0])
    usual = np.median(values[values > 0])
    rate = rng.exponential(0.003 + 0.015 * take.rubato)

    def faults(chance: Floats | float) -> Floats:
        steps = np.round(usual * rng.choice([-1, -0.5, 0.5, 1], len(ticks)))
        return np.asarray(steps * (rng.random(len(ticks)) < chance))

    slips = faults(rate * np.where(values > 2 * usual, 4, 0.5))
    ticks = np.cumsum(np.maximum(values + slips, 0)) + faults(rate)
    return np.asarray(np.maximum.accumulate(ticks), dtype=np.int64)


def _free_labels(passage: Passage, take: Take, groups: OnsetGroups) -> Ints:
    ticks = written_ticks(take, groups)
    tempo = 60 / np.median(np.diff(take.tempo_map.seconds) / np.diff(take.tempo_map.quarters))
    tempo_bin = np.abs(np.log(TEMPOS / tempo)).argmin()
    of_take = (
        passage.metre,
        passage.metre * len(TEMPOS) + tempo_bin,
        passage.style,
        np.searchsorted(RUBATO_STEPS, take.rubato),
    )
    return np.column_stack(
        [
            place_labels(ticks, passage.metre),
            value_labels(ticks),
            np.tile(np.array(of_take), (len(ticks), 1)),
        ]
    )


def click_example(sampler: Sampler, length: int, rng: Generator) -> tuple[Singles, Ints]:
    """Features, and a label for each of activations.CLICK_HEADS."""
    passage, take = sampler.draw(length, 0.35, rng)
    groups = group_onsets(take.performance)
    ticks = written_ticks(take, groups)
    quarters = click_map(take, passage, rng).to_quarters(groups.seconds + rng.normal(0, 0.005))
    places = place_labels(ticks, passage.metre)
    slots = np.where(places == UNKNOWN, UNKNOWN, PLACE_SLOT[places])
    labels = np.column_stack([slots, value_labels(ticks), np.full(len(ticks), passage.style)])
    space = bar_state_space(METRES[passage.metre])
    return np.hstack([describe(take.performance, groups), describe_click(quarters, space)]), labels


def click_map(take: Take, passage: Passage, rng: Generator) -> TempoMap:
    """The beat that was played to or, under rubato, one laid on the player's beats afterwards."""
    if not take.rubato:
        return take.tempo_map
    beat = float(METRES[passage.metre].beats[0])
    first, last = take.tempo_map.quarters[[0, -1]] // beat
    quarters = np.arange(first, last + 2) * beat
    seconds = take.tempo_map.to_seconds(quarters)
    if rng.random() < 0.8:
        on_beat = take.ticks % (beat * QUARTER) == 0
        index = (take.ticks[on_beat] / (beat * QUARTER) - first).astype(np.int64)
        count = np.bincount(index, minlength=len(quarters))
        struck = np.bincount(index, take.performance.onsets[on_beat], len(quarters))
        seconds = np.where(count > 0, struck / np.maximum(count, 1), seconds)
    return TempoMap(quarters, np.maximum.accumulate(seconds) + 1e-4 * np.arange(len(seconds)))


def written_ticks(take: Take, groups: OnsetGroups) -> Ints:
    """(groups,) true positions, or UNKNOWN off the grid."""
    ticks = np.fmax.reduceat(take.ticks, groups.first)
    whole = np.nan_to_num(np.round(ticks)).astype(np.int64)
    return np.where((np.abs(ticks - whole) < 0.01) & on_grid(whole), whole, UNKNOWN)


def place_labels(ticks: Ints, metre: int) -> Ints:
    return np.where(ticks == UNKNOWN, UNKNOWN, PLACE_AT[metre, ticks % BAR_TICKS[metre]])


def value_labels(ticks: Ints) -> Ints:
    """The kind of value that leads to each group."""
    before = np.append(UNKNOWN, ticks[:-1])
    kinds = VALUE_KIND[np.clip(ticks - before, 0, LONGEST)]
    return np.where((ticks == UNKNOWN) | (before == UNKNOWN), UNKNOWN, kinds)


def _running_share(passage: Passage) -> float:
    values = np.diff(np.unique(passage.ticks))
    return float(np.mean(values < QUARTER / 2)) if len(values) else 0.0


def _window(passage: Passage, onsets: int, rng: Generator) -> Passage:
    ticks = np.unique(passage.ticks)
    start = 0
    if rng.random() > 0.35:
        # Like a piece, most windows open on a downbeat or after a long note.
        room = len(ticks) - onsets + 1
        breath = np.diff(ticks, prepend=-np.inf)[:room] > 2.5 * np.median(np.diff(ticks))
        odds = 0.05 + (ticks[:room] % BAR_TICKS[passage.metre] == 0) + 2.0 * breath * passage.sung
        start = int(rng.choice(room, p=odds / odds.sum()))
    stop = ticks[min(start + onsets + onsets // 12, len(ticks) - 1)]
    return passage.keep((passage.ticks >= ticks[start]) & (passage.ticks <= stop))


def _tempo(passage: Passage, rng: Generator) -> float:
    """Quarters a minute: near the score's, but often a virtuoso's for running figures."""
    values = np.diff(np.unique(passage.ticks)) / QUARTER
    brisk, usual = np.quantile(values, [0.08, 0.5])
    if not passage.sung and usual <= 0.5 and rng.random() < (0.6 if usual < 0.5 else 0.2):
        tempo = 60 * usual / np.exp(rng.uniform(np.log(0.075), np.log(0.22)))
    elif passage.tempo and rng.random() < 0.85:
        tempo = passage.tempo * np.exp(rng.normal(0, 0.22))
    else:
        tempo = 110 * (usual / 0.6) ** 0.45 * np.exp(rng.normal(0, 0.25))
    fastest = 60 * brisk / (0.11 if passage.sung else 0.06)
    return float(np.clip(min(tempo, fastest), 22, 380))
