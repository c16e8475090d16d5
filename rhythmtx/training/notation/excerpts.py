"""Draws excerpts of the training scores and plays them, keeping how each note was written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Ints
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse
from rhythmtx.tracking.states import RESOLUTION, nearest_slot
from rhythmtx.training.notation.arrangements import (
    arrange_pop_song,
    as_written,
    break_chords,
    write_counterpoint,
)
from rhythmtx.training.notation.releases import held_seconds
from rhythmtx.training.notation.sources import FEWEST_NOTES, Source
from rhythmtx.training.passages import Notes, Passage, Texture
from rhythmtx.training.player import choose_tempo, play

LINES = (Texture.SONG, Texture.LINE)


class Kind(NamedTuple):
    corpus: str
    arrange: Callable[[Notes, Generator], Notes] = as_written
    texture: Texture = Texture.PIANO


class Excerpt(NamedTuple):
    """Ordered notes as notation would get them, and (notes,) arrays of how they were written."""

    notes: Played
    pulse: Pulse
    staves: Ints  # -1 here and below for an ornament or a slip
    ends: Ints
    voices: Ints
    texture: Texture


class Excerpts:
    """`shares` says how often to draw each kind."""

    def __init__(
        self, sources: Mapping[str, Sequence[Source]], shares: Mapping[Kind, float]
    ) -> None:
        self._choices: list[tuple[Kind, Source, Passage]] = []
        weights = []
        for kind, share in shares.items():
            usable = [
                (one, _staves(one, kind.corpus, kind.texture)) for one in sources[kind.corpus]
            ]
            usable = [pair for pair in usable if len(pair[1].notes) >= FEWEST_NOTES]
            self._choices += [(kind, *pair) for pair in usable]
            # A long piece repeats itself, so it counts for less than its length.
            sizes = np.array([len(passage.notes) for _, passage in usable]) ** 0.75
            weights.append(share * sizes / sizes.sum())
        self._cumulative = np.cumsum(np.concatenate(weights))

    def draw(self, size: int, rng: Generator) -> Excerpt:
        """About `size` notes."""
        while True:
            chosen = np.searchsorted(self._cumulative, rng.random() * self._cumulative[-1])
            kind, source, passage = self._choices[chosen]
            # Openings and endings come up as often as they would be cut from a longer piece.
            first = int(rng.integers(-size // 2, len(passage.notes) - size // 2))
            notes = passage.notes[max(first, 0) : first + size].copy()
            notes["source"] = source.voices[notes["source"]]
            notes = kind.arrange(notes, rng)
            if kind.arrange in (break_chords, write_counterpoint):
                passage = replace(passage, metres=((Fraction(0), COMMON_TIME),))
            notes["pitch"] += rng.integers(-3, 4)
            # Of a unison the longer note is kept.
            passage = passage.with_notes(notes[np.argsort(-notes["length"], kind="stable")])
            if len(passage.notes) >= FEWEST_NOTES // 2:
                return _play(
                    replace(passage, texture=kind.texture), kind.arrange is arrange_pop_song, rng
                )


def _staves(source: Source, corpus: str, texture: Texture) -> Passage:
    """The notes that an excerpt of this texture is made from."""
    passage = source.passage
    staff = passage.notes["staff"]
    if texture is Texture.SONG:
        passage = passage.keep((staff == 0) & (0 not in source.keyboard))
    elif corpus == "quartets":
        passage = passage.keep((staff >= 0) & (staff.max() == 3))
    elif corpus != "pop909":
        passage = passage.keep(np.isin(staff, source.keyboard) & (len(source.keyboard) == 2))
        passage.notes["staff"] -= min(source.keyboard, default=0)
    if texture in LINES and len(passage.notes):
        passage = passage.keep(passage.outer_line(top=True))
        gaps = np.diff(passage.notes["onset"], append=np.inf)
        passage.notes["length"] = np.minimum(passage.notes["length"], gaps)
        passage.notes["staff"] = 0
    return passage


def _play(passage: Passage, pop: bool, rng: Generator) -> Excerpt:
    tempo = choose_tempo(passage, rng)
    if rng.random() < 0.3 and passage.texture in (Texture.PIANO, Texture.LINE):
        passage, scale = _misread(passage, rng)
        tempo *= scale
    voices = passage.notes["source"].copy()
    passage.notes["source"] = np.arange(len(passage.notes))
    written = passage.notes
    starts = nearest_slot(written["onset"] * RESOLUTION)
    ends = np.maximum(
        nearest_slot((written["onset"] + written["length"]) * RESOLUTION), starts + 15
    )
    take = play(passage, tempo, rng.uniform(0, 1), rng)
    # Most of an ornament's notes are taken out before notation.
    kept = (take.sources >= 0) | (np.isnan(take.onsets) & (rng.random() < 0.3))
    performance, sources = take.performance.keep(kept), take.sources[kept]
    by_beat = take.tempo_map.to_quarters(performance.onsets).clip(0)
    ticks = np.where(sources < 0, (8 * by_beat).round() * RESOLUTION // 8, starts[sources])

    offsets = performance.offsets.copy()
    own_touch = passage.texture is Texture.PIANO and not pop and rng.random() < 0.2
    if not own_touch and passage.texture is not Texture.POP_PIANO:
        held = held_seconds(take, starts, ends, pop, rng)
        offsets = np.where(sources < 0, offsets, performance.onsets + held[sources])
    again = np.lexsort((performance.onsets, performance.pitches))
    same_key = np.diff(performance.pitches[again]) == 0
    until = np.where(same_key, performance.onsets[again[1:]] - rng.uniform(0, 0.03), np.inf)
    offsets[again[:-1]] = np.minimum(offsets[again[:-1]], until)
    offsets = np.maximum(offsets, performance.onsets + 0.02)
    # Many files leave out the pedal, although it was used.
    pedals = (
        performance.pedals
        if pop or passage.texture is Texture.POP_PIANO or rng.random() < 0.65
        else ()
    )
    performance = replace(performance, offsets=offsets, pedals=pedals)

    reading = Reading(False, tempo, passage.metre, Fraction(0))
    certain = np.ones(len(ticks))
    rhythm = Rhythm(
        ticks.astype(np.int64), RESOLUTION, passage.metres, take.tempo_map, certain, reading
    )
    notes = Played.on_grid(performance, rhythm, RESOLUTION).ordered()
    pulse = Pulse.through(passage.metres, RESOLUTION, int(max(ends.max(), notes.release.max())))
    sources = sources[notes.index]
    labels = (np.where(sources < 0, -1, each[sources]) for each in (written["staff"], ends, voices))
    staves, ends, voices = labels
    return Excerpt(notes, pulse, staves, ends, voices, passage.texture)


def _misread(passage: Passage, rng: Generator) -> tuple[Passage, float]:
    """As a tracker may bar it: in doubled or halved values, or from the wrong beat."""
    first = passage.notes["onset"][0]
    start, metre = [change for change in passage.metres if change[0] <= first + 1e-6][-1]
    scale = float(rng.choice([0.5, 1, 1, 2]))
    if np.median(passage.notes["length"]) * scale < 0.125:
        scale = 1.0
    shift = float(metre.beats[0]) * rng.choice([0, 0, 1, 2]) * (2 if scale < 1 else 1) / 2
    if metre.compound:
        shift = float(metre.beats[0]) * rng.integers(2)
    if metre.numerator % 3:
        names = ["2/4", "4/4"]
    elif metre.compound:
        names, scale = (["3/4"], scale) if scale > 1 else (["3/8", "6/8", "12/8"], 1.0)
    else:
        names = ["3/8", "6/8"] if scale < 1 else ["3/4"]
    return passage.rewritten(Metre.parse(rng.choice(names)), scale, shift - float(start)), scale
