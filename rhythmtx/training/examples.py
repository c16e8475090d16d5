"""The network's training examples: simulated recordings with the right answers."""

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
from rhythmtx.training.misreadings import misread, verdict
from rhythmtx.training.player import Take, end_to_end
from rhythmtx.training.timekeeping import wander

UNKNOWN = -100  # the label that torch skips

_CLICKED, _MISREAD, _UNNAMED = 0.17, 0.3, 0.04  # shares of takes


class Example(NamedTuple):
    """Arrays with a row for each onset group."""

    features: Singles
    told: Singles  # the features under a reading, mostly the true one
    labels: Ints  # a column for each of network.FIRST_STAGE and network.CONDITIONED_STAGE


class _Stretch(NamedTuple):
    """The groups of a take that are in one metre."""

    take: Take
    metre: Metre
    rows: slice  # of the recording
    seconds: Floats  # (rows,) in the take
    quarters: Floats  # (rows,)
    opening: Opening


def example(takes: Sequence[Take], rng: Generator) -> Example:
    """The takes one after another, as one recording."""
    performance = end_to_end(takes, rng)
    described = describe(performance, group_onsets(performance))
    told, labels = [], []
    for stretch in _stretches(takes):
        features, answers = _under_a_reading(stretch, described, rng)
        told.append(features)
        labels.append(np.column_stack([*_reading(stretch, described, rng), *answers]))
    return Example(described.features, np.vstack(told), np.vstack(labels))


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
                yield _Stretch(take, metre, rows, take.groups.seconds[own], quarters[own], opening)
        start += len(quarters)


def _reading(stretch: _Stretch, described: Description, rng: Generator) -> list[Ints]:
    """The answers for network.FIRST_STAGE."""
    take, metre, rows, seconds, quarters, opening = stretch
    counted, count = Counted.of(metre), len(quarters)
    pulses = smooth_periods(seconds, quarters, 12) / described.pulse[rows]
    bins = np.interp(np.log(pulses), np.log(PULSES), np.arange(len(PULSES))) + rng.random(count)
    places = _places(stretch, counted)
    return [
        SIGNATURES.index(metre) * len(PULSES) + bins.astype(np.int64).clip(0, len(PULSES) - 1),
        np.where(places % EIGHTH, LEVELS, eighth_levels(counted.metre)[places // EIGHTH]),
        np.full(count, take.passage.style),
        np.full(count, np.searchsorted(RUBATO_STEPS, take.rubato)),
        (np.arange(count) == 0) * opening,
    ]


def _under_a_reading(
    stretch: _Stretch, described: Description, rng: Generator
) -> tuple[Singles, list[Ints]]:
    """The conditioned stage's features and its answers, as far as that reading has any."""
    take, metre, rows, seconds, quarters, _ = stretch
    counted = true = Counted.of(metre)
    click = None
    if rng.random() < _CLICKED:
        periods, click = _click(stretch, counted, rng)
    else:
        noise = rng.uniform(0, 0.03 + 0.05 * (take.rubato > 0))
        periods = smooth_periods(seconds, quarters, int(rng.integers(8, 32)))
        periods *= np.exp(noise * wander(np.ones(len(seconds)), 25, rng))
        if rng.random() < _MISREAD:
            counted = misread(true, float(np.median(periods)), rng)
        periods /= float(counted.scale)
    told = describe_reading(described, rows, counted.metre, periods, click)

    judged, places = verdict(counted, true), _places(stretch, counted)
    ticks = nearest_slot(quarters * float(counted.scale) * RESOLUTION)
    eighths = FIRST_EIGHTH[BARS.index(counted.metre)] + places // EIGHTH
    levels, slots = eighth_levels(counted.metre)[places // EIGHTH], SLOT_OF[places % EIGHTH]
    verdicts = np.full(len(ticks), judged if click is None else UNKNOWN)
    values = np.append(UNKNOWN, value_class(np.diff(ticks)))
    if judged in (Verdict.DOUBLED, Verdict.WRONG):
        eighths[:] = levels[:] = UNKNOWN
    if judged is Verdict.WRONG and counted.scale != true.scale:
        slots[:] = values[:] = UNKNOWN
    if counted == true and rng.random() < _UNNAMED:  # as for a metre with no outputs of its own
        told[:, : len(BARS)], eighths[:], verdicts[:] = 0, UNKNOWN, UNKNOWN
    return told, [eighths, levels, slots, verdicts, values]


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
    seconds = stretch.seconds + rng.normal(0, 0.005)
    quarters = click.to_quarters(seconds)
    places = take.passage.places(quarters) * scale
    beat = 1.5 if metre.compound else 1.0
    features = describe_click(
        places / beat, places / float(metre.bar), np.full(len(places), metre.compound)
    )
    return click_periods(seconds, quarters * scale), features
