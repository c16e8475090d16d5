"""A drummer's flams, drags and rolls, and the bounces of the bass drum's beater."""

from itertools import groupby

import numpy as np

from rhythmtx.core.drum_kit import BASS_DRUMS, DRUM_OF
from rhythmtx.core.score import Sign
from rhythmtx.inference.runs import linked_runs, steps
from rhythmtx.ornaments.playing import Playing

_FLAM = (0.06, 0.1)  # seconds and quarters between strokes: closer than thirty-seconds
_ROLL = (0.085, 0.15)  # faster than sextuplets
_BOUNCE = (0.12, 0.2)  # in the Groove takes, softer second strokes all but cease beyond this
_REBOUND = 0.5  # the most of its stroke's velocity that a bounce has
_MOST_IN_A_DRAG = 4  # strokes
_FEWEST_IN_A_ROLL = 7
_FEWEST_IN_A_BEAT = 4


def find_rudiments(playing: Playing, signs: bool) -> None:
    if signs:
        for run in () if playing.rhythm.exact else _runs(playing, *_BOUNCE):
            if playing.performance.pitches[run[0]] in BASS_DRUMS:
                _bounces(playing, run)
        for run in _runs(playing, *_ROLL):
            if len(run) >= _FEWEST_IN_A_ROLL:
                _roll(playing, run)
    ticks = playing.rhythm.ticks
    for run in _runs(playing, *_FLAM):
        strokes = [note for note in run if note not in playing.taken]
        if len(strokes) <= _MOST_IN_A_DRAG:
            _flam(playing, strokes)
        else:
            for _, together in groupby(strokes, key=lambda note: ticks[note]):
                _flam(playing, list(together))


def _bounces(playing: Playing, run: list[int]) -> None:
    velocities, strokes = playing.performance.velocities, [run[:1]]
    for note in run[1:]:
        if velocities[note] < _REBOUND * velocities[strokes[-1][0]]:
            strokes[-1].append(note)
        else:
            strokes.append([note])
    for stroke, *bounces in strokes:
        if bounces:
            playing.add_sign(Sign.BOUNCE, [stroke], bounces, stroke)


def _flam(playing: Playing, strokes: list[int]) -> None:
    """The loudest stroke is the main one."""
    if len(strokes) > 1:
        main = max(reversed(strokes), key=lambda note: playing.performance.velocities[note])
        graces = [note for note in strokes if note != main]
        playing.add_graces(graces, main, playing.strongest(strokes))


def _runs(playing: Playing, seconds: float, quarters: float) -> list[list[int]]:
    """Strokes on one drum, its rim or edge included, this close or at one position."""
    performance = playing.performance
    notes = np.flatnonzero(playing.drums)
    drums = DRUM_OF[performance.pitches[notes]] + 128 * performance.parts[notes]
    order = np.argsort(drums, kind="stable")
    notes = notes[order]
    again = steps(performance.onsets[notes]) < seconds
    again &= steps(playing.quarters[notes]) < quarters
    again |= steps(playing.rhythm.ticks[notes]) == 0
    again &= steps(drums[order]) == 0
    edges = linked_runs(again)
    return sorted(notes[first : last + 1].tolist() for first, last in edges.tolist())


def _roll(playing: Playing, run: list[int]) -> None:
    """One note a quarter, since drum parts have no ties."""
    ticks, quarter = playing.rhythm.ticks, playing.rhythm.resolution
    for _, group in groupby(run, key=lambda note: ticks[note] // quarter):
        first, *rest = group
        if 1 + len(rest) >= _FEWEST_IN_A_BEAT:
            playing.add_sign(Sign.TREMOLO, [first], rest, first)
