"""Excerpts of the songs, varied as players and the tracker's mistakes vary them, with answers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rhythmtx.harmony.chords import NO_HARMONY, QUALITIES
from rhythmtx.harmony.chroma import chroma
from rhythmtx.harmony.notes import Frames, Notes, grid
from rhythmtx.harmony.voice_leading import melody_features
from rhythmtx.training.harmony.arrangements import arranged, backed, progression
from rhythmtx.training.harmony.songs import ACCOMPANIMENT, NONE, TUNE, UNKNOWN, Chord, Song

Example = tuple[NDArray[Any], ...]
"""Features and then answers, each with a row for each step. A negative answer is not known."""

Corpora = Mapping[str, Sequence[Song]]
Shares = Mapping[tuple[str, str], int]

# How often each corpus is drawn, with its own accompaniment, with that backed by a band, or
# arranged anew for a soloist or a band.
FOR_SOLOISTS = {
    ("pop909", "own"): 45,
    ("pop909", "soloist"): 12,
    ("openewld", "soloist"): 21,
    ("progressions", "soloist"): 22,
}
FOR_BANDS = {
    ("pop909", "own"): 10,
    ("pop909", "backed"): 25,
    ("pop909", "band"): 45,
    ("openewld", "band"): 14,
    ("progressions", "band"): 6,
}
FOR_MELODY = {
    ("pop909", "own"): 52,
    ("pop909", "band"): 5,
    ("pop909", "soloist"): 3,
    ("openewld", "band"): 5,
    ("openewld", "soloist"): 14,
    ("progressions", "soloist"): 5,
    ("lieder", "own"): 6,
    ("hymnal", "own"): 10,
    ("mutopia", "own"): 10,
}

_QUARTERS = 96  # in an excerpt: whole bars of every common metre
_BRIDGE = 1  # POP909's part


def chord_examples(corpora: Corpora, shares: Shares, rng: Generator) -> Iterator[Example]:
    """Both arrays of a `Chroma`; the state; the bass's pitch class; whether the chord changes."""
    for song, frames, arrangement in _excerpts(corpora, shares, rng):
        notes = song.notes
        if arrangement == "own":
            notes = _as_a_take(notes, rng, apart=rng.random() < 0.1)
        at = np.searchsorted([chord.start for chord in song.chords], frames.edges[:-1] + 0.01) - 1
        _, quality, root, bass = np.array(song.chords)[at.clip(0)].astype(np.int64).T
        states = np.where(quality == NONE, NO_HARMONY, root * len(QUALITIES) + quality)
        states[quality == UNKNOWN] = -1
        changes = np.diff(12 * states + bass, prepend=-1) != 0
        unsure = (states < 0) | (np.roll(states, 1) < 0)
        answers = (states, np.where(quality < 0, -1, bass), np.where(unsure, -1, changes))
        if len(notes):
            yield (*chroma(notes, frames), *answers)


def melody_examples(corpora: Corpora, shares: Shares, rng: Generator) -> Iterator[Example]:
    """One player's features, and whether each note is the tune's."""
    for song, frames, arrangement in _excerpts(corpora, shares, rng):
        notes, apart = song.notes, arrangement == "band"
        if arrangement == "own":
            apart = rng.random() < 0.15
            notes = _as_a_take(notes, rng, apart)
        for part in np.unique(notes.part).tolist():
            own = _touched(_each_key_once(notes.keep(notes.part == part)), rng)
            with_others = apart or rng.random() < 0.08  # a pianist who leads a trio
            roles = own.index
            if apart and (roles == UNKNOWN).all():  # a counter-melody is the tune at times
                roles = np.full(len(own), TUNE if rng.random() < 0.3 else ACCOMPANIMENT)
            if (roles != UNKNOWN).any():
                yield melody_features(own, frames, with_others), roles


