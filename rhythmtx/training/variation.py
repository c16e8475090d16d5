"""Varies training passages, so that the networks learn how music goes rather than these pieces."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.grid import BAR_TICKS, METRES, QUARTER, STYLES
from rhythmtx.training.passages import Passage

_IN_TRIPLETS = {
    METRES.index(Metre(3 * beats, 8)): METRES.index(Metre(beats, 4)) for beats in (2, 3, 4)
}


def vary(passage: Passage, triplet_share: float, rng: Generator) -> Passage:
    """`triplet_share` of the passages in compound time are rewritten as triplets."""
    if STYLES[passage.style] == "piano" and rng.random() < 0.3:
        passage = _thin(passage)
    if passage.sung:
        # Another verse has other syllables.
        passage = passage.keep(rng.random(len(passage.ticks)) > rng.uniform(-0.08, 0.08))
    if rng.random() < (0.04 if passage.sung else 0.25):
        passage = _figure(passage, rng)
    if passage.metre in _IN_TRIPLETS and rng.random() < triplet_share:
        passage = replace(
            passage,
            ticks=np.round(passage.ticks * 2 / 3, 4),
            lengths=passage.lengths * 2 / 3,
            metre=_IN_TRIPLETS[passage.metre],
            tempo=passage.tempo and passage.tempo * 2 / 3,
        )
    if STYLES[passage.style] != "piano" and rng.random() < 0.05:
        return replace(passage, pitches=np.full_like(passage.pitches, 60))  # tapped on one key
    return _retune(passage, rng)


def _thin(passage: Passage) -> Passage:
    """Two or three voices, as in counterpoint, with every onset still struck."""
    kept = passage.outer_line(top=True) | passage.outer_line(top=False)
    _, first = np.unique(passage.ticks, return_index=True)
    kept[first[~np.logical_or.reduceat(kept, first)]] = True
    return passage.keep(kept)


def _scale(pitches: Ints) -> Ints:
    """Every pitch in the seven commonest pitch classes."""
    classes = np.argsort(-np.bincount(pitches % 12, minlength=12), kind="stable")[:7]
    return np.flatnonzero(np.isin(np.arange(128) % 12, classes))


def _step(pitches: Ints, steps: Ints, scale: Ints) -> Ints:
    return np.asarray(scale[np.clip(np.searchsorted(scale, pitches) + steps, 0, len(scale) - 1)])


def _retune(passage: Passage, rng: Generator) -> Passage:
    """Moves some notes along the scale, and sometimes the whole passage into another mode."""
    scale, count = _scale(passage.pitches), len(passage.pitches)
    steps = (rng.random(count) < rng.uniform(0, 0.15)) * rng.integers(-2, 3, count)
    if rng.random() < 0.3:
        steps += rng.integers(-3, 4)
    moved = np.where(steps != 0, _step(passage.pitches, steps, scale), passage.pitches)
    return _in_order(replace(passage, pitches=moved))


def _figure(passage: Passage, rng: Generator) -> Passage:
    """Breaks the top line of some bars into runs, as solo music does more than songs do."""
    plain = not METRES[passage.metre].compound
    value = float(
        rng.choice([3, 4, 6, 8], p=[0.2, 0.25, 0.35, 0.2] if plain else [0.2, 0.1, 0.7, 0])
    )
    if passage.sung:
        value = 8.0 if plain else 6.0
    cell = QUARTER if value == 8 else QUARTER / 2
    span = 2 * BAR_TICKS[passage.metre]
    sections = (passage.ticks // span).astype(np.int64)
    chosen = (rng.random(sections[-1] + 1) < rng.uniform(0.3, 1))[sections]
    top = passage.outer_line(top=True)
    chosen &= top & (passage.ticks % cell == 0) & (passage.lengths % cell == 0)
    chosen &= passage.lengths <= 2 * QUARTER
    extra = (passage.lengths[chosen] / value).astype(np.int64) - 1
    parent = np.repeat(np.flatnonzero(chosen), extra)
    turn = np.arange(len(parent)) - np.repeat(np.cumsum(extra) - extra, extra)
    shapes = np.cumsum(rng.choice([-2, -1, 1, 2], (3, 16), p=[0.15, 0.37, 0.33, 0.15]), axis=1)
    shape = np.repeat(rng.choice(3, len(extra), p=[0.6, 0.25, 0.15]), extra)
    pitches = _step(passage.pitches[parent], shapes[shape, turn], _scale(passage.pitches))
    lengths: Floats = np.where(chosen, value, passage.lengths)
    return _in_order(
        replace(
            passage,
            ticks=np.append(passage.ticks, passage.ticks[parent] + (turn + 1) * value),
            lengths=np.append(lengths, lengths[parent]),
            pitches=np.append(passage.pitches, pitches),
            staves=np.append(passage.staves, passage.staves[parent]),
        )
    )


def _in_order(passage: Passage) -> Passage:
    """Sorted, and without unisons."""
    _, distinct = np.unique(
        np.round(passage.ticks * 100) * 128 + passage.pitches, return_index=True
    )
    return passage.keep(distinct)
