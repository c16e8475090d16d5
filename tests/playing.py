"""Tunes of our own, played in memory, for the tests of the default model."""

from fractions import Fraction

import numpy as np

from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Click, Performance
from rhythmtx.core.timeline import TempoMap
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece


def tune(text):
    """'60:1 62+65:1/2' -> [(position, length, pitch)], in quarters from the first note."""
    notes, position = [], Fraction(0)
    for word in text.replace("|", " ").split():
        pitches, value = word.split(":")
        notes += [(position, Fraction(value), int(pitch)) for pitch in pitches.split("+")]
        position += Fraction(value)
    return notes


def piece(notes, metre, start=0, split=0):
    metre = Metre.parse(metre)
    written = tuple(WrittenNote(at + start, held, p, int(p < split)) for at, held, p in notes)
    count = int(written[-1].onset // metre.bar) + 1
    bars = tuple(WrittenBar(n * metre.bar, metre.bar, metre) for n in range(count))
    return WrittenPiece("ours", written, bars)


def click_of(tempo=100, metres=(("4/4", 0),)):
    changes = tuple((Fraction(start), Metre.parse(metre)) for metre, start in metres)
    return Click(TempoMap.steady(tempo), changes, 480)


STAMPED = click_of(120)


def play(notes, click, tempo=100, start=4, jitter=0.012, seed=0, clock=None):
    """A performance, and its notes' true positions from the first. `clock` bends time."""
    written = np.array([float(position) for position, _, _ in notes])
    lengths = np.array([float(length) for _, length, _ in notes])
    pitches = np.array([pitch for _, _, pitch in notes])

    def seconds(quarters):
        return (start + (clock(quarters) if clock else quarters)) * 60 / tempo

    onsets = seconds(written) + jitter * np.random.default_rng(seed).normal(size=len(notes))
    order = np.lexsort((pitches, onsets))
    performance = Performance(
        onsets[order],
        np.maximum(seconds(written + 0.85 * lengths), onsets)[order],
        pitches[order],
        np.full(len(notes), 80),
        np.zeros(len(notes), dtype=np.int64),
        click=click,
    )
    return performance, [notes[index][0] for index in order]


def positions(rhythm):
    """From the first note."""
    return [Fraction(int(tick - rhythm.ticks[0]), rhythm.resolution) for tick in rhythm.ticks]


MARCH = tune(
    "67:1 | 72:3/2 72:1/2 76:1 72:1 | 74:3/2 71:1/2 67:1 67:1 | 69:1 71:1/2 72:1/2 74:1 77:1 |"
    "76:3 67:1 | 72:3/2 72:1/2 76:1 72:1 | 74:3/2 71:1/2 67:1 67:1 |"
    "69:1 72:1/2 74:1/2 76:1 74:1 | 72:3 72:1 | 77:3/2 77:1/2 81:1 77:1 |"
    "76:3/2 72:1/2 67:1 67:1 | 69:1 71:1/2 72:1/2 74:1 71:1 | 72:4"
)
WALTZ = tune(
    2 * "48+72:1 55+64:1 55+64:1 | 43+74:1 55+65:1 55+65+71:1 | 47+77:1 55+65:1 55+65+74:1 |"
    "48+76:1 55+64:1/2 74:1/2 55+64+72:1 | 41+69:1 57+65:1 57+65:1 | 43+67:1 55+64:1 55+64+72:1 |"
    "43+74:1 55+65:1 55+65+71:1 | 48+64+72:3 "
)
JIG = tune(
    2 * "67:1 67:1/2 71:1/2 69:1/2 67:1/2 | 74:1 74:1/2 76:1/2 74:1/2 71:1/2 |"
    "72:1/2 71:1/2 69:1/2 71:1/2 69:1/2 67:1/2 | 69:3/2 62:3/2 |"
    "67:1 67:1/2 71:1/2 69:1/2 67:1/2 | 74:1 74:1/2 76:1/2 74:1/2 71:1/2 |"
    "72:1/2 71:1/2 69:1/2 62:1/2 64:1/2 66:1/2 | 67:3 "
)
