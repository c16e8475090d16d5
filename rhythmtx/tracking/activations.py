"""Reads the networks' outputs: what they make of a take, freely or against a click."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.softmax import log_softmax
from rhythmtx.tracking.grid import (
    BEAT_SLOTS,
    EIGHTH_SLOTS,
    METRES,
    PLACE_METRE,
    PLACE_SLOT,
    STYLES,
    VALUE_KINDS,
)

AUDITION = 400  # groups on which the readings of a take compete
TEMPOS = 22 * 2 ** (np.arange(26) / 6)  # quarters a minute
RUBATO_STEPS = np.array([0.01, 0.55])
"""Divide the simulated player's rubato into strict, supple and free time.

Nothing reads that output: it is there so that the networks learn how far to trust the timing.
"""

FREE_HEADS = (
    PLACE_METRE,
    np.zeros(VALUE_KINDS, dtype=np.int64),
    np.zeros(len(METRES), dtype=np.int64),
    np.repeat(np.arange(len(METRES)), len(TEMPOS)),
    np.zeros(len(STYLES), dtype=np.int64),
    np.zeros(len(RUBATO_STEPS) + 1, dtype=np.int64),
)
"""The place, value, metre, tempo, style and rubato. Each output names its softmax group."""

CLICK_HEADS = (
    (np.arange(BEAT_SLOTS) >= 2 * len(EIGHTH_SLOTS)).astype(np.int64),
    np.zeros(VALUE_KINDS, dtype=np.int64),
    np.zeros(len(STYLES), dtype=np.int64),
)
"""The slot within a plain or a dotted beat, the value, and the style."""


@dataclass(frozen=True, eq=False)
class Activations:
    """Log probabilities, a row for each group."""

    place: Singles  # (groups, places), given the metre
    value: Singles  # (groups, value kinds) of the interval from the group before
    style: Singles  # (groups, styles)

    def styles(self) -> Floats:
        """(styles,) the blend that the whole take calls for."""
        blend = np.exp(self.style).mean(axis=0)
        return np.asarray(blend / blend.sum(), dtype=np.float64)


@dataclass(frozen=True, eq=False)
class FreeActivations(Activations):
    metre: Singles  # (groups, metres)
    tempo: Singles  # (groups, metres, tempos), given the metre

    @cached_property
    def belief(self) -> Floats:
        """(metres, tempos) the joint probability, over the opening."""
        joint = np.exp(self.metre[:AUDITION, :, None] + self.tempo[:AUDITION]).mean(axis=0)
        return np.asarray(joint / joint.sum(), dtype=np.float64)

    def blended(self, other: FreeActivations, share: float) -> FreeActivations:
        """The geometric mean, in which `other` has `share`."""
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return FreeActivations(*(mine + share * (theirs - mine) for mine, theirs in pairs))


def hear_freely(logits: Singles) -> FreeActivations:
    place, value, metre, tempo, style, _ = _heads(logits, FREE_HEADS)
    tempo = tempo.reshape(len(tempo), len(METRES), len(TEMPOS))
    return FreeActivations(place, value, style, metre, tempo)


def hear_on_click(logits: Singles) -> Activations:
    slot, value, style = _heads(logits, CLICK_HEADS)
    return Activations(np.ascontiguousarray(slot[:, PLACE_SLOT]), value, style)


def _heads(logits: Singles, heads: Sequence[Ints]) -> list[Singles]:
    blocks = np.split(logits, np.cumsum([len(head) for head in heads])[:-1], axis=1)
    return [
        np.hstack([log_softmax(block[:, head == group]) for group in np.unique(head)])
        for block, head in zip(blocks, heads, strict=True)
    ]
