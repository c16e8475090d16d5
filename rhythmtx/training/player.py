"""A simulated player, whose takes train the models.

Each take draws its own habits, over ranges wide enough for a learner, an amateur in time, a jazz
soloist and a concert pianist's rubato.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.performance import Pedal, Performance
from rhythmtx.core.timeline import TempoMap
from rhythmtx.core.written import WrittenPiece
from rhythmtx.tracking.network import Pause
from rhythmtx.training import timekeeping, touch
from rhythmtx.training.aligned import Stop, Take, end_to_end
from rhythmtx.training.extra_notes import PLAYED, as_heard, with_ornaments, with_slips
from rhythmtx.training.passages import MARK, Passage, Texture

__all__ = ["Manner", "Take", "choose_tempo", "end_to_end", "play", "play_piece"]

# Values in quarters, and the median seconds that each lasts where it is the one that music runs in.
_RUNNING = ((1 / 8, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 1, 2), (0.115, 0.1, 0.135, 0.15, 0.21, 0.38, 0.65))
_RUN = 0.15  # seconds between onsets
_QUICKEST = {Texture.SONG: 0.11, Texture.POP_PIANO: 0.1}  # seconds; for others, 0.06
_FEWEST_SWUNG = 0.08  # the share of onsets that must be swung for a listener to be sure of it


@dataclass(frozen=True)
class Manner:
    """How a player departs from the score, besides rubato."""

    ornaments: float = 0.0  # the share of high notes that get one unbidden
    heard: bool = False  # through an audio transcriber
    left_lead: float = 0.0  # seconds by which the left hand is ahead in runs
    plain: bool = False  # an amateur's touch: one articulation, and seldom a pedal
    legato: bool = False  # with `plain`, each note lasts until the next
    uneven: float = 0.0  # the spread of the log of a learner's intervals
    hesitations: float = 0.0  # a second
    fermatas: bool = False  # whether they are held even in strict time
    swing: float = 0.5  # the share of a `pair` of equal notes that the first one takes
    pair: float = 1.0  # quarters
    lag: float = 0.0  # seconds behind the beat
    strum: float = 0.0  # seconds from string to string


_CONCERT = Manner()


def play_piece(piece: WrittenPiece, rng: Generator, rubato: float | None = None) -> Take:
    """All of a piece's notes on one piano, with no ornaments but the score's own."""
    passage = Passage.whole(piece)
    passage = passage.with_notes(passage.notes)
    rubato = rng.uniform(0.3, 1) if rubato is None else rubato
    return play(passage, choose_tempo(passage, rng), rubato, rng)


def choose_tempo(passage: Passage, rng: Generator) -> float:
    """Quarters a minute: near the score's, or else what its running value calls for."""
    values = passage.values.clip(0, 2)
    brisk, running, usual = np.quantile(values, [0.08, 0.35, 0.5], method="lower")
    marked = float(passage.notes["tempo"][len(passage.notes) // 2])
    instrumental = passage.texture in (Texture.PIANO, Texture.LINE, Texture.GUITAR)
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
    passage: Passage, tempo: float, rubato: float, rng: Generator, manner: Manner = _CONCERT
) -> Take:
    """A take at about `tempo` quarters a minute, with `rubato` from 0 to 1."""
    notes, piano = passage.notes, passage.texture in (Texture.PIANO, Texture.POP_PIANO)
    onsets, first, chord = np.unique(
        notes["onset"].round(6), return_index=True, return_inverse=True
    )
    onsets = np.append(onsets, onsets[-1] + 2)
    strength = passage.strengths(onsets)
    spans = timekeeping.intervals(np.diff(onsets) * 60 / tempo, strength, rubato, rng)
    if manner.uneven:
        spans *= timekeeping.unevenness(spans, manner.uneven, rng)
    marked = np.logical_or.reduceat(notes["marks"] & MARK["fermata"] > 0, first)
    held = marked & (manner.fermatas or rubato > 0)
    beat = float(passage.metre.beats[0]) * 60 / tempo
    lost = timekeeping.hesitations(spans, strength, manner.hesitations, rng)
    lost += timekeeping.breaths(spans, strength, rng) * (rubato > 0 and not manner.plain)
    lost = np.where(held, timekeeping.fermatas(spans, held, beat, rng), lost)
    unpaused, tempo_map = (
        TempoMap(onsets, 1 + np.append(0, np.cumsum(each))) for each in (spans, spans + lost)
    )

    played = np.zeros(len(notes), PLAYED)
    swung = timekeeping.swung(onsets[:-1], onsets, manner.pair) & (manner.swing > 0.5)
    ratios = manner.swing - 0.5 + rng.uniform(0, 0.03) * rng.normal(size=len(spans))
    late = swung * ratios * manner.pair * 60 / tempo + timekeeping.slips(spans, rubato, rng)
    late += manner.lag * (1 + 0.4 * timekeeping.wander(spans, 2, rng))
    played["seconds"] = (tempo_map.seconds[:-1] + late)[chord]
    played["seconds"] += _within_chords(passage, chord, spans, rubato, manner, rng)
    played["velocity"] = touch.velocities(
        passage, strength[chord], passage.outer_line(top=True), rng
    )
    presses = np.zeros((0, 2))
    if piano and rng.random() < (0.2 if manner.plain else 0.85):
        presses = touch.pedal_presses(passage, chord, tempo_map.seconds, strength, rng)
    # Some players keep the keys down while they look for the next ones.
    clock = unpaused if manner.hesitations and rng.random() < 0.5 else tempo_map
    ends = (notes["onset"] + notes["length"]).round(6)
    written = clock.to_seconds(ends) - clock.seconds[chord]
    if swung.any():
        moved = 1 * timekeeping.swung(ends, onsets, manner.pair) - swung[chord]
        written += moved * (manner.swing - 0.5) * manner.pair * 60 / tempo
    written = np.maximum(written, 0.01)
    if manner.plain:
        played["held"] = touch.plainly_held(written, manner.legato, rng)
    else:
        pedalled = np.searchsorted(presses.ravel(), played["seconds"] + 0.7 * written) % 2 == 1
        played["held"] = touch.held_seconds(passage, written, spans[chord], pedalled, rng)
    whole = (tempo_map.to_seconds(ends) - tempo_map.seconds[chord]).clip(0.01)
    played["held"][held[chord]] = (whole * rng.uniform(0.7, 1, len(spans))[chord])[held[chord]]
    played["pitch"], played["onset"] = notes["pitch"], notes["onset"]
    played["source"] = np.arange(len(notes))

    if (passage.texture is Texture.PIANO and not manner.plain) or manner.ornaments:
        played = with_ornaments(played, notes["marks"], written, manner.ornaments, rng)
    if (piano or manner.heard) and len(played) > 16:
        played = as_heard(played, piano, rng) if manner.heard else with_slips(played, rng)
    played = played[np.lexsort((played["pitch"], played["seconds"]))]
    performance = Performance(
        played["seconds"].copy(),
        played["seconds"] + played["held"],
        played["pitch"].clip(0, 127),
        played["velocity"].clip(1, 127).astype(np.int64),
        notes["staff"][played["source"]] * (passage.texture is Texture.BAND),
    )
    if not manner.heard:
        performance = replace(
            performance, pedals=tuple(Pedal(0, *press) for press in presses.tolist())
        )
    in_eighths = swung.mean() * (manner.pair == 1)
    in_passage = played["source"] >= 0
    return Take(
        passage,
        performance,
        played["onset"].copy(),
        np.where(in_passage, notes["source"][played["source"]], -1),
        1 * in_passage,
        tempo_map,
        max(rubato, 2 * manner.uneven),
        stops=_stops(onsets[1:], lost, held),
        swings=None if 0 < in_eighths < _FEWEST_SWUNG else bool(in_eighths),
        lag=manner.lag,
    )


def _within_chords(
    passage: Passage, chord: Ints, spans: Floats, rubato: float, manner: Manner, rng: Generator
) -> Floats:
    """(notes,) seconds from each note's chord."""
    notes = passage.notes
    left, rolled = notes["staff"] == notes["staff"].max(), notes["marks"] & MARK["arpeggio"] > 0
    seconds = timekeeping.asynchrony(chord, rolled, spans, rubato, rng)
    if passage.texture in (Texture.PIANO, Texture.POP_PIANO) and not left.all():
        lag = timekeeping.hands_apart(spans, rubato, rng) - manner.left_lead * (spans < _RUN)
        seconds += lag[chord] * (left - 0.35)
    if passage.texture is Texture.BAND:  # from a sequencer's exactness to a live band's spread
        seconds *= rng.uniform(0, 1.3)
    if manner.strum:  # down on the beat, and up between
        size = np.bincount(chord)
        above_middle = np.arange(len(chord)) - (np.cumsum(size) - (size + 1) / 2)[chord]
        way = np.where(notes["onset"] % 1 == 0, 1, -0.7)
        seconds = 0.3 * seconds + manner.strum * way * above_middle
    return seconds


def _stops(onsets: Floats, lost: Floats, held: Bools) -> tuple[Stop, ...]:
    return tuple(
        Stop(onsets[at], lost[at], Pause.FERMATA if held[at] else Pause.HESITATION)
        for at in np.flatnonzero(lost[:-1])
    )
