"""What the network says about each onset group.

Its first stage proposes a metre and a tempo. Its conditioned stage is given one such hypothesis,
and places each group under it. Like the recurrent beat trackers of Böck, Krebs and Widmer (ISMIR
2016), both give activations for a hidden Markov model to decode.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.chords import OnsetGroups
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.files.model_file import Section
from rhythmtx.inference.lstm import Network as Lstm
from rhythmtx.inference.softmax import log_softmax, softmax
from rhythmtx.tracking.features import Description, describe
from rhythmtx.tracking.metrical import describe_reading
from rhythmtx.tracking.states import (
    BARS,
    FIRST_EIGHTH,
    PERIODS,
    PULSES,
    SIGNATURES,
    SLOTS,
    STYLES,
    VALUE_CLASSES,
)

RUBATO_STEPS = np.array([0.01, 0.55])
"""Divide the simulated player's rubato into strict, supple and free time."""
SECTIONS = ("untold", "told")  # the two stages' names in a model file
_CHUNK = 512  # groups at a time, to spare memory
_SEAM_REACH = 3  # groups: a last chord that is rolled, or a pickup
LEVELS = 4  # an eighth opens the bar, opens a beat, or is the second or third of its beat


class Verdict(IntEnum):
    """How a hypothesis stands to the score."""

    RIGHT = 0
    RENAMED = 1  # the same bars under another signature: 4/4 in eighths for 2/4 in sixteenths
    DOUBLED = 2  # two bars as one
    HALVED = 3
    WRONG = 4


class Opening(IntEnum):
    """What begins at a group."""

    NONE = 0
    PIECE = 1
    METRE = 2  # at the same beat


class Pause(IntEnum):
    """Time outside the beat, in the interval before a group."""

    NONE = 0
    HESITATION = 1
    FERMATA = 2


FIRST_STAGE = (
    len(SIGNATURES) * len(PULSES),
    *(LEVELS + 1, len(STYLES), len(RUBATO_STEPS) + 1, len(Opening), 2),
)
"""The signature and tempo, the level or none, the style, the rubato, the opening, and swing."""
CONDITIONED_STAGE = (
    *(int(FIRST_EIGHTH[-1]), LEVELS, len(SLOTS)),
    *(len(Verdict), VALUE_CLASSES, len(Pause)),
)
"""The eighth of the bar, its level, the slot, the verdict, and the value and pause before it."""


def eighth_levels(metre: Metre) -> Ints:
    """(eighths in a bar,) for a counted metre."""
    beats = [int(2 * beat) for beat in metre.beats]
    levels = np.concatenate([np.arange(1, eighths + 1) for eighths in beats])
    levels[0] = 0
    return levels


class Activations(NamedTuple):
    """Probabilities."""

    readings: Singles  # (groups, signatures, periods)
    downbeat: Singles  # (groups,) that it opens a bar, in whatever reading
    style: Singles  # (groups, styles)
    strict: Singles  # (groups,) that the player keeps strict time
    seam: Singles  # (groups,) that another piece begins
    border: Singles  # (groups,) or another metre
    swing: Singles  # (groups,) that eighths which are written even are played long and short
    described: Description  # without its features, which are large
    state: Singles  # (groups, width) from which the conditioned stage reads on

    @classmethod
    def of(cls, described: Description, state: Singles, logits: Singles) -> Activations:
        """The largest head's `logits` are overwritten, to spare memory."""
        readings, *heads = np.split(logits, np.cumsum(FIRST_STAGE)[:-1], axis=1)
        level, style, rubato, opening, swing = map(softmax, heads)
        shape = (-1, len(SIGNATURES), len(PULSES))
        for rows in (slice(first, first + _CHUNK) for first in range(0, len(logits), _CHUNK)):
            chances = softmax(readings[rows]).reshape(shape) @ _to_periods(described.pulse[rows])
            readings[rows] = chances.reshape(len(chances), -1)
        seam, change = map(_peaks, opening.T[1:])
        described = replace(described, features=described.features[:0].copy())
        others = level[:, 0], style, rubato[:, 0], seam, seam + change, swing[:, 1]
        return cls(readings.reshape(shape), *others, described, state)

    def styles(self, rows: slice) -> Floats:
        """(styles,) the blend that `rows` call for."""
        blend = self.style[rows].mean(axis=0, dtype=np.float64)
        return np.asarray(blend / blend.sum())


def _to_periods(pulse: Floats) -> Singles:
    """(groups, pulses, periods) shares each of PULSES between the two PERIODS around it."""
    steps = np.arange(len(PERIODS), dtype=np.float32)
    columns = np.interp(np.log(pulse[:, None] * PULSES), np.log(PERIODS), steps).astype(np.float32)
    return np.asarray(np.maximum(1 - np.abs(columns[:, :, None] - steps), 0))


def _peaks(chances: Singles) -> Singles:
    """The network may share one seam among neighbouring groups; the likeliest takes it all."""
    near = sliding_window_view(np.pad(chances, _SEAM_REACH), 2 * _SEAM_REACH + 1)
    return np.where(near.argmax(axis=1) == _SEAM_REACH, near.sum(axis=1).clip(0, 1), 0)


class Conditioned(NamedTuple):
    """Log probabilities."""

    eighth: Singles  # (groups, eighths in the bar)
    level: Singles  # (groups, levels)
    slot: Singles  # (groups, slots)
    verdict: Singles  # (groups, verdicts)
    value: Singles  # (groups, value classes) as written, whatever pause was added to it
    pause: Singles  # (groups, pauses)

    @classmethod
    def of(cls, logits: Singles, metre: Metre) -> Conditioned:
        """In a bar with no outputs of its own, the eighths of one level share its probability."""
        eighth, level, *others = np.split(logits, np.cumsum(CONDITIONED_STAGE)[:-1], axis=1)
        if metre in BARS:
            eighth = eighth[:, slice(*FIRST_EIGHTH[BARS.index(metre) :][:2])]
        else:
            levels = eighth_levels(metre)
            eighth = level[:, levels] - np.log(np.bincount(levels)[levels], dtype=np.float32)
        return cls(*map(log_softmax, (eighth, level, *others)))


@dataclass(frozen=True, eq=False)
class Network:
    first_stage: Lstm
    conditioned_stage: Lstm

    @classmethod
    def of(cls, sections: Mapping[str, Section]) -> Network:
        return cls(*(Lstm.from_arrays(sections[name]) for name in SECTIONS))

    def activations(self, performance: Performance, groups: OnsetGroups) -> Activations:
        described = describe(performance, groups)
        return Activations.of(described, *self.first_stage.run(described.features))

    def conditioned(
        self,
        first: Activations,
        rows: slice,
        metre: Metre,
        periods: Floats,
        click: Floats | None = None,
    ) -> Conditioned:
        """For the groups `rows` under a counted `metre`; see `describe_reading`."""
        features = describe_reading(first.described, rows, metre, periods, click)
        inputs = np.hstack([first.state[rows], features])
        return Conditioned.of(self.conditioned_stage.run(inputs, carried=True)[1], metre)
