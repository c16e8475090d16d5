"""The score model: P(value | position, value before), by style, by user and by piece.

Tables have shape (states, kinds of the value before, value classes). Each is a Dirichlet posterior
around a coarser one, as in Nakamura and Yoshii (2021).
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.metre import Metre
from rhythmtx.inference.beam.model import Edges
from rhythmtx.tracking import step_counts as stored
from rhythmtx.tracking.states import (
    BARS,
    EIGHTH,
    RESOLUTION,
    SIGNATURES,
    SLOT_OF,
    SLOTS,
    STYLES,
    VALUE_CLASSES,
    VALUES,
    Counted,
    state_space,
    value_class,
)

_FINER = RESOLUTION // stored.TICKS
CLASSES = value_class(np.arange(VALUES[-1] + 2))
KINDS = stored.VALUE_KIND[np.arange(len(CLASSES)).clip(_FINER, VALUES[-1]) // _FINER]
"""By ticks, like CLASSES."""
_IN_BEAT = 5 * len(SLOTS)  # states: those of a quarter, and then those of a dotted quarter

# Set by hand: how many counts each coarser table is worth to the next finer one.
_BACK_OFF, _SHIPPED_WORTH = 12.0, 4.0
_PIECE_WORTH = (60.0, 20.0, 8.0)  # by position in the beat; with the value before; in the bar
_UNCOUNTED = 3e-4  # the least chance of a value, since the counts lack quintuplets and the like


class _Tables(NamedTuple):
    """By style."""

    in_beat: Singles  # from the position in the beat
    in_bar: Singles  # from that in the bar
    own: Singles  # and with the user's scores


@dataclass(frozen=True, eq=False)
class ScoreModel:
    counts: stored.Counts
    own_counts: stored.Counts | None = None  # from the user's scores
    _tables: dict[Metre, _Tables] = field(default_factory=dict, init=False)

    def generic(self, metre: Metre, styles: Floats, by_bar: float) -> Singles:
        """The table for a blend of `styles`.

        `by_bar` is the power of what the position in the bar adds to that in the beat.
        """
        if metre not in self._tables:
            self._tables[metre] = self._smoothed(metre)
        blend, tables = styles.astype(np.float32), self._tables[metre]
        own = np.tensordot(blend, tables.own, 1)
        if by_bar != 1:
            in_beat, in_bar = (np.tensordot(blend, each, 1) for each in tables[:2])
            own *= np.exp(np.float32(1 - by_bar) * np.log(in_beat / in_bar))
        return np.asarray(own)

    def metre_odds(self) -> Floats:
        """(signatures,) how much commoner each is in the user's scores than in ours."""
        odds = np.ones(len(SIGNATURES))
        if self.own_counts:
            shipped, own = (
                _tally((len(stored.METRES),), weights, stored.PLACES[cells[:, 1], 0])
                for cells, weights in (self.counts, self.own_counts)
            )
            shipped = shipped / shipped.sum()
            worth = 400.0 * len(STYLES)  # the notes of a few tunes, which count in every style
            odds *= worth / (own.sum() + worth)
            odds[[SIGNATURES.index(metre) for metre in stored.METRES]] = (
                _posterior(own, shipped, worth) / shipped
            )
        return np.asarray(odds.clip(0.1) / odds.max() ** 0.5)

    def _smoothed(self, metre: Metre) -> _Tables:
        """Backs off from the bar to the beat, and from the value before to none."""
        pooled, by_bar = _tallies(self.counts, metre)
        ticks = np.append(VALUES, [100, 400, 1500])  # stand for the classes of other values
        landing = (SLOTS[:, None] + ticks) % EIGHTH
        uses = pooled.sum(axis=(0, 2, 3)).reshape(-1, len(SLOTS)).sum(axis=0) + 1
        vague = np.isin(landing, SLOTS) * uses[SLOT_OF[landing]] ** 0.7 / (ticks + EIGHTH) ** 2
        vague[:, 0], vague[:, len(VALUES) :] = 0, 0.003 * vague.sum(axis=1, keepdims=True)
        vague = np.tile(vague / vague.sum(axis=1, keepdims=True), (_IN_BEAT // len(SLOTS), 1))
        any_style = _posterior(pooled.sum(axis=(0, 2)), vague) + _UNCOUNTED
        states = beat_states(metre)
        in_beat = _posterior(pooled.sum(axis=2), any_style)[:, states, None]
        after_value = _posterior(pooled[:, states], in_beat)
        both = _posterior(by_bar.sum(axis=2, keepdims=True), in_beat) * after_value / in_beat
        in_bar = own = _posterior(by_bar, both / both.sum(axis=-1, keepdims=True))
        if self.own_counts:
            pooled, by_bar = _tallies(self.own_counts, metre)
            own = _posterior(pooled[:, states], in_bar, 5 * _SHIPPED_WORTH)
            own = _posterior(by_bar, own, _SHIPPED_WORTH)
        floor = _UNCOUNTED / 3
        return _Tables(*((each + floor).astype(np.float32) for each in (after_value, in_bar, own)))


def beat_states(metre: Metre) -> Ints:
    """(states,) the position of each within its beat."""
    space = state_space(metre)
    starts = np.arange(0, len(space.state), EIGHTH)
    eighths = space.in_beat[starts] // EIGHTH + 2 * (space.beat[starts] > RESOLUTION)
    return np.asarray(eighths[:, None] * len(SLOTS) + np.arange(len(SLOTS))).ravel()


def piece_prior(generic: Singles, metre: Metre, steps: Edges, first_state: int) -> Singles:
    """The table once the piece's own `steps` are counted. Its states start at `first_state`.

    One count of each is held back, so that a step cannot vouch for itself.
    """
    own = (steps.state >= first_state) & (steps.state < first_state + len(generic))
    own &= steps.value > 0
    state, kind, weights = steps.state[own] - first_state, steps.kind[own], steps.posterior[own]
    value, in_beat, table = value_class(steps.value[own]), beat_states(metre), generic
    levels = ((in_beat, 0 * kind), (in_beat, kind), (np.arange(len(generic)), kind))
    for (rows, kinds), worth in zip(levels, _PIECE_WORTH, strict=True):
        shape = (rows.max() + 1, stored.KINDS if kinds is kind else 1, VALUE_CLASSES)
        counts = np.maximum(_tally(shape, weights, rows[state], kinds, value) - 1, 0)
        table = _posterior(counts.astype(np.float32)[rows], table, worth)  # type: ignore[arg-type, assignment]
    return table


def _tallies(counts: stored.Counts, metre: Metre) -> tuple[Floats, Floats]:
    """By style: the steps of all metres by position in the beat, and those of `metre` by state."""
    style, place, before, value = counts.cells.T
    own, tick = stored.PLACES[place].T * [[1], [_FINER]]
    bars = [Counted.of(each).metre for each in stored.METRES]
    compound = np.array([each.compound for each in bars])[own]
    state = tick // EIGHTH * len(SLOTS) + SLOT_OF[tick % EIGHTH]
    in_beat = np.where(
        compound, state % (3 * len(SLOTS)) + 2 * len(SLOTS), state % (2 * len(SLOTS))
    )
    here = np.array([each == metre and each in BARS for each in bars])[own]
    value, shape = value_class(_FINER * value), (stored.KINDS, VALUE_CLASSES)
    states = len(beat_states(metre))
    return (
        _tally((len(STYLES), _IN_BEAT, *shape), counts.weights, style, in_beat, before, value),
        _tally(
            (len(STYLES), states, *shape), counts.weights * here, style, state * here, before, value
        ),
    )


def _tally(shape: tuple[int, ...], weights: Floats, *indices: Ints) -> Floats:
    flat = np.ravel_multi_index(indices, shape)
    return np.asarray(np.bincount(flat, weights, int(np.prod(shape))).reshape(shape), dtype=float)


def _posterior(counts: Floats, base: Floats, worth: float = _BACK_OFF) -> Floats:
    return np.asarray((counts + worth * base) / (counts.sum(axis=-1, keepdims=True) + worth))
