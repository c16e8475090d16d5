"""When a simulated player's keys come up, in the detail that learning written lengths needs.

A concert pianist holds a note for a share of its length that varies tenfold. It depends on the
speed, the pedal and what follows, and is alike within a chord, a passage and a returning figure.
The tables are summary figures of real performances, printed by benchmarks/releases.py.
"""

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.notation.played import FAR, Played
from rhythmtx.tracking.states import RESOLUTION
from rhythmtx.training.passages import MARK, Texture
from rhythmtx.training.player import Take

_LEGATO = 1.15  # share of its length that a note may be held only to join the next
SECONDS = (0.06, 0.12, 0.25, 0.5, 1.0, 2.0)
DEVIATIONS = (-2.5, -1.5, -0.75, 0.0, 0.75, 1.5, 2.5)
# (pedalled, SECONDS written, DEVIATIONS of fullness): quantiles of the share that is held.
_SHARES = (
    (
        (0.35, 0.5, 0.68, 0.95, 1.25, 1.66, 3.09),
        (0.19, 0.28, 0.5, 0.79, 1.04, 1.36, 2.7),
        (0.1, 0.14, 0.2, 0.34, 0.99, 1.28, 2.6),
        (0.07, 0.12, 0.26, 0.64, 1.05, 1.28, 2.71),
        (0.05, 0.21, 0.42, 0.74, 1.03, 1.2, 2.5),
        (0.02, 0.29, 0.71, 0.84, 1.0, 1.09, 1.46),
    ),
    (
        (0.35, 0.51, 0.69, 0.98, 1.33, 1.83, 3.7),
        (0.2, 0.31, 0.51, 0.79, 1.12, 1.65, 4.22),
        (0.1, 0.16, 0.26, 0.55, 1.04, 1.64, 3.52),
        (0.07, 0.12, 0.25, 0.48, 0.87, 1.2, 2.49),
        (0.07, 0.22, 0.35, 0.51, 0.74, 1.14, 2.38),
        (0.03, 0.22, 0.42, 0.65, 0.86, 1.08, 1.98),
    ),
)
_EFFECTS = (
    0.32,
    -0.23,
    -0.18,
    -0.07,
    -0.29,
    -0.09,
    -0.09,
    -0.64,
    -0.06,
    -0.36,
)  # usual, circumstances
_SPREADS = (0.36, 0.34, 0.42, 0.21, 0.37, 0.55)  # of each kinship


