"""From frames to notes."""

from typing import NamedTuple

import numpy as np

from rhythmtx.audio import cues
from rhythmtx.audio.cues import Cues, highest, probability
from rhythmtx.audio.frames import FRAME_SECONDS, Frames
from rhythmtx.audio.segments import Curve, find_segments
from rhythmtx.audio.tuning import follow_tuning, round_to_scale
from rhythmtx.core.arrays import Floats, Ints

LEAST_REPEAT = 0.15
"""A repeat that is less likely is not passed on, since no rhythm could make up for it."""

_SAME_PITCH = 0.55  # semitones
_DROPOUT = 5  # frames; a longer gap always parts two notes


class Notes(NamedTuple):
    """Each array has shape (notes,)."""

    onsets: Floats  # seconds
    offsets: Floats
    pitches: Ints
    levels: Floats  # dB
    confidence: Floats
    tuning: Floats  # semitones above A = 440 Hz


def find_notes(frames: Frames) -> Notes | None:
    curve = Curve.of(frames)
    evidence = Cues(frames, curve)
    spans = level_stretches(frames, curve)
    if not len(spans):
        return None
    chances = probability(evidence.of_notes(spans), cues.NOTE_COEFFICIENTS)
    if chances.max() < 0.5:
        return None
    held = name_pitches(spans, chances, curve)
    rows = []
    for start, stop, pitch, chance, tuning in held:
        at, features = evidence.of_repeats(start, stop)
        repeats = probability(features, cues.REPEAT_COEFFICIENTS)
        likely = repeats >= LEAST_REPEAT
        edges = [start, *at[likely], stop]
        for first, last, sure in zip(edges, edges[1:], [chance, *repeats[likely]], strict=False):
            rows.append((first, last, pitch, frames.level[first:last].max(), sure, tuning))
    starts, stops, pitches, levels, confidence, tunings = np.transpose(rows)
    onsets = _attacks(frames, evidence.tone, starts.astype(np.int64), stops.astype(np.int64))
    offsets = np.minimum(stops, np.r_[onsets[1:], np.inf])
    offsets[:-1] = np.where(onsets[1:] - offsets[:-1] <= 2, onsets[1:], offsets[:-1])
    return Notes(
        onsets * FRAME_SECONDS,
        offsets * FRAME_SECONDS,
        pitches.astype(np.int64),
        levels,
        confidence,
        tunings,
    )


def level_stretches(frames: Frames, curve: Curve) -> Ints:
    """(stretches, 2) frames. A note that sags, or drops out for a moment, is one stretch."""
    spans: list[list[int]] = []
    before = np.inf
    for start, stop in find_segments(frames, curve).tolist():
        centre = curve.centre(start, stop)
        if abs(centre - before) < _SAME_PITCH and start - spans[-1][1] <= _DROPOUT:
            spans[-1][1] = stop
            centre = curve.centre(*spans[-1])
        else:
            spans.append([start, stop])
        before = centre
    return np.array(spans, dtype=np.int64).reshape(-1, 2)


class Held(NamedTuple):
    """One pitch from frame `start` to `stop`, however often it is struck."""

    start: int
    stop: int
    pitch: int
    chance: float
    tuning: float


def name_pitches(spans: Ints, chances: Floats, curve: Curve) -> list[Held]:
    """The likely stretches. An unlikely one is the start of the next, if it leads into that."""
    kept = np.flatnonzero(chances >= 0.5)
    centres = np.array([curve.centre(*span) for span in spans[kept]])
    seconds, ends = spans[kept].T * FRAME_SECONDS
    tuning = follow_tuning(centres, seconds, ends - seconds)
    pitches = round_to_scale(centres - tuning, ends - seconds)
    held: list[Held] = []
    for index, pitch, offset in zip(kept.tolist(), pitches.tolist(), tuning.tolist(), strict=True):
        start, stop = spans[index].tolist()
        if index and chances[index - 1] < 0.5 and start - spans[index - 1, 1] <= 1:
            start = int(spans[index - 1, 0])
        if held and held[-1].pitch == pitch and start - held[-1].stop <= _DROPOUT:
            held[-1] = held[-1]._replace(stop=stop, chance=max(held[-1].chance, chances[index]))
        else:
            held.append(Held(start, stop, pitch, chances[index], offset))
    return held


def _attacks(frames: Frames, tone: Floats, starts: Ints, stops: Ints) -> Floats:
    """Each start, moved to the attack near it. A new pitch prevails only some time after that."""
    strength = np.maximum(np.gradient(tone), 0) + frames.flux * np.clip(
        highest(frames.periodicity, 0, 2), 0, 1
    )
    onsets, earliest = [], 0
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        near = np.arange(min(max(start - 6, earliest), start), min(start + 4, stop - 1))
        weights = (strength[near] + 0.5) ** 3 * np.exp(-0.5 * ((near - start) / 3) ** 2)
        onsets.append(near @ weights / weights.sum())
        earliest = int(onsets[-1]) + 4
    return np.array(onsets)
