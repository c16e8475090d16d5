"""A simulated player, whose takes train the models.

Each take draws its own manner, over ranges wide enough for an amateur in time and for a concert
pianist's rubato.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.barlines import BeatGrid
from rhythmtx.core.chords import OnsetGroups, group_onsets
from rhythmtx.core.performance import Pedal, Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.timeline import TempoMap
from rhythmtx.core.written import WrittenPiece
from rhythmtx.tracking.states import RESOLUTION, nearest_slot
from rhythmtx.training import timekeeping, touch
from rhythmtx.training.extra_notes import PLAYED, as_heard, with_ornaments, with_slips
from rhythmtx.training.passages import MARK, Passage, Texture

# Values in quarters, and the median seconds that each lasts where it is the one that music runs in.
_RUNNING = ((1 / 8, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 1, 2), (0.115, 0.1, 0.135, 0.15, 0.21, 0.38, 0.65))
_RUN = 0.15  # seconds between onsets
_QUICKEST = {Texture.SONG: 0.11, Texture.POP_PIANO: 0.1}  # seconds; for others, 0.06


@dataclass(frozen=True, eq=False)
class Take:
    passage: Passage
    performance: Performance
    onsets: Floats  # (notes,) written, in quarters; NaN within a trill and the like
    sources: Ints  # (notes,) indices into the piece's notes; -1 for one that it lacks
    written: Ints  # (notes,) 1 for a note of the passage, 0 for an ornament or a slip
    tempo_map: TempoMap  # where the beat fell before the fingers' errors
    rubato: float  # 0 in strict time, 1 at its freest

    @cached_property
    def groups(self) -> OnsetGroups:
        return group_onsets(self.performance)

    def quarters(self) -> Floats:
        """(groups,) the best positions that never descend. A trill's notes fall as played."""
        first = self.groups.first
        by_beat = np.round(self.tempo_map.to_quarters(self.groups.seconds) * 8) / 8
        has_written = np.maximum.reduceat(self.written, first)[self.groups.of_note]
        counts = (self.written >= has_written) & ~np.isnan(self.onsets)
        known = np.where(counts, self.onsets, np.nan)
        low, high = np.fmin.reduceat(known, first), np.fmax.reduceat(known, first)
        twice = 2 * np.add.reduceat(np.nan_to_num(known), first)
        chosen = np.where(twice >= (low + high) * np.add.reduceat(1 * counts, first), high, low)
        ceiling = np.fmin.accumulate(np.append(chosen, np.inf)[::-1])[:0:-1]
        quarters = np.where(np.isnan(chosen), np.minimum(by_beat, ceiling), ceiling)
        return np.asarray(np.maximum.accumulate(np.maximum(quarters, 0)))

    def rhythm(self) -> Rhythm:
        """What a faultless model would find. Position 0 is the bar of the first note."""
        ticks = nearest_slot(self.quarters() * RESOLUTION)[self.groups.of_note]
        return BeatGrid(self.tempo_map, self.passage.metres).rhythm(ticks, RESOLUTION, False)


def play_piece(piece: WrittenPiece, rng: Generator, rubato: float | None = None) -> Take:
    """All of a piece's notes on one piano, with no ornaments but the score's own."""
    passage = Passage.whole(piece)
    passage = passage.with_notes(passage.notes)
    rubato = rng.uniform(0.3, 1) if rubato is None else rubato
    return play(passage, choose_tempo(passage, rng), rubato, rng)


def end_to_end(takes: Sequence[Take], rng: Generator) -> Performance:
    """One recording, with a breath or a pause between the takes."""
    played, delays = [take.performance for take in takes], [0.0]
    for before, after in pairwise(played):
        last_value = np.diff(before.onsets[-6:], prepend=before.onsets[-6:][0]).max()
        pause = rng.uniform(0.2, 0.6) if rng.random() < 0.4 else 0.5 + rng.exponential(1.5)
        delays.append(delays[-1] + before.onsets[-1] + last_value / 2 + pause - after.onsets[0])
    delay = np.repeat(delays, [len(each) for each in played])
    onsets, offsets, *others = (
        np.concatenate([getattr(each, name) for each in played])
        for name in ("onsets", "offsets", "pitches", "velocities", "parts")
    )
    pedals = tuple(
        Pedal(0, press.down + late, press.up + late)
        for each, late in zip(played, delays, strict=True)
        for press in each.pedals
    )
    pitches, velocities, parts = others
    return Performance(onsets + delay, offsets + delay, pitches, velocities, parts, pedals=pedals)


