"""The default model's score prior: P(value | place in the bar, value before), by style."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.files.model_file import Section, read_model_file
from rhythmtx.tracking.grid import (
    BAR_TICKS,
    BEAT_SLOTS,
    FIRST_PLACE,
    LONGEST,
    METRES,
    PLACE_AT,
    PLACE_METRE,
    PLACE_SLOT,
    PLACE_TICK,
    PLACES,
    QUARTER,
    STYLES,
    VALUE_KINDS,
)
from rhythmtx.tracking.network import Network
from rhythmtx.tracking.states import (
    EIGHTH,
    RESOLUTION,
    SLOT_OF,
    SLOTS,
    VALUE_CLASSES,
    value_class,
)
from rhythmtx.tracking.weights import Weights

SHIPPED = Path(__file__).parents[1] / "priors" / "auto.npz"
SECTION = "auto"
COUNT_SHAPE = (len(STYLES), PLACES, VALUE_KINDS, LONGEST + 1)
"""Style, place, kind of the value before (0 at a piece's start), and value in ticks."""

_BACK_OFF = 12.0  # how many counts each coarser table is worth to the next finer one
_SHIPPED_WEIGHT = 4.0  # and the shipped prior to a user's


@dataclass(frozen=True, eq=False)
class Counts:
    """How often scores take each step, as the cells of COUNT_SHAPE that are not empty."""

    cells: Ints  # (cells, 4)
    weights: Floats  # (cells,)

    def dense(self, metre: int) -> Floats:
        """COUNT_SHAPE, with the places of one metre only."""
        first, stop = FIRST_PLACE[metre : metre + 2]
        mine = PLACE_METRE[self.cells[:, 1]] == metre
        table = np.zeros((COUNT_SHAPE[0], stop - first, *COUNT_SHAPE[2:]))
        table[tuple((self.cells[mine] - [0, first, 0, 0]).T)] = self.weights[mine]
        return table

    def total(self, shape: tuple[int, ...], *indices: Ints) -> Floats:
        flat = np.ravel_multi_index(indices, shape)
        return np.bincount(flat, self.weights, int(np.prod(shape))).reshape(shape).astype(float)


@dataclass(frozen=True, eq=False)
class Prior:
    counts: Counts
    network: Network
    figures: Singles  # (figures.CELLS,)
    weights: Weights
    own_counts: Counts | None = None  # from the user's scores
    _tables: dict[int, Singles] = field(default_factory=dict)

    @classmethod
    def of(cls, sections: Mapping[str, Section], path: Path) -> Prior:
        figures = sections["figures"]["weights"].astype(np.float32)
        weights = Weights.of(sections.get("weights", {}))
        return cls(_read_counts(sections, path), Network.of(sections), figures, weights)

    def own_preference(self, metre: Metre) -> Floats:
        """(value classes, slots × eighths) how much the user's scores favour each step of a bar."""
        eighths = int(2 * metre.bar)
        factors = np.ones((VALUE_CLASSES, len(SLOTS), eighths))
        if self.own_counts and metre in METRES:
            index, finer = METRES.index(metre), RESOLUTION // QUARTER
            classes = np.eye(VALUE_CLASSES)[value_class(finer * np.arange(LONGEST + 1))]
            shipped = _shipped().table(index).mean(axis=(0, 2)) @ classes
            own = _posterior(
                self.own_counts.dense(index).mean(axis=0).sum(axis=1) @ classes,
                shipped,
                _SHIPPED_WEIGHT,
            )
            eighth, within = np.divmod(finer * PLACE_TICK[index == PLACE_METRE], EIGHTH)
            factors[:, SLOT_OF[within], eighth] = ((own + 1e-6) / (shipped + 1e-6)).T
        return factors.reshape(VALUE_CLASSES, -1)

    @property
    def network_share(self) -> float:
        """The network knows only the shipped styles, so it yields to a user's own scores."""
        return 0.5 if self.own_counts else 1.0

    def steps(self, metres: Ints, styles: Floats) -> Singles:
        """(places, value kinds, values) for a blend of `styles`; filled in for `metres` only."""
        return _blend(self, tuple(metres.tolist()), tuple(styles.tolist()))

    def table(self, metre: int) -> Singles:
        """(styles, the metre's places, value kinds, values)"""
        if metre not in self._tables:
            self._tables[metre] = self._smooth(metre).astype(np.float32)
        return self._tables[metre]

    def _smooth(self, metre: int) -> Floats:
        """Backs off from the bar to the beat, and from the value before to none."""
        style, place, before, value = self.counts.cells.T
        by_slot = self.counts.total(
            (len(STYLES), BEAT_SLOTS, *COUNT_SHAPE[2:]), style, PLACE_SLOT[place], before, value
        )
        places = np.arange(FIRST_PLACE[metre], FIRST_PLACE[metre + 1])
        by_slot = by_slot[:, PLACE_SLOT[places]]
        by_place = self.counts.dense(metre)

        values = np.arange(LONGEST + 1)
        target = PLACE_AT[metre, (PLACE_TICK[places, None] + values) % BAR_TICKS[metre]]
        slot_use = self.counts.total((BEAT_SLOTS,), PLACE_SLOT[place]) + 1
        vague = (target >= 0) * slot_use[PLACE_SLOT[target]] ** 0.7 / (values + 12) ** 2
        vague[:, 0], vague[:, LONGEST] = 0, 0.003 * vague.sum(axis=1)
        any_style = _posterior(by_slot.sum(axis=(0, 2)), vague / vague.sum(axis=1, keepdims=True))
        in_beat = _posterior(by_slot.sum(axis=2), any_style)[:, :, None]
        in_bar = _posterior(by_place.sum(axis=2, keepdims=True), in_beat)
        both = in_bar * _posterior(by_slot, in_beat) / (in_beat + 1e-30)
        table = _posterior(by_place, both / both.sum(axis=-1, keepdims=True))
        if self.own_counts:
            table = _posterior(self.own_counts.dense(metre), table, _SHIPPED_WEIGHT)
        return table


@lru_cache(maxsize=4)
def _blend(prior: Prior, metres: tuple[int, ...], styles: tuple[float, ...]) -> Singles:
    table = np.zeros(COUNT_SHAPE[1:], dtype=np.float32)
    for metre in metres:
        blend = np.tensordot(np.array(styles, dtype=np.float32), prior.table(metre), 1)
        table[FIRST_PLACE[metre] : FIRST_PLACE[metre + 1]] = blend
    return table


def _posterior(counts: Floats, base: Floats, weight: float = _BACK_OFF) -> Floats:
    return np.asarray((counts + weight * base) / (counts.sum(axis=-1, keepdims=True) + weight))


def prior_section(counts: Counts) -> Section:
    """What a model file stores as its section `auto`."""
    return {"cells": counts.cells.astype(np.int16), "weights": counts.weights.astype(np.float32)}


def load_prior(path: Path | None = None) -> Prior:
    """The shipped prior, refined by the counts in the model file at `path`."""
    if path is None:
        return _shipped()
    stamp = path.stat().st_mtime_ns if path.is_file() else None
    return _refined(path, stamp)


@cache
def _shipped() -> Prior:
    return Prior.of(read_model_file(SHIPPED), SHIPPED)


@lru_cache(maxsize=1)
def _refined(path: Path, _stamp: int | None) -> Prior:
    own_counts = _read_counts(read_model_file(path), path)
    return replace(_shipped(), own_counts=own_counts, _tables={})


def _read_counts(sections: Mapping[str, Section], path: Path) -> Counts:
    if SECTION not in sections:
        raise InputError(path, "holds no prior for auto; name its model with --model")
    cells, weights = (sections[SECTION].get(name, np.empty(())) for name in ("cells", "weights"))
    if not (
        (cells.dtype.kind, weights.dtype.kind, weights.ndim) == ("i", "f", 1)
        and cells.shape == (len(weights), len(COUNT_SHAPE))
        and ((cells >= 0) & (cells < COUNT_SHAPE)).all()
        and (weights >= 0).all()
    ):
        raise InputError(path, "damaged model file: the counts for auto do not fit their table")
    return Counts(cells.astype(np.int64), weights.astype(np.float64))