def held_seconds(take: Take, starts: Ints, ends: Ints, pop: bool, rng: Generator) -> Floats:
    """Seconds for each of the passage's notes, from an even player or a concert pianist."""
    written, texture = take.passage.notes, take.passage.texture
    struck = take.tempo_map.to_seconds(written["onset"])
    seconds = np.maximum(take.tempo_map.to_seconds(ends / RESOLUTION) - struck, 0.02)
    staccato = written["marks"] & MARK["staccato"] > 0
    if texture is Texture.SONG or rng.random() < 0.2:
        held = seconds * _even_shares(seconds, written["length"], staccato, rng)
    else:
        notes = Played.unplayed(written["pitch"], starts)
        presses = np.array(take.performance.pedals).reshape(-1, 3)[:, 1:].ravel()
        pedalled = np.searchsorted(presses, struck + 0.7 * seconds) % 2 == 1
        places = take.passage.places(written["onset"]).round(3)
        facts = circumstances(notes, ends, written["staff"])
        # Not every player gives the hands a touch each, or lets every note show its length.
        kin = kinships(notes, ends, written["staff"] * rng.integers(2), places)
        blurred = (rng.random(len(notes)) < rng.uniform(0, 0.4))[kin[2]]
        seconds = np.where(
            blurred, np.sqrt(seconds * _until_next(struck, written["staff"])), seconds
        )
        held = seconds * _concert_shares(seconds, pedalled, facts, kin, staccato, rng)
    if pop and rng.random() < 0.7 and take.performance.pedals:
        # The fingers stay on a broken chord until about the next one.
        change = (written["onset"] // 2 + 1 + (rng.random() < 0.3)) * 2
        until = (take.tempo_map.to_seconds(change) - struck) * rng.uniform(0.4, 1, len(held))
        held = np.where(written["staff"] > 0, np.maximum(held, until), held)
    return np.asarray(held)


def _until_next(struck: Floats, staves: Ints) -> Floats:
    """Seconds to the next onset on each note's staff, and two at most."""
    gaps = np.zeros(len(struck))
    for staff in np.unique(staves):
        times, at = np.unique(struck[staves == staff].round(4), return_inverse=True)
        gaps[staves == staff] = np.diff(times, append=np.inf)[at].clip(0.02, 2)
    return gaps


def circumstances(notes: Played, ends: Ints, staves: Ints) -> Bools:
    """(notes, 9) what bears on how long each of these ordered notes is held."""
    facts = np.zeros((len(notes), 9), dtype=np.bool_)
    for staff in np.unique(staves):
        mine = staves == staff
        hand, end = notes.keep(mine), ends[mine]
        following = np.append(hand.positions, np.inf)[hand.slice_of + 1]
        step = abs(hand.nearest(hand.slice_of + 1, hand.pitch)[1])
        facts[mine] = np.column_stack(
            [
                np.diff(hand.edges)[hand.slice_of] > 1,
                ~np.isnan(np.roll(hand.below, -1)),
                np.full(len(hand), staff > 0),
                end < following,
                end > following,
                (end > following) & (step > 12) & (step < FAR),
                (end == following) & (step == 0),
                (end == following) & (step > 0) & (step <= 2),
                (end == following) & (step > 7),
            ]
        )
    return facts


def kinships(notes: Played, ends: Ints, staves: Ints, places: Ints | Floats) -> Ints:
    """(6, notes) labels of ever smaller groups of notes whose releases are alike."""
    length = np.unique(ends - notes.start, return_inverse=True)[1]
    place = np.unique(places, return_inverse=True)[1]
    kind = 2 * length + staves
    keys = [
        np.zeros(len(notes), dtype=np.int64),
        kind + (kind.max() + 1) * (notes.slice_of // 64),
        kind + (kind.max() + 1) * (place + len(notes) * (notes.slice_of // 64)),
        staves + 2 * (notes.slice_of // 8),
        kind + (kind.max() + 1) * notes.slice_of,
        np.arange(len(notes)),
    ]
    return np.array([np.unique(key, return_inverse=True)[1] for key in keys])


def _concert_shares(
    seconds: Floats, pedalled: Bools, facts: Bools, kin: Ints, staccato: Bools, rng: Generator
) -> Floats:
    """(notes,) the share of its written `seconds` for which each key is held."""
    fullness = facts @ np.array(_EFFECTS[1:]) + _EFFECTS[0]
    fullness += sum(
        s * rng.normal(size=len(seconds))[k] for s, k in zip(_SPREADS, kin, strict=True)
    )
    fullness = np.where(staccato, 0.7 * fullness - 0.8, fullness + 0.1)
    # Each table is read between its rows by the logarithm of the length.
    rows = np.interp(np.log(seconds), np.log(SECONDS), range(len(SECONDS)))
    nearness = np.maximum(1 - abs(rows - np.arange(len(SECONDS))[:, None]), 0)
    logs = np.array([[np.interp(fullness, DEVIATIONS, row) for row in t] for t in np.log(_SHARES)])
    shares = np.exp((nearness * np.where(pedalled, logs[1], logs[0])).sum(axis=0))
    # Some players never leave a finger down, and others often do.
    lingering = _LEGATO + (shares - _LEGATO) * rng.exponential()
    return np.asarray(np.where(shares > _LEGATO, lingering, shares))


def _even_shares(seconds: Floats, quarters: Floats, staccato: Bools, rng: Generator) -> Floats:
    """(notes,) the same for a player or a sequencer who keeps to the written values."""
    usual = rng.uniform(0.8, 1.0) if rng.random() < 0.7 else rng.uniform(0.6, 1.25)
    spread = rng.choice([0.005, 0.04, 0.08, 0.13])
    shares = rng.normal(usual, spread, len(seconds))
    # Legato overlaps by a moment, however long the note.
    shares = np.minimum(shares, 1 + rng.uniform(0.03, 0.4) / seconds)
    short = (staccato | (rng.random() < 0.08)) & (quarters <= 1)
    short |= rng.random(len(seconds)) < 0.1 * spread
    return np.where(short, shares * rng.uniform(0.28, 0.55), shares).clip(0.1)