def choose_tempo(passage: Passage, rng: Generator) -> float:
    """Quarters a minute: near the score's, or else what its running value calls for."""
    values = np.diff(np.unique(passage.notes["onset"].round(4)), append=np.inf).clip(0, 2)
    brisk, running, usual = np.quantile(values, [0.08, 0.35, 0.5], method="lower")
    marked = float(passage.notes["tempo"][len(passage.notes) // 2])
    instrumental = passage.texture in (Texture.PIANO, Texture.LINE)
    if marked > 0 and rng.random() < (0.6 if instrumental else 0.9):
        tempo = marked * np.exp(rng.normal(0.05 * instrumental, 0.18))
    elif instrumental:
        seconds = np.interp(running, *_RUNNING) * np.exp(rng.normal(0, 0.4))
        tempo = 60 * running / seconds
    else:
        tempo = 110 * (usual / 0.6) ** 0.45 * np.exp(rng.normal(0, 0.25))
    fastest = 60 * brisk / _QUICKEST.get(passage.texture, 0.06)
    return float(np.clip(min(tempo, fastest * rng.uniform(0.8, 1)), 22, 420))


def play(
    passage: Passage,
    tempo: float,
    rubato: float,
    rng: Generator,
    ornaments: float = 0.0,
    heard: bool = False,
    left_lead: float = 0.0,
) -> Take:
    """A take at about `tempo` quarters a minute, with `rubato` from 0 to 1.

    `ornaments` is the share of high notes that get one unbidden. A take that is `heard` has
    passed through an audio transcriber. In runs, the left hand is `left_lead` seconds ahead.
    """
    notes, piano = passage.notes, passage.texture in (Texture.PIANO, Texture.POP_PIANO)
    onsets, first, chord = np.unique(
        notes["onset"].round(6), return_index=True, return_inverse=True
    )
    onsets = np.append(onsets, onsets[-1] + 2)
    strength = passage.strengths(onsets)
    pauses = np.logical_or.reduceat(notes["marks"] & MARK["fermata"] > 0, first)
    spans = timekeeping.intervals(np.diff(onsets) * 60 / tempo, strength, pauses, rubato, rng)
    tempo_map = TempoMap(onsets, 1 + np.concatenate([[0], np.cumsum(spans)]))

    played = np.zeros(len(notes), PLAYED)
    left, rolled = notes["staff"] == notes["staff"].max(), notes["marks"] & MARK["arpeggio"] > 0
    played["seconds"] = (tempo_map.seconds[:-1] + timekeeping.slips(spans, rubato, rng))[chord]
    played["seconds"] += timekeeping.asynchrony(chord, rolled, spans, rubato, rng)
    if piano and not left.all():
        lag = timekeeping.hands_apart(spans, rubato, rng) - left_lead * (spans < _RUN)
        played["seconds"] += lag[chord] * (left - 0.35)
    played["velocity"] = touch.velocities(
        passage, strength[chord], passage.outer_line(top=True), rng
    )
    presses = np.zeros((0, 2))
    if piano and rng.random() < 0.85:
        presses = touch.pedal_presses(passage, chord, tempo_map.seconds, strength, rng)
    written = tempo_map.to_seconds(notes["onset"] + notes["length"]) - tempo_map.seconds[chord]
    written = np.maximum(written, 0.01)
    pedalled = np.searchsorted(presses.ravel(), played["seconds"] + 0.7 * written) % 2 == 1
    played["held"] = touch.held_seconds(passage, written, spans[chord], pedalled, rng)
    played["pitch"], played["onset"], played["source"] = (
        notes["pitch"],
        notes["onset"],
        np.arange(len(notes)),
    )

    if passage.texture is Texture.PIANO or ornaments:
        played = with_ornaments(played, notes["marks"], written, ornaments, rng)
    if (piano or heard) and len(played) > 16:
        played = as_heard(played, piano, rng) if heard else with_slips(played, rng)
    played = played[np.lexsort((played["pitch"], played["seconds"]))]
    performance = Performance(
        played["seconds"].copy(),
        played["seconds"] + played["held"],
        played["pitch"].clip(0, 127),
        played["velocity"].clip(1, 127).astype(np.int64),
        np.zeros(len(played), dtype=np.int64),
    )
    if not heard:
        performance = replace(
            performance, pedals=tuple(Pedal(0, *press) for press in presses.tolist())
        )
    in_passage = played["source"] >= 0
    sources = np.where(in_passage, notes["source"][played["source"]], -1)
    return Take(
        passage, performance, played["onset"].copy(), sources, 1 * in_passage, tempo_map, rubato
    )
