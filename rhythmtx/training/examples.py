"""Draws the network's training examples: simulated takes with the right answers."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.features import describe
from rhythmtx.tracking.metrical import (
    click_periods,
    describe_click,
    describe_reading,
    smooth_periods,
)
from rhythmtx.tracking.outputs import LEVELS, RUBATO_STEPS, eighth_levels
from rhythmtx.tracking.positions import (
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
from rhythmtx.training.passages import Passage, Texture
from rhythmtx.training.player import Take, choose_tempo, play
from rhythmtx.training.repertoire import Repertoire
from rhythmtx.training.timekeeping import wander
from rhythmtx.training.variation import vary

UNKNOWN = -100  # the label that torch skips

# Shares of the onsets drawn. Concert music is the hardest, and the least like the corpora.
_SHARES = {
    ("quartets", Texture.PIANO): 19,
    ("polish", Texture.PIANO): 17,
    ("lieder", Texture.PIANO): 16,
    ("chopin", Texture.PIANO): 9,
    ("quartets", Texture.LINE): 3,
    ("polish", Texture.LINE): 2,
    ("chopin", Texture.LINE): 1,
    ("pop909", Texture.POP_PIANO): 8,
    ("pop909", Texture.SONG): 11,
    ("paper", Texture.SONG): 5,
    ("openewld", Texture.SONG): 4,
    ("lieder", Texture.SONG): 3.5,
    ("groove", Texture.DRUMS): 1.5,
}
_ONSETS = {Texture.SONG: (24, 200), Texture.LINE: (40, 280)}  # of an excerpt; else _MOST_ONSETS
_MOST_ONSETS = (50, 420)
_STRICT = {Texture.PIANO: 0.07, Texture.LINE: 0.15, Texture.SONG: 0.8}  # shares; else 0.9
_TOP_LINE, _HEARD, _TAPPED, _CLICKED, _UNNAMED = 0.12, 0.07, 0.06, 0.15, 0.05  # shares of takes


class Example(NamedTuple):
    """Arrays with a row for each onset group."""

    features: Singles
    told: Singles  # the features under the true reading
    labels: Ints  # a column for each of outputs.UNTOLD and outputs.TOLD


class Sampler:
    """Chooses passages, excerpts and manners of playing."""

    def __init__(self, repertoire: Repertoire) -> None:
        self.passages: list[Passage] = []
        weights = []
        for kind in (kind for kind in _SHARES if kind in repertoire):
            values = [np.diff(np.unique(one.notes["onset"])) for one in repertoire[kind]]
            sizes = np.array([len(each) for each in values])
            # Running passages count for more, long ones for less than their length, and bars of
            # six in a pop song, which are a bar and a half, not at all.
            running = np.array([np.sum(each < 0.4) for each in values]) / (sizes + 1)
            odds = (
                sizes**0.85
                * (sizes >= 24)
                * (1 + running * (kind[1] in (Texture.PIANO, Texture.LINE)))
            )
            odds *= [kind[0] != "pop909" or one.metre.bar <= 4 for one in repertoire[kind]]
            drawn = np.minimum(sizes, np.mean(_ONSETS.get(kind[1], _MOST_ONSETS)))
            weights.append(_SHARES[kind] * odds / (odds @ drawn))
            self.passages += repertoire[kind]
        self.bounds: Floats = np.cumsum(np.concatenate(weights))

    def excerpt(self, rng: Generator) -> Passage:
        passage = self.passages[np.searchsorted(self.bounds, rng.random() * self.bounds[-1])]
        onsets = int(rng.integers(*_ONSETS.get(passage.texture, _MOST_ONSETS)))
        passage = vary(_excerpt(passage, onsets, rng), rng)
        # Figuration multiplies the onsets.
        return passage.keep(
            passage.notes["onset"] <= np.unique(passage.notes["onset"])[: onsets + 100][-1]
        )

    def take(self, rng: Generator) -> Take:
        passage = self.excerpt(rng)
        tempo = choose_tempo(passage, rng)
        rubato = 0 if rng.random() < _STRICT.get(passage.texture, 0.9) else rng.uniform(0.12, 1)
        piano = passage.texture is Texture.PIANO
        if piano and rng.random() < _TOP_LINE:
            passage, piano = passage.as_line(Texture.LINE, "line"), False
        elif passage.texture in _ONSETS and rng.random() < _TAPPED:
            notes = passage.notes.copy()
            notes["pitch"] = 60
            passage = replace(passage, notes=notes)
        ornaments = rng.exponential(0.02) * (rng.random() < (0.5 if piano else 0.05))
        return play(passage, tempo, rubato, rng, ornaments, piano and rng.random() < _HEARD)

    def example(self, rng: Generator) -> Example:
        take = self.take(rng)
        passage, seconds, quarters = take.passage, take.groups.seconds, take.quarters()
        counted = Counted.of(passage.metre)
        scale = float(counted.scale)
        true_periods = smooth_periods(seconds, quarters, 12)
        if rng.random() < _CLICKED:
            periods, click = _click(take, counted, rng)
        else:
            noise = rng.uniform(0, 0.03 + 0.05 * (take.rubato > 0)) * wander(
                np.ones(len(seconds)), 25, rng
            )
            periods = (
                smooth_periods(seconds, quarters, int(rng.integers(8, 32))) * np.exp(noise) / scale
            )
            click = None
        described = describe(take.performance, take.groups)
        told = describe_reading(described, slice(None), counted.metre, periods, click)

        ticks = nearest_slot(quarters * scale * RESOLUTION)
        places = nearest_slot(passage.places(quarters) * scale * RESOLUTION) % counted.ticks
        eighths = FIRST_EIGHTH[BARS.index(counted.metre)] + places // EIGHTH
        if rng.random() < _UNNAMED:  # as for a metre that has no outputs of its own
            told[:, : len(FIRST_EIGHTH) - 1], eighths[:] = 0, UNKNOWN
        levels = eighth_levels(counted.metre)[places // EIGHTH]
        bins = np.interp(
            np.log(true_periods / described.pulse), np.log(PULSES), np.arange(len(PULSES))
        )
        columns = [
            SIGNATURES.index(passage.metre) * len(PULSES)
            + (bins + rng.random(len(bins))).astype(np.int64).clip(0, len(PULSES) - 1),
            np.where(places % EIGHTH, LEVELS, levels),
            np.full(len(ticks), passage.style),
            np.full(len(ticks), np.searchsorted(RUBATO_STEPS, take.rubato)),
            eighths,
            levels,
            SLOT_OF[places % EIGHTH],
            np.append(UNKNOWN, value_class(np.diff(ticks))),
        ]
        if rng.random() < 0.25:  # as where one piece follows another in a recording
            described.features[[0, -1], :2] = 0
        return Example(described.features, told, np.column_stack(columns))


def _excerpt(passage: Passage, onsets: int, rng: Generator) -> Passage:
    """From its own bar, which becomes the first."""
    times = np.unique(passage.notes["onset"])
    start, room = 0, len(times) - onsets + 1
    if room > 1 and rng.random() > min(0.3, 2 * onsets / len(times)):
        # Like a piece, most excerpts open on a downbeat or after a long note.
        breath = np.diff(times, prepend=-np.inf)[:room] > 2.5 * np.median(np.diff(times))
        odds = (
            0.02
            + (passage.places(times[:room]) < 1e-3)
            + 2.0 * breath * (passage.texture is Texture.SONG)
        )
        start = int(rng.choice(room, p=odds / odds.sum()))
    first, stop = np.searchsorted(
        passage.notes["onset"], np.append(times, np.inf)[[start, min(start + onsets, len(times))]]
    )
    bar = float(passage.metre.bar)
    return passage.keep(slice(first, stop)).rewritten(
        passage.metre, 1, -(times[start] // bar) * bar
    )


def _click(take: Take, counted: Counted, rng: Generator) -> tuple[Floats, Floats]:
    """The periods and the click's features. Under rubato it was laid on the player's beats."""
    click, metre, scale = take.tempo_map, counted.metre, float(counted.scale)
    if take.rubato:
        beat = float(take.passage.metre.beats[0])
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
    seconds = take.groups.seconds + rng.normal(0, 0.005)
    quarters = click.to_quarters(seconds)
    places = take.passage.places(quarters) * scale
    beat = 1.5 if metre.compound else 1.0
    features = describe_click(
        places / beat, places / float(metre.bar), np.full(len(places), metre.compound)
    )
    return click_periods(seconds, quarters * scale), features
