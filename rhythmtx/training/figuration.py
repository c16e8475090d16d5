"""Makes up runs, broken chords and counterpoint over a passage's own harmony.

The scores that we may learn from are mostly songs and dances. Concert music runs far more, so
stretches of them are rewritten in its textures, keeping their bass, melody and changes of chord.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Ints
from rhythmtx.training.passages import NOTE, Notes, Passage

Row = tuple[float, float, int, int]
"""Onset and length in beats, pitch, and staff."""

_CHORDS = np.array(
    [
        np.isin(np.arange(12), (np.array(shape) + root) % 12)
        for shape in ((0, 4, 7), (0, 3, 7), (0, 4, 7, 10), (0, 3, 6, 9))
        for root in range(12)
    ]
)
_SCALES = np.array(
    [
        np.isin(np.arange(12), (np.array(shape) + root) % 12)
        for shape in ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11))
        for root in range(12)
    ]
)
_CHORD_TONES, _SCALE_TONES = (
    [np.flatnonzero(row[np.arange(128) % 12]).tolist() for row in table]
    for table in (_CHORDS, _SCALES)
)
# Notes a beat and their odds, in simple time and in compound.
_SPEEDS = {
    False: ((2, 3, 4, 5, 6, 8), (13, 13, 53, 2.5, 12, 6.5)),
    True: ((3, 6, 9, 12), (35, 57, 4, 4)),
}
_BROKEN = (
    (0, 2, 1, 2),
    (0, 1, 2, 1),
    (0, 2, 3, 2),
    (0, 3),
    (0, 2),
    (0, 2, 1),
    (0, 2, 3),
    (0, 1, 2),
)


@dataclass(frozen=True)
class _Harmony:
    """Lists with an entry for each beat."""

    chord: list[list[int]]  # its pitches in every octave
    scale: list[list[int]]
    bass: list[int]
    top: list[int]


def with_figuration(passage: Passage, rng: Generator) -> Passage:
    metre, notes = passage.metre, passage.notes
    beat = 1.5 if metre.compound else 1.0
    in_bar = int(metre.bar / Fraction(beat))
    beats = int(notes["onset"][-1] // beat) + 1
    harmony = _analyse(notes, beat, in_bar, beats + 1)
    right = notes["staff"] < max(notes["staff"].max(), notes["staff"].min() + 1)
    melody, bass = passage.outer_line(top=True) & right, passage.outer_line(top=False)
    on_beat = notes["onset"] % beat == 0
    in_beat = notes["onset"] // beat
    kept = np.ones(len(notes), dtype=np.bool_)
    rows: list[Row] = []
    start, study = int(notes["onset"][0] // metre.bar) * in_bar, rng.random() < 0.4
    speeds, odds = _SPEEDS[metre.compound]
    speed = int(rng.choice(speeds, p=np.divide(odds, sum(odds))))
    while start < beats:
        span = range(
            start,
            min(start + max(in_bar, 2) * int(rng.choice([2, 4, 4, 8]) * (1 + 2 * study)), beats),
        )
        start, inside = span.stop, (in_beat >= span.start) & (in_beat < span.stop)
        if not study and rng.random() < 0.3:
            continue
        if not study and rng.random() < 0.15 and not metre.compound:
            speed = int(np.clip(rng.choice([speed * 2 // 3, speed * 3 // 2, speed * 3 // 4]), 2, 8))
        plain = on_beat if rng.random() < 0.4 else np.ones(len(notes), dtype=np.bool_)
        match rng.choice(4, p=[0.27, 0.33, 0.12, 0.28]):
            case 0:
                rows += _accompaniment(harmony, span, speed, in_bar, rng)
                kept[inside] = (plain & (melody if rng.random() < 0.6 else right))[inside]
            case 1:
                swapped = rng.random() < 0.25
                rows += _run(harmony, span, speed, swapped, rng)
                other = right if swapped else bass & ~right if rng.random() < 0.4 else ~right
                kept[inside] = (plain & other)[inside]
            case 2:
                rows += _sweeps(harmony, span, speed, in_bar, rng)
                kept[inside] = (on_beat & melody & (rng.random() < 0.4))[inside]
            case _:
                rows += _counterpoint(harmony, span, speed, rng)
                kept[inside] = False
    made = np.zeros(len(rows), NOTE)
    if rows:
        made["onset"], made["length"], made["pitch"], made["staff"] = np.array(rows).T
    made["onset"], made["length"] = np.round(made["onset"] * beat, 9), made["length"] * beat
    made["staff"] = np.where(made["staff"], notes["staff"].max(), notes["staff"].min())
    made["source"] = -1
    varied = np.concatenate([notes[kept], made])
    varied["tempo"] = np.nan
    return passage.with_notes(varied) if len(varied) else passage


def _analyse(notes: Notes, beat: float, in_bar: int, beats: int) -> _Harmony:
    first = (notes["onset"] // beat).astype(np.int64)
    reach = np.ceil((notes["onset"] + notes["length"]) / beat - 1e-6).astype(np.int64)
    lasting = np.clip(np.minimum(reach, beats) - first, 1, 8)
    note = np.repeat(np.arange(len(notes)), lasting)
    at = first[note] + np.arange(len(note)) - np.repeat(lasting.cumsum() - lasting, lasting)
    pitches = notes["pitch"][note]
    chroma = np.zeros((beats + in_bar - beats % in_bar, 12))
    np.add.at(chroma, (at, pitches % 12), np.minimum(notes["length"][note] / beat, 1))
    in_bars = chroma.reshape(-1, in_bar, 12).mean(axis=1).repeat(in_bar, axis=0)
    chords = (
        (chroma + 0.6 * in_bars) @ (_CHORDS / _CHORDS.sum(axis=1, keepdims=True) ** 0.6).T
    ).argmax(axis=1)
    around = in_bars + np.roll(in_bars, in_bar, axis=0) + np.roll(in_bars, -in_bar, axis=0)
    scales = ((around + 2 * chroma + 2 * _CHORDS[chords]) @ _SCALES.T).argmax(axis=1)
    low, high = np.full(beats, 127), np.zeros(beats, dtype=np.int64)
    np.minimum.at(low, at, pitches)
    np.maximum.at(high, at, pitches)
    # Over a rest, and under an unchanged chord's upper notes, the bass stays.
    bass, top = [int(notes["pitch"].min())], [int(notes["pitch"].max())]
    for index in range(beats):
        stays = not high[index] or (
            index % in_bar and chords[index] == chords[index - 1] and low[index] > bass[-1] + 4
        )
        bass.append(bass[-1] if stays else int(np.clip(low[index], 31, 60)))
        top.append(int(np.clip(high[index], 60, 91)) if high[index] else top[-1])
    return _Harmony(
        [_CHORD_TONES[c] for c in chords], [_SCALE_TONES[s] for s in scales], bass[1:], top[1:]
    )


def _climb(ladder: list[int], pitch: int, steps: int) -> int:
    return ladder[min(max(bisect_left(ladder, pitch) + steps, 0), len(ladder) - 1)]


def _arch(length: int, rng: Generator) -> list[int]:
    peak = length if rng.random() < 0.3 and length <= 8 else length // 2
    return [peak - abs(peak - step) for step in range(length)]


def _accompaniment(
    harmony: _Harmony, span: range, speed: int, in_bar: int, rng: Generator
) -> Iterator[Row]:
    """Broken chords from the bass, or after it in the middle of the keyboard."""
    length = speed * int(rng.choice([n for n in (1, 1, 2, in_bar) if in_bar % n == 0]))
    fitting = [cell for cell in _BROKEN if length % len(cell) == 0]
    cell = (
        fitting[rng.integers(len(fitting))]
        if fitting and rng.random() < 0.55
        else _arch(length, rng)
    )
    lift, offbeat, held = int(rng.choice([0, 0, 1, 2])), rng.random() < 0.2, rng.random() < 0.3
    for step in range(span.start * speed, span.stop * speed):
        beat, rung = step // speed, cell[step % len(cell)]
        bass = harmony.bass[(step - step % min(len(cell), length)) // speed]
        if step % length == 0 and (offbeat or held):
            yield step / speed, length / speed, bass - 12 * (offbeat and bass > 45), 1
        else:
            pitch = _climb(harmony.chord[beat], bass + 1, rung + lift - 1) if rung else bass
            yield step / speed, 1 / speed, pitch, 1


def _walk(length: int, rng: Generator) -> list[int]:
    """Steps from the first note, mostly by neighbours and mostly on in the same direction."""
    sizes = rng.choice([1, 2, 3, 4], length - 1, p=[0.7, 0.18, 0.07, 0.05])
    turns: Ints = np.where(rng.random(length - 1) < rng.choice([0.1, 0.4, 0.8]), -1, 1)
    return [0, *np.cumsum(sizes * turns.cumprod() * rng.choice([-1, 1])).tolist()]


def _run(harmony: _Harmony, span: range, speed: int, low: bool, rng: Generator) -> Iterator[Row]:
    """A figure in sequence on the notes of the melody or the bass, or scales through them."""
    group = int(rng.choice([1, 1, 2]))
    motifs = [_walk(speed * group, rng) for _ in range(3)]
    ladders = harmony.chord if rng.random() < 0.35 else harmony.scale
    line = harmony.bass if low else harmony.top
    manner = rng.choice(["opens", "leads", "scales"], p=[0.5, 0.25, 0.25])
    doubled = int(rng.choice([0, -2, -7], p=[0.8, 0.1, 0.1]))
    pitch, way = line[span.start], 1
    for first in range(span.start, span.stop, group):
        motif = motifs[int(rng.choice(3, p=[0.65, 0.25, 0.1]))]
        goal = _climb(
            harmony.chord[min(first + group, len(line) - 1)],
            line[min(first + group, len(line) - 1)],
            0,
        )
        if abs(pitch - line[first]) > 9 or rng.random() < 0.2:
            way = 1 if pitch < line[first] else -1
        for step in range(min(speed * group, (span.stop - first) * speed)):
            beat = first + step // speed
            if manner == "scales":
                pitch = _climb(ladders[beat], pitch, way)
                if step == 0 and rng.random() < 0.5:
                    pitch = _climb(harmony.chord[beat], pitch, 0)
            elif manner == "leads" and step:  # the notes after the beat belong to the next one
                pitch = _climb(ladders[beat], goal, motif[-step])
            else:
                pitch = _climb(
                    ladders[beat], _climb(harmony.chord[first], line[first], 0), motif[step]
                )
            yield first + step / speed, 1 / speed, pitch, int(low)
            if doubled:
                yield (
                    first + step / speed,
                    1 / speed,
                    _climb(harmony.scale[beat], pitch, doubled),
                    int(low),
                )


def _sweeps(
    harmony: _Harmony, span: range, speed: int, in_bar: int, rng: Generator
) -> Iterator[Row]:
    """Arpeggios up and down the keyboard, a figure to each octave, over a held bass."""
    beats = int(
        rng.choice([in_bar, 2 * in_bar, max(in_bar // 2, 1) if in_bar % 2 == 0 else in_bar])
    )
    half, way = beats * speed / 2, int(rng.choice([1, 1, -1]))
    figure = int(rng.choice([1, speed if speed < 7 else speed // 2]))
    rest, both = rng.random() < 0.3, rng.random() < 0.25
    for step in range(len(span) * speed):
        beat, at = span.start + step // speed, step % (beats * speed)
        bass = harmony.bass[beat - at // speed]
        if at == 0:
            yield from ((beat, beats, bass - drop, 1) for drop in (0, 12))
        along = at if at < half else int(2 * half) - at
        rung = (
            along * min(1, 12 / half)
            if figure == 1
            else along // figure * min(3, 12 * figure / half) + along % figure
        )
        pitch = _climb(
            harmony.chord[beat], bass if way > 0 else harmony.top[beat] + 12, way * int(rung)
        )
        if at or not rest:
            yield span.start + step / speed, 1 / speed, pitch, 0
            if both:
                yield (
                    span.start + step / speed,
                    1 / speed,
                    _climb(harmony.chord[beat], pitch, -4),
                    1,
                )


def _counterpoint(harmony: _Harmony, span: range, speed: int, rng: Generator) -> Iterator[Row]:
    """Two to four voices that take turns to run, while the others walk or are tied over."""
    voices = int(rng.choice([2, 3, 3, 4]))
    motifs = [_walk(speed + 1, rng) for _ in range(3)]
    running, walks = int(rng.integers(voices)), rng.uniform(0.2, 0.8)
    halves = 3 if speed % 3 == 0 else 2 if speed % 2 == 0 else 1
    lines: list[list[list[float]]] = [[] for _ in range(voices)]

    def aim(beat: int, voice: int) -> int:
        bass, top = harmony.bass[beat], harmony.top[beat]
        return (
            _climb(harmony.chord[beat], bass + (top - bass) * voice // (voices - 1), 0)
            if voice
            else bass
        )

    for beat in span:
        if rng.random() < 0.35:
            running = int(rng.integers(voices))
        motif = motifs[int(rng.choice(3, p=[0.55, 0.3, 0.15]))]
        for voice, line in enumerate(lines):
            pitch, goal = aim(beat, voice), aim(beat + 1, voice)
            dice = rng.random(5)
            parts = (
                speed if voice == running or dice[0] < 0.08 else halves if dice[0] < walks else 1
            )
            tied = (
                bool(line)
                and voice > 0
                and (dice[1] < 0.2 or (line[-1][2] == pitch and dice[1] < 0.85))
            )
            for part in range(parts):
                if part and dice[2] < 0.55:
                    sounded = _climb(harmony.scale[beat], goal, motif[parts - part])
                else:
                    sounded = _climb(harmony.scale[beat], pitch, motif[part]) if part else pitch
                if (part == 0 and tied) or (part == 1 and parts == 4 and dice[3] < 0.2):
                    line[-1][1] += 1 / parts
                elif part or dice[4] > 0.08 or not line:
                    line.append([beat + part / parts, 1 / parts, sounded])
    for voice, line in enumerate(lines):
        yield from (
            (onset, length, int(pitch), int(2 * voice < voices)) for onset, length, pitch in line
        )
