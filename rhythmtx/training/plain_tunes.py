"""Makes up plain dances and hymns, in common metres and rare ones.

People play such music at home, but the corpora have little of it, and next to none in the rarer
metres or with a change of metre.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rhythmtx.core.metre import Metre
from rhythmtx.tracking.states import STYLES
from rhythmtx.training.passages import NOTE, Passage, Texture

Row = tuple[float, float, int, int]
"""Onset and length in quarters, step of the scale from middle C, and staff."""


class _Bar(NamedTuple):
    metre: str
    groups: tuple[int, ...]  # the accompaniment's equal steps, each group from a bass note
    odds: float
    tempo: float  # usual quarters a minute


_BARS = (
    *(_Bar("2/4", (2,), 6, 112), _Bar("2/4", (2, 2), 7, 92)),
    *(_Bar("4/4", (4,), 12, 108), _Bar("4/4", (2, 2), 10, 116), _Bar("4/4", (4, 4), 5, 100)),
    *(_Bar("4/4", (8,), 3, 92), _Bar("4/4", (3, 3, 2), 1, 108)),
    *(_Bar("3/4", (3,), 20, 122), _Bar("3/4", (6,), 4, 104)),
    *(_Bar("6/8", (3, 3), 8, 122), _Bar("6/8", (6,), 3, 108)),
    *(_Bar("9/8", (3, 3, 3), 2.5, 122), _Bar("12/8", (3, 3, 3, 3), 1.5, 112)),
    *(_Bar("12/8", (6, 6), 1, 108), _Bar("5/4", (3, 2), 3, 132), _Bar("5/4", (2, 3), 1.5, 132)),
    *(_Bar("5/4", (5,), 2.5, 120), _Bar("7/8", (2, 2, 3), 3.5, 118)),
    *(_Bar("7/8", (3, 2, 2), 1.5, 118), _Bar("7/8", (7,), 1.5, 112)),
    *(_Bar("3/2", (3,), 3, 112), _Bar("3/2", (6,), 1, 112), _Bar("3/2", (2, 2, 2), 0.7, 112)),
    *(_Bar("6/4", (6,), 2.5, 128), _Bar("6/4", (3, 3), 1.5, 128)),
)
# Where a beat of two parts, or of three, may have notes, in twelfths of it; the plainest first.
_CELLS = {
    2: ((0,), (0, 6), (0, 9), (0, 6, 9), (0, 3, 6, 9), (0, 3, 6), (0, 4, 8)),
    3: ((0,), (0, 8), (0, 4, 8), (0, 6, 8), (0, 8, 10), (0, 4), (0, 2, 4, 6, 8, 10)),
}
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11))
_ROOT_ODDS = (0.3, 0.08, 0.03, 0.2, 0.26, 0.12, 0.01)
_QUICKEST = 0.105  # seconds
_CHANGING = 0.3  # the share of tunes that change metre


@dataclass(frozen=True)
class _Habits:
    """What holds for a whole tune."""

    tempo: float
    manner: str
    figure: tuple[int, ...]  # a broken chord's steps over its root
    second_bass: int  # steps from the root, for a bar's later groups
    doubled: bool  # whether the first bass note has its octave
    busy: float  # 0 for a melody in beats, 1 for one that takes any cell
    mechanical: bool  # whether a bar's melody is the same figure on each chord


def plain_tune(rng: Generator, changing: bool = False) -> Passage:
    """Every note has the tempo at which to play it. Some change metre, and `changing` ones do."""
    first = _choose([bar for bar in _BARS if not (changing and _is_broad(bar))], rng)
    # Bass and chords in threes are a waltz however slow they are, and never 3/2 or 6/4.
    manners = ["held", "broken", "hymn", "bass"] + ["oom-pah"] * 3 * (not _is_broad(first))
    habits = _Habits(
        first.tempo * np.exp(rng.normal(0, 0.14 if _is_broad(first) else 0.24)),
        str(rng.choice(manners)),
        ((0, 4, 2, 4), (0, 2, 4, 7, 4, 2), (0, 4, 7, 9, 7, 4), (0, 4, 7, 4))[rng.integers(4)],
        int(rng.choice([0, 4, -3, 7])),
        rng.random() < 0.3,
        rng.uniform(0.1, 0.6 if _is_broad(first) else 1),
        rng.random() < 0.3,
    )
    plan = [(first, int(rng.choice([8, 12, 16, 16, 24, 32])))]
    kin = [each for each in _BARS if each.metre != first.metre and not _is_broad(each)]
    if (changing or rng.random() < _CHANGING) and not _is_broad(first):
        other = _choose([each for each in kin if _step(each) == _step(first)], rng)
        plan = [(bar, int(rng.choice([4, 6, 8, 8, 12, 16]))) for bar in (first, other, first)]
        plan = plan[: rng.integers(2, 4)]
    rows: list[Row] = []
    metres, start = [], Fraction(0)
    for bar, count in plan:
        metres.append((start, metre := Metre.parse(bar.metre)))
        rows += _moved(_strain(bar, count, habits, rng), float(start))
        start += count * metre.bar
    notes = np.zeros(len(rows), NOTE)
    notes["onset"], notes["length"], steps, notes["staff"] = np.array(rows).T
    octaves, degrees = np.divmod(steps.astype(np.int64), 7)
    scale = np.array(_SCALES[int(rng.random() < 0.25)])
    notes["pitch"] = 60 + rng.integers(-5, 6) + 12 * octaves + scale[degrees]
    notes["onset"], notes["tempo"], notes["source"] = notes["onset"].round(9), habits.tempo, -1
    texture = Texture.PIANO if rng.random() < 0.6 else Texture.POP_PIANO
    whole = Passage(notes, tuple(metres), texture, STYLES.index("piano")).with_notes(notes)
    return _with_pickup(whole) if rng.random() < 0.25 else whole


def _choose(bars: Sequence[_Bar], rng: Generator) -> _Bar:
    odds = np.array([bar.odds for bar in bars])
    return bars[rng.choice(len(bars), p=odds / odds.sum())]


def _is_broad(bar: _Bar) -> bool:
    return bar.metre in ("3/2", "6/4")


def _step(bar: _Bar) -> float:
    return float(Metre.parse(bar.metre).bar) / sum(bar.groups)


def _moved(rows: Iterator[Row], quarters: float) -> Iterator[Row]:
    return ((onset + quarters, length, step, staff) for onset, length, step, staff in rows)


def _with_pickup(tune: Passage) -> Passage:
    """The first bar keeps only the melody of its last beat."""
    onsets, bar = tune.notes["onset"], float(tune.metre.bar)
    last_beat = bar - float(tune.metre.beats[-1])
    return tune.keep((onsets >= bar) | ((onsets >= last_beat) & (tune.notes["staff"] == 0)))


def _strain(bar: _Bar, count: int, habits: _Habits, rng: Generator) -> Iterator[Row]:
    """`count` bars, whose rhythms and chords return after a few."""
    length = float(Metre.parse(bar.metre).bar)
    rhythms = [_rhythm(bar, habits, rng) for _ in range(3)]
    form = ([0], [0, 1], [0, 0, 1, 2], [0, 1, 0, 2], [0, 1, 2, 1, 0, 0, 2, 1])[rng.integers(5)]
    roots = [0, *rng.choice(7, rng.choice([3, 3, 5, 7, 7, 15]), p=_ROOT_ODDS).tolist()]
    roots = np.repeat(roots, 1 + (rng.random() < 0.15 and length <= 4)).tolist()
    phrase, upbeat = int(rng.choice([4, 8, 99])), rng.random() < 0.4
    contours = rng.choice([-2, -1, -1, 0, 1, 1, 2], (8, 32))
    accompanied, height = rng.random() > 0.04, 9
    for index in range(count):
        root, kind, at = roots[index % len(roots)], form[index % len(form)], index * length
        onsets = rhythms[kind]
        if index % phrase == phrase - 1:
            onsets = [0.0, *(onsets[1:][-1:] if upbeat else ())]
        if habits.mechanical:
            height = 7 + root % 5
        steps = contours[kind if habits.mechanical else index % len(contours)]
        for onset, end, step in zip(onsets, [*onsets[1:], length], steps, strict=False):
            height += int(step) + (height < 5) - (height > 13)
            if onset == 0 or end - onset >= 1:  # these are notes of the chord
                height -= (0, 1, 0, 1, 0, 1, -1)[(height - root) % 7]
            yield at + onset, end - onset, height, 0
            if habits.manner == "hymn" and onset % _step(bar) == 0:
                low = root - 14 + 2 * (onset > 0) * int(step % 3)
                yield from ((at + onset, end - onset, each, 1) for each in (low, root - 3, root))
        if accompanied and habits.manner != "hymn":
            yield from _moved(_accompaniment(bar, root, habits), at)


def _rhythm(bar: _Bar, habits: _Habits, rng: Generator) -> list[float]:
    """The onsets of one bar of melody. A later beat may be tied over from the one before."""
    metre = Metre.parse(bar.metre)
    beats = [float(beat) for beat in metre.beats]
    if bar.groups == (3, 2, 2):
        beats.reverse()
    onsets: list[float] = []
    start = 0.0
    for index, beat in enumerate(beats):
        cells = _CELLS[3 if beat % 1.5 == 0 else 2]
        seconds = np.array([np.diff([*cell, 12]).min() for cell in cells]) * 5 * beat / habits.tempo
        odds = (0.7 * habits.busy) ** np.arange(len(cells)) * (seconds > _QUICKEST)
        odds[0] = 0.8 if index == 0 else 0.45
        odds[2] += 0.25 * (beat % 1.5 == 0) * (seconds[2] > _QUICKEST)
        cell = cells[rng.choice(len(cells), p=odds / odds.sum())]
        tied = index > 0 and rng.random() < (0.3 if index % 2 else 0.06) and len(onsets) == index
        onsets += [start + beat * twelfths / 12 for twelfths in cell[tied:]]
        start += beat
    return onsets


def _accompaniment(bar: _Bar, root: int, habits: _Habits) -> Iterator[Row]:
    step, bass, at = _step(bar), root % 7 - 14 - 7 * (root > 4), 0.0
    chord = [(root + rung) % 7 - 4 for rung in (0, 2, 4)]
    if habits.manner == "held":
        held = [bass, bass - 7] if habits.doubled else [bass, *chord]
        yield from ((0, step * sum(bar.groups), each, 1) for each in held)
        return
    for index, size in enumerate(bar.groups):
        low = bass + habits.second_bass * (index % 2 or index == len(bar.groups) - 1 > 0)
        short = habits.manner != "bass" and not (habits.doubled and habits.manner == "broken")
        for each in (low, low - 7)[: 1 + (habits.doubled and not index)]:
            yield at, step * (1 if short else size), each, 1
        for count in range(1, size * (habits.manner != "bass")):
            rung = habits.figure[1 + (count - 1) % (len(habits.figure) - 1)]
            struck = chord if habits.manner == "oom-pah" else [bass + rung + 7 * (bass < -12)]
            yield from ((at + count * step, step, each, 1) for each in struck)
        at += size * step
