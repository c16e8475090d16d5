"""A simulated player, whose takes train the network.

Each take draws its own habits, over ranges wide enough for an amateur in time and for a concert
pianist's rubato.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats
from rhythmtx.core.performance import Performance
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.grid import BAR_TICKS, METRES, QUARTER, STYLES
from rhythmtx.training.passages import Passage


@dataclass(frozen=True, eq=False)
class Take:
    performance: Performance
    ticks: Floats  # (notes,) written positions; NaN in a trill
    tempo_map: TempoMap  # where the beat fell before the fingers' errors
    rubato: float  # 0 in strict time, 1 at its freest


def play(passage: Passage, tempo: float, rng: Generator) -> Take:
    """A take of `passage` at about `tempo` quarters a minute."""
    rubato = 0.0 if rng.random() < (0.7 if passage.sung else 0.12) else rng.uniform(0.15, 1)
    ticks, onset_of = np.unique(passage.ticks, return_inverse=True)
    ticks = np.append(ticks, ticks[-1] + 2 * QUARTER)
    strength = _metrical_strength(ticks, passage.metre)
    intervals = _intervals(ticks, strength, tempo, rubato, rng)
    tempo_map = TempoMap(ticks / QUARTER, np.concatenate([[0], np.cumsum(intervals)]))

    shortest = np.quantile(intervals, 0.1)
    slip = min(rng.uniform(0.004, 0.014 if rubato else 0.036), 0.2 * shortest)
    errors = slip * _wander(np.ones(len(ticks)), rng.uniform(0.3, 2), rng)
    errors += slip * rng.normal(0, 2, len(ticks)) * (rng.random(len(ticks)) < 0.03)
    onsets = (tempo_map.seconds + errors)[onset_of] + _asynchrony(passage, rubato, rng)
    velocities = _velocities(passage, strength[onset_of], rng)
    held = _held(passage, tempo_map, intervals[onset_of], rng)
    notes = np.column_stack([onsets, held, passage.pitches, velocities, passage.ticks])
    if not passage.sung:
        notes = notes[rng.random(len(notes)) > rng.uniform(0, 0.015)]
    if rng.random() < (0.5 if STYLES[passage.style] == "piano" else 0.1):
        notes = _ornament(notes, rng)
    onsets, held, pitches, velocities, written = notes[np.lexsort((notes[:, 2], notes[:, 0]))].T
    performance = Performance(
        onsets,
        onsets + held,
        pitches.astype(np.int64),
        velocities.astype(np.int64),
        np.zeros(len(onsets), dtype=np.int64),
    )
    return Take(performance, written, tempo_map, rubato)


def _wander(steps: Floats, memory: float, rng: Generator) -> Floats:
    """Unit-variance noise that forgets its past over `memory`, in the units of `steps`."""
    keep = np.exp(-steps / memory)
    fresh = np.sqrt(1 - keep**2) * rng.normal(size=len(steps))
    values, value = [], rng.normal()
    for share, news in zip(keep.tolist(), fresh.tolist(), strict=True):
        value = share * value + news
        values.append(value)
    return np.array(values)


def _metrical_strength(ticks: Floats, metre: int) -> Floats:
    """1 on a downbeat, 0.5 on another beat, else 0."""
    beat = float(METRES[metre].beats[0] * QUARTER)
    return np.asarray(0.5 * (ticks % BAR_TICKS[metre] == 0) + 0.5 * (ticks % beat == 0))


def _intervals(
    ticks: Floats, strength: Floats, tempo: float, rubato: float, rng: Generator
) -> Floats:
    """Seconds between onsets."""
    plain = np.diff(ticks) / QUARTER * 60 / tempo
    count = len(plain)
    stretch = rng.uniform(0, 0.05 + 0.08 * rubato) * _wander(plain, rng.uniform(5, 25), rng)
    if rubato:
        stretch += 0.14 * rubato * _wander(plain, rng.uniform(0.7, 3), rng)
        stretch += rng.uniform(0.2, 1) * 0.08 * rubato * rng.standard_t(4, count)
        # Players take time into and on strong beats, and slow down toward long notes.
        stretch += rubato * rng.uniform(-0.03, 0.25) * strength[1:] ** 2
        stretch += rubato * rng.uniform(-0.1, 0.15) * strength[:-1]
        relative = np.log(plain / np.median(plain))
        goals = rng.random(count) < 0.01 + 0.05 * (strength[:-1] == 1) + 0.2 * (relative > 1)
        slowing = np.convolve(goals * rng.exponential(0.25 * rubato, count), [0.15, 0.3, 0.6, 1])
        stretch[:-1] += slowing[4 : count + 3]
        # Short values are rushed or spread, and long ones cut or paused on.
        stretch += rng.normal(0, 0.08) * rubato * np.clip(relative, -1, 0)
        stretch += (relative > 0.9) * 0.12 * rubato * rng.standard_t(3, count).clip(-3, 6)
        stretch += (rng.random(count) < 0.006 * rubato) * rng.exponential(0.5, count)
        stretch[0] += rng.exponential(0.15 * rubato)
    return np.asarray(plain * np.exp(np.clip(stretch, -1, 1.5)))


def _asynchrony(passage: Passage, rubato: float, rng: Generator) -> Floats:
    """Seconds by which each note strays from its chord: uneven fingers, a lead, rolled chords."""
    _, first, chord, size = np.unique(
        passage.ticks, return_index=True, return_inverse=True, return_counts=True
    )
    below_top = (first + size - 1)[chord] - np.arange(len(chord))
    strays = rng.uniform(0.003, 0.014) * rng.standard_t(4, len(chord))
    strays += rng.uniform(0, 0.03) * rubato * (below_top > 0)
    hands = rng.uniform(0, 0.025) * rubato * _wander(np.ones(len(size)), 2, rng)
    strays += hands[chord] * np.where(passage.staves == passage.staves.max(), 1, -0.5)
    rolled = rng.random(len(size)) < rng.exponential(0.025) * rubato
    strays -= (rolled * rng.uniform(0.02, 0.09, len(size)))[chord] * np.minimum(below_top, 4)
    return np.asarray(strays * (size[chord] > 1))


def _velocities(passage: Passage, strength: Floats, rng: Generator) -> Floats:
    if rng.random() < 0.15:
        return np.full(len(strength), 80.0)
    relative = np.log(passage.lengths / np.median(passage.lengths)).clip(-1, 1)
    levels = 70 + (rng.random() < 0.5) * (
        rng.uniform(-2, 9) * strength + rng.uniform(-1, 4) * relative
    )
    if not passage.sung:
        levels += rng.uniform(0, 0.6) * (passage.pitches - passage.pitches.mean())
    levels += rng.uniform(0, 10) * _wander(np.ones(len(levels)), 20, rng)
    return np.asarray(np.clip(levels + rng.normal(0, rng.uniform(4, 9), len(levels)), 1, 127))


def _held(passage: Passage, tempo_map: TempoMap, to_next: Floats, rng: Generator) -> Floats:
    """Seconds for which each key stays down."""
    if STYLES[passage.style] != "piano" and rng.random() < 0.08:
        return 0.9 * to_next  # as for a list of onsets, which has no releases
    written = tempo_map.to_seconds((passage.ticks + passage.lengths) / QUARTER)
    written -= tempo_map.to_seconds(passage.ticks / QUARTER)
    count = len(written)
    if STYLES[passage.style] == "pop" and rng.random() < 0.8:
        written = np.minimum(to_next, rng.uniform(1, 5))
    if passage.sung:
        share = rng.normal(rng.uniform(0.65, 1), rng.uniform(0.03, 0.13), count)
        return np.asarray(written * share.clip(0.15, 1.3))
    share = np.exp(rng.uniform(-0.5, 0.1) + rng.uniform(0.1, 0.35) * rng.normal(size=count))
    held = written * np.minimum(share, 1) + rng.uniform(0, 0.04) * rng.exponential(size=count)
    # Staccato, or a hand that leaves its notes to the pedal.
    detached = _wander(np.ones(count), 8, rng) > rng.uniform(-0.3, 2.5)
    brief = rng.uniform(0.06, 0.2) * np.exp(0.35 * rng.normal(size=count)) + 0.1 * written
    return np.asarray(np.where(detached, np.minimum(held, brief), held))


def _ornament(notes: Floats, rng: Generator) -> Floats:
    """Adds grace notes and trills to rows of (onset, held, pitch, velocity, tick)."""
    added = []
    high = notes[:, 2] > np.median(notes[:, 2])
    high &= notes[:, 1] > 0.15  # nobody ornaments a run
    for note in notes[high & (rng.random(len(notes)) < rng.uniform(0, 0.06))]:
        onset, held, pitch, velocity, tick = note
        speed = rng.uniform(0.045, 0.1)
        room = min(int(held / speed), 12)
        if room > 2 and rng.random() < 0.35:
            steps, tick = range(1, room), np.nan
        else:
            steps = range(-1 - (rng.random() < 0.25), 0)
        side = rng.choice([-1, 1, 2])
        added += [
            (onset + step * speed, speed, pitch + side * (step % 2), velocity * 0.85, tick)
            for step in steps
        ]
    return np.vstack([notes, *added])
