"""Piano textures that the scores have little of, made from their lines and harmony.

Each function takes and gives a passage's notes, whose "source" here numbers their voices.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats
from rhythmtx.training.passages import Notes

ACCOMPANIMENT = 1  # the voice of a pop song's notes that are not its melody

_CELLO = 3
_POP_MELODY, _POP_PIANO = 0, 2
_OCTAVE = 12
# Steps up a chord that is spread from its bass: the fifth, the octave, the tenth and so on.
_ARPEGGIOS = (
    (0, 1, 2, 3),
    (0, 1, 2, 1),
    (0, 1, 3, 1),
    (0, 1, 2, 3, 4, 3, 2, 1),
    (0, 1, 2, 1, 3, 1, 2, 1),
    (0, 1, 2, 3, 4),
    (0, 1, 2),
    (0, 1, 3),
)
# A beat of one line: where its notes begin, in twelfths. With no 0 the note before is tied over.
_MOVING = ((0, 3, 6, 9), (0, 3, 6, 9), (0, 3, 6, 9), (3, 6, 9), (0, 6, 9), (6, 9), (0, 3, 6))
_WALKING = ((0, 6), (0, 6), (0, 6), (0, 6), (6,), (0, 9), (0,))
_SUSTAINED = ((0,), (0,), (0,), (), (), (6,))
_RESTING: tuple[tuple[int, ...], ...] = ((),)
_STEPS = (-1, -1, -1, -1, -1, 1, 1, 1, 1, 1, -2, 2, 2, 3, -3, -4, 0)  # along the scale


def as_written(notes: Notes, rng: Generator) -> Notes:
    return notes


def with_rests(notes: Notes, rng: Generator) -> Notes:
    """A line with some notes left out and some halved, as in an exercise."""
    halved = (notes["length"] % 1 == 0) & (rng.random(len(notes)) < rng.uniform(0, 0.7))
    notes["length"] /= 1 + (halved & np.isin(notes["length"], (2, 4)))
    return notes[rng.random(len(notes)) > rng.uniform(0, 0.4)]


def mirror(notes: Notes, rng: Generator) -> Notes:
    """Upside down about the middle of the keyboard, so that the left hand has the runs."""
    notes["pitch"], notes["staff"] = (124 - notes["pitch"]).clip(21, 108), 1 - notes["staff"]
    return notes


def break_chords(notes: Notes, rng: Generator) -> Notes:
    """Both hands' chords as a prelude's figure, whose lowest notes may be written as held."""
    _, firsts = np.unique(notes["onset"], return_index=True)
    chords = [chord for chord in np.split(notes, firsts[1:]) if len(chord) >= 4]
    size, held, shape = int(rng.choice([4, 8])), rng.integers(3), rng.integers(4)
    rows = []
    for at, chord in enumerate(chords[: len(notes) // size]):
        up = list(range(len(chord)))
        orders = (up + up[-3:] * 2, up + up[-2:0:-1] + up, [0, *up[:0:-1] * 3], up[::-1] * 2)
        figure = orders[shape][:size]
        for step, member in enumerate(figure):
            sustained = step < held and member not in figure[step + 1 :]
            length = (size - step if sustained else 1) / 4
            pitch, staff = chord["pitch"][member], chord["staff"][member]
            rows.append(((at * size + step) / 4, length, pitch, staff, sustained * (1 + step)))
    return _made_up(notes, rows)


def write_counterpoint(notes: Notes, rng: Generator) -> Notes:
    """Two to four lines on the passage's scale, which take turns to run, walk, hold and rest."""
    classes = np.argsort(-np.bincount(notes["pitch"] % _OCTAVE, minlength=_OCTAVE), kind="stable")
    scale = [pitch for pitch in range(24, 100) if pitch % _OCTAVE in classes[:7]]
    homes = ((73, 53), (75, 63, 50), (75, 63, 50), (76, 67, 58, 48))[rng.integers(4)]
    centres = np.searchsorted(scale, homes).tolist()
    degrees, ways = list(centres), [_RESTING] * len(homes)
    sounding: list[list[float] | None] = [None] * len(homes)
    beat, rows = rng.choice([1.0, 1.0, 2.0]), []
    chance = iter(rng.random(20 * len(notes) + 200).tolist())
    for count in range(len(notes) // 7):
        if not count or next(chance) < 0.4:
            others = (_WALKING, _WALKING, _SUSTAINED, _SUSTAINED, _SUSTAINED, _MOVING, _RESTING)
            ways = [others[int(next(chance) * len(others))] for _ in homes]
            ways[int(next(chance) * len(homes))] = _MOVING if next(chance) < 0.8 else _WALKING
        for line, way in enumerate(ways):
            if way is _RESTING:
                sounding[line] = None
            for twelfth in way[int(next(chance) * len(way))]:
                step = _STEPS[int(next(chance) * len(_STEPS))]
                if 7 * next(chance) < (degrees[line] - centres[line]) * (1 if step > 0 else -1):
                    step = -step
                ceiling = degrees[line - 1] - 1 if line else len(scale) - 1
                degrees[line] = max(min(degrees[line] + step, ceiling), 0)
                onset = beat * (count + twelfth / 12)
                if last := sounding[line]:
                    last[1] = onset - last[0]
                rows.append([onset, 0, scale[degrees[line]], line, line])
                sounding[line] = rows[-1]
            if last := sounding[line]:
                last[1] = beat * (count + 1) - last[0]
    made = _made_up(notes, list(map(tuple, rows)))
    return _share_lines(made, len(homes) - 1, rng)


def reduce_quartet(notes: Notes, rng: Generator) -> Notes:
    """The outer parts and some inner ones."""
    inner = ((), (1,), (2,), (1,), (2,), (1, 2), (1, 2))[rng.integers(7)]
    return _share_lines(notes[np.isin(notes["staff"], (0, *inner, _CELLO))], _CELLO, rng)


def _share_lines(notes: Notes, bass: int, rng: Generator) -> Notes:
    """From a staff for each line to two. An inner note stays in its hand while in reach."""
    line = notes["staff"].copy()
    lower = line > bass / 2 + rng.choice([-0.1, 0.1, 0.1])
    if (line == 0).any() and (line == bass).any():
        to_top, to_bass = (_distances(notes, notes[line == outer]) for outer in (0, bass))
        own, other = np.where(lower, to_bass, to_top), np.where(lower, to_top, to_bass)
        lower ^= (own > _OCTAVE) & (other < own) & (line > 0) & (line < bass)
    notes["staff"] = lower
    return notes


def _distances(notes: Notes, line: Notes) -> Floats:
    """Semitones from each note to a line."""
    return np.asarray(abs(notes["pitch"] - np.interp(notes["onset"], line["onset"], line["pitch"])))


def _made_up(like: Notes, rows: Sequence[tuple[Any, ...]]) -> Notes:
    """Unmarked notes from rows of (onset, length, pitch, staff, voice)."""
    made = np.zeros(len(rows), like.dtype)
    made["tempo"] = np.nan
    for field, column in zip(
        ("onset", "length", "pitch", "staff", "source"), zip(*rows, strict=True), strict=False
    ):
        made[field] = column
    return made


def pop_song_as_played(notes: Notes, rng: Generator) -> Notes:
    """A POP909 melody over its own accompaniment, whose lengths are how long the keys were held."""
    piano = notes[notes["staff"] == _POP_PIANO]
    piano["source"] = ACCOMPANIMENT
    return np.concatenate([_pop_melody(notes), piano])


def _pop_melody(notes: Notes) -> Notes:
    """Each note lasts until the next, or until a beat soon after its release."""
    melody: Notes = notes[notes["staff"] == _POP_MELODY]
    melody = melody[np.diff(melody["onset"], append=np.inf) > 0]
    until = np.ceil(melody["onset"] + melody["length"] + 0.5) - melody["onset"]
    melody["length"] = np.minimum(np.diff(melody["onset"], append=np.inf), until)
    melody["source"] = 0
    return melody


def arrange_pop_song(notes: Notes, rng: Generator) -> Notes:
    """A POP909 melody, thickened on the beat, over broken chords of its accompaniment's harmony."""
    melody, piano = _pop_melody(notes), notes[notes["staff"] == _POP_PIANO]
    melody["pitch"] += _OCTAVE * (rng.random() < 0.4)
    pattern, thickness = _ARPEGGIOS[rng.integers(len(_ARPEGGIOS))], rng.uniform(-0.3, 0.8)
    value = rng.choice([0.25, 0.5, 0.5])
    span = max(2.0, value * (4 if len(pattern) <= 4 else 8))
    added = []
    for start in np.arange(notes["onset"][0] // span * span, notes["onset"][-1], span):
        harmony = piano["pitch"][(piano["onset"] >= start) & (piano["onset"] < start + span)]
        if not len(harmony) or not (abs(melody["onset"] - start - span / 2) < 4).any():
            continue
        classes = set((harmony % _OCTAVE).tolist())
        bass = 38 + (int(harmony.min()) - 38) % _OCTAVE
        spread = [bass]
        for aim in (7, 12, 16, 19):
            tones = (p for p in range(spread[-1] + 2, spread[-1] + 14) if p % _OCTAVE in classes)
            spread.append(min(tones, key=lambda pitch: abs(pitch - bass - aim - 0.1)))
        steps = (pattern * 4)[: int(span / value)] if len(pattern) % 4 == 0 else pattern
        for at, step in enumerate(steps):
            length = value if at + 1 < len(steps) else span - at * value
            added.append((start + at * value, length, spread[step], 1, 1))
        for note in melody[(melody["onset"] >= start) & (melody["onset"] < start + span)]:
            if rng.random() < thickness * (1 if note["onset"] % 1 == 0 else 0.2):
                under = range(note["pitch"] - 3, note["pitch"] - 10, -1)
                chord = [pitch for pitch in under if pitch % _OCTAVE in classes][:2]
                added += [(note["onset"], note["length"], pitch, 0, 0) for pitch in chord]
    return np.concatenate([melody, _made_up(notes, added)])
