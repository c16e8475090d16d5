"""The network's training examples: recordings with the right answers, where those are known."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.chords import group_onsets
from rhythmtx.core.metre import Metre, without_repeats
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.features import Description, describe
from rhythmtx.tracking.metrical import (
    click_periods,
    describe_click,
    describe_reading,
    smooth_periods,
)
from rhythmtx.tracking.network import LEVELS, RUBATO_STEPS, Opening, Verdict, eighth_levels
from rhythmtx.tracking.states import (
    BARS,
    EIGHTH,
    FIRST_EIGHTH,
    PULSES,
    RESOLUTION,
    SIGNATURES,
    SLOT_OF,
    Counted,
    nearest_slot,
    value_class,
)
from rhythmtx.training.aligned import Take, end_to_end
from rhythmtx.training.misreadings import misread, verdict
from rhythmtx.training.timekeeping import wander

UNKNOWN = -100  # the label that torch skips

_CLICKED, _MISREAD, _UNNAMED = 0.17, 0.3, 0.04  # shares of takes
_CLICKED_IF_LATE = 0.4


class Labels(NamedTuple):
    """(groups,) each: one for each of FIRST_STAGE and CONDITIONED_STAGE, and then `tempo`."""

    hypothesis: Ints
    first_level: Ints
    style: Ints
    rubato: Ints
    opening: Ints
    swing: Ints
    eighth: Ints
    level: Ints
    slot: Ints
    verdict: Ints
    value: Ints
    pause: Ints
    tempo: Ints  # an index into PULSES, where the signature is unknown


class Example(NamedTuple):
    """Arrays with a row for each onset group."""

    features: Singles
    conditions: Singles  # the features under a hypothesis, mostly the true one
    labels: Ints  # a column for each of `Labels`


class _Stretch(NamedTuple):
    """The groups of a take that are in one metre."""

    take: Take
    metre: Metre
    rows: slice  # of the recording
    own: slice  # of the take
    quarters: Floats  # (rows,)
    opening: Opening

    @property
    def seconds(self) -> Floats:
        return self.take.groups.seconds[self.own]

    @property
    def unpaused(self) -> Floats:
        """(rows,) seconds on a clock that stops during pauses."""
        return self.seconds - np.cumsum(self.take.pauses[1][self.own])


def example(takes: Sequence[Take], rng: Generator) -> Example:
    """The takes one after another, as one recording."""
    performance = end_to_end(takes, rng)
    described = describe(performance, group_onsets(performance))
    conditions, labels = [], []
    for stretch in _stretches(takes):
        features, answers = _conditioned_stage(stretch, described, rng)
        *first, tempo = _first_stage(stretch, described, rng)
        conditions.append(features)
        labels.append(np.column_stack(Labels._make([*first, *answers, tempo])))
    return Example(described.features, np.vstack(conditions), np.vstack(labels))


def _stretches(takes: Sequence[Take]) -> Iterator[_Stretch]:
    start = 0
    for take in takes:
        quarters, changes = take.quarters(), without_repeats(take.passage.metres)
        edges = np.searchsorted(quarters, [float(at) - 1e-6 for at, _ in changes]).tolist()
        for (_, metre), first, stop in zip(
            changes, edges, [*edges[1:], len(quarters)], strict=True
        ):
            if first < stop:
                opening = Opening.METRE if first else Opening.PIECE if start else Opening.NONE
                own, rows = slice(first, stop), slice(start + first, start + stop)
                yield _Stretch(take, metre, rows, own, quarters[own], opening)
        start += len(quarters)


def _first_stage(stretch: _Stretch, described: Description, rng: Generator) -> list[Ints]:
    """The answers for network.FIRST_STAGE, and the tempo alone."""
    take, metre, rows, _, quarters, opening = stretch
    counted, count = Counted.of(metre), len(quarters)
    pulses = smooth_periods(stretch.unpaused, quarters, 12) / described.pulse[rows]
    bins = np.interp(np.log(pulses), np.log(PULSES), np.arange(len(PULSES))) + rng.random(count)
    tempo, places = bins.astype(np.int64).clip(0, len(PULSES) - 1), _places(stretch, counted)
    levels = np.where(places % EIGHTH, LEVELS, eighth_levels(counted.metre)[places // EIGHTH])
    rubato = UNKNOWN if np.isnan(take.rubato) else np.searchsorted(RUBATO_STEPS, take.rubato)
    return [
        np.where(take.barred, SIGNATURES.index(metre) * len(PULSES) + tempo, UNKNOWN),
        np.where(take.barred, levels, UNKNOWN),
        np.full(count, take.passage.style),
        np.full(count, rubato),
        np.where(take.barred, (np.arange(count) == 0) * opening, UNKNOWN),
        np.full(count, UNKNOWN if take.swings is None else int(take.swings)),
        np.where(take.barred, UNKNOWN, tempo),
    ]


def _conditioned_stage(
    stretch: _Stretch, described: Description, rng: Generator
) -> tuple[Singles, list[Ints]]:
    """Its features under one hypothesis, and its answers as far as that hypothesis has any."""
    take, metre, rows, own, quarters, _ = stretch
    counted = true = Counted.of(metre)
    click = None
    may_click = take.barred and (take.rubato > 0 or not take.stops)
    if rng.random() < may_click * (_CLICKED_IF_LATE if take.lag else _CLICKED):
        periods, click = _click(stretch, counted, rng)
    else:
        noise = rng.uniform(0, 0.03 + 0.05 * (take.rubato > 0))
        periods = smooth_periods(stretch.unpaused, quarters, int(rng.integers(8, 32)))
        periods *= np.exp(noise * wander(np.ones(len(quarters)), 25, rng))
        if rng.random() < _MISREAD * take.barred:
            counted = misread(true, float(np.median(periods)), rng)
        periods /= float(counted.scale)
    features = describe_reading(described, rows, counted.metre, periods, click)

    judged, places = verdict(counted, true), _places(stretch, counted)
    if take.swings and counted.metre.compound:  # swing is written in even eighths
        judged = Verdict.WRONG
    ticks = nearest_slot(quarters * float(counted.scale) * RESOLUTION)
    eighths = FIRST_EIGHTH[BARS.index(counted.metre)] + places // EIGHTH
    levels, slots = eighth_levels(counted.metre)[places // EIGHTH], SLOT_OF[places % EIGHTH]
    verdicts = np.full(len(ticks), judged if click is None and take.barred else UNKNOWN)
    values, pauses = np.append(UNKNOWN, value_class(np.diff(ticks))), take.pauses[0][own].copy()
    doubtful = take.doubtful_groups[own]
    slots[doubtful] = values[doubtful | np.roll(doubtful, 1)] = pauses[0] = UNKNOWN
    if np.isnan(take.rubato):
        pauses[:] = UNKNOWN
    if judged in (Verdict.DOUBLED, Verdict.WRONG) or not take.barred:
        eighths[:] = levels[:] = UNKNOWN
    if judged is Verdict.WRONG and counted.scale != true.scale:
        slots[:] = values[:] = pauses[:] = UNKNOWN
    if counted == true and rng.random() < _UNNAMED:  # as for a metre with no outputs of its own
        features[:, : len(BARS)], eighths[:], verdicts[:] = 0, UNKNOWN, UNKNOWN
    return features, [eighths, levels, slots, verdicts, values, pauses]


def _places(stretch: _Stretch, counted: Counted) -> Ints:
    quarters = stretch.take.passage.places(stretch.quarters)
    return np.asarray(nearest_slot(quarters * float(counted.scale) * RESOLUTION) % counted.ticks)


def _click(stretch: _Stretch, counted: Counted, rng: Generator) -> tuple[Floats, Floats]:
    """The periods and the click's features. Under rubato it was laid on the player's beats."""
    take = stretch.take
    click, metre, scale = take.tempo_map, counted.metre, float(counted.scale)
    if take.rubato:
        beat = float(stretch.metre.beats[0])
        first, last = click.quarters[[0, -1]] // beat
        quarters = np.arange(first, last + 2) * beat
        seconds = click.to_seconds(quarters)
        if rng.random() < 0.85:
            on_beat = (take.onsets % beat == 0) & (take.written > 0)
            index = (take.onsets[on_beat] / beat - first).astype(np.int64)
            count = np.bincount(index, minlength=len(quarters))
            struck = np.bincount(index, take.performance.onsets[on_beat], len(quarters))
            seconds = np.where(count > 0, struck / np.maximum(count, 1), seconds)
        click = TempoMap(quarters, np.maximum.accumulate(seconds) + 1e-3 * np.arange(len(seconds)))
    # The tracker may have taken out none of the player's lag, or all of it.
    seconds = stretch.seconds + rng.normal(0, 0.005) - take.lag * rng.choice([0, 0, 0.5, 1])
    quarters = click.to_quarters(seconds)
    places = take.passage.places(quarters) * scale
    beat = 1.5 if metre.compound else 1.0
    features = describe_click(
        places / beat, places / float(metre.bar), np.full(len(places), metre.compound)
    )
    return click_periods(seconds, quarters * scale), features