def _excerpts(
    corpora: Corpora, shares: Shares, rng: Generator
) -> Iterator[tuple[Song, Frames, str]]:
    draw = Random(int(rng.integers(2**32)))
    while True:
        corpus, arrangement = draw.choices(list(shares), list(shares.values()))[0]
        song: Song | None
        if corpus == "progressions":
            song = progression(_QUARTERS // 2, draw)
        else:
            song = draw.choice(corpora[corpus])
        song = _cut(song, draw)
        stop = min(_QUARTERS, song.chords[-1].start + 2 * float(song.metre.bar))
        if arrangement == "backed":
            song = backed(song, stop, draw)
        elif arrangement != "own":
            song = arranged(song, stop, arrangement == "band", draw)
        if song and len(song.notes):
            yield *_misheard(song, draw), arrangement


def _cut(song: Song, rng: Random) -> Song:
    """Openings and endings are drawn more often than their share."""
    bar, notes = float(song.metre.bar), song.notes
    spare = max(notes.start.max(initial=0) + bar - _QUARTERS, 0)
    first = bar * round(min(max(rng.uniform(-0.15, 1.1), 0), 1) * spare / bar)
    notes = _moved(notes.keep((notes.start >= first) & (notes.start < first + _QUARTERS)), -first)
    chords = [c._replace(start=c.start - first) for c in song.chords if c.start < first + _QUARTERS]
    opening = [chord._replace(start=0.0) for chord in chords if chord.start <= 0][-1:]
    chords = (opening or [Chord(0.0, NONE)]) + [chord for chord in chords if chord.start > 0]
    return replace(song, notes=notes, chords=chords)


def _moved(notes: Notes, quarters: float, scale: float = 1.0) -> Notes:
    start, release, end = (
        scale * each + quarters for each in (notes.start, notes.release, notes.end)
    )
    return replace(notes, start=start, release=release, end=end)


def _misheard(song: Song, rng: Random) -> tuple[Song, Frames]:
    """In another key and tempo; at times with values halved or doubled, or its bars a beat off."""
    tempo = song.tempo * rng.uniform(0.75, 1.35)
    scale = rng.choice((0.5, 2.0)) if rng.random() < 0.2 else 1.0
    if song.metre.compound or not 45 < tempo * scale < 220:
        scale = 1.0
    late = float(song.metre.beats[0]) * rng.randrange(4) * (rng.random() < 0.2)
    semitones = rng.randint(-5, 5)
    notes = replace(
        _moved(song.notes, late, scale), pitch=(song.notes.pitch + semitones).clip(0, 127)
    )
    chords = [
        Chord(scale * start + late, quality, (root + semitones) % 12, (bass + semitones) % 12)
        for start, quality, root, bass in song.chords
    ]
    edges, weakness = grid(((Fraction(0), song.metre),), float(notes.start.max()))
    frames = Frames(edges, weakness, np.diff(edges) * 60 / (tempo * scale))
    return replace(song, notes=notes, chords=[Chord(0.0, NONE), *chords]), frames


def _as_a_take(notes: Notes, rng: Generator, apart: bool) -> Notes:
    """Mostly without POP909's bridge, and at times without the pedal."""
    if notes.part.max() > _BRIDGE and rng.random() < (0.1 if apart else 0.75):
        notes = notes.keep(notes.part != _BRIDGE)
    if rng.random() < 0.15:
        notes = replace(notes, end=notes.release)
    return notes if apart else _each_key_once(replace(notes, part=np.zeros_like(notes.part)))


def _each_key_once(notes: Notes) -> Notes:
    """Where the accompaniment strikes the tune's own key, the tune's note stands for both."""
    notes = notes.keep(np.lexsort((notes.index != TUNE, notes.pitch, notes.start)))
    return notes.keep(
        (np.diff(notes.start, prepend=-1) > 0) | (np.diff(notes.pitch, prepend=-1) != 0)
    )


def _touched(notes: Notes, rng: Generator) -> Notes:
    """POP909's melodies are louder than the rest, which a take's need not be."""
    manner, count = rng.random(), len(notes)
    velocity = notes.velocity * (manner > 0.4) + rng.normal(0, rng.uniform(0, 9), count) * (
        manner > 0.27
    )
    lengths = notes.release - notes.start
    if rng.random() < 0.25:  # POP909's tunes are detached too
        tune = np.flatnonzero(notes.index == TUNE)
        room = np.diff(notes.start[tune], append=np.inf)
        lengths[tune] = np.where(room <= 2, room * rng.uniform(0.85, 1.05), lengths[tune])
    if rng.random() < 0.15:  # as a sequencer's are
        lengths = np.ceil(lengths * 4 - 0.2).clip(1) / 4
    lengths = lengths * np.exp(rng.normal(0, rng.choice((0, 0.05, 0.15)), count))
    release = notes.start + lengths.clip(1 / 12)
    return replace(notes, velocity=np.rint(velocity).astype(np.int64), release=release)
