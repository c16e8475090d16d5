"""From frames to notes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rhythmtx.audio import cues
from rhythmtx.audio.cues import Cues, highest, probability
from rhythmtx.audio.frames import FRAME_SECONDS, Frames
from rhythmtx.audio.segments import Curve, find_segments
from rhythmtx.audio.tuning import follow_tuning, round_to_scale
from rhythmtx.core.arrays import Floats, Ints

LEAST_CHANCE = 0.15
"""An onset that is less likely is not passed on, since no rhythm could make up for it."""

_SAME_PITCH = 0.55  # semitones
_LONGEST_GLIDE = 20  # frames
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
    held = held_pitches(frames, curve, evidence)
    if not held:
        return None
    rows = []
    for start, stop, pitch, chance, tuning in held:
        at, features = evidence.of_repeats(start, stop)
        repeats = probability(features, cues.REPEAT_COEFFICIENTS)
        likely = repeats >= LEAST_CHANCE
        edges = [start, *at[likely], stop]
        for first, last, sure in zip(edges, edges[1:], [chance, *repeats[likely]], strict=False):
            rows.append((first, last, pitch, frames.level[first:last].max(), sure, tuning))
    starts, stops, pitches, levels, confidence, tunings = np.transpose(rows)
    onsets = _attacks(frames, evidence.tone, starts.astype(np.int64), stops.astype(np.int64))
    joined = (starts[1:] - stops[:-1] <= cues.ADJACENT) | (onsets[1:] < stops[:-1])
    offsets = np.r_[np.where(joined, onsets[1:], stops[:-1]), stops[-1]]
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
    chance: float  # that a note begins at `start`
    tuning: float


def held_pitches(frames: Frames, curve: Curve, evidence: Cues) -> list[Held]:
    spans = level_stretches(frames, curve)
    if not len(spans):
        return []
    chances = probability(evidence.of_notes(spans), cues.NOTE_COEFFICIENTS)
    notes = list(_with_glides(spans, chances, evidence.attack))
    if not notes:
        return []
    own = spans[[index for index, *_ in notes]]
    centres = np.array([curve.centre(*span) for span in own])
    seconds, ends = own.T * FRAME_SECONDS
    tuning = follow_tuning(centres, seconds, ends - seconds)
    pitches = round_to_scale(centres - tuning, ends - seconds).tolist()
    held: list[Held] = []
    for (_, start, stop, chance), pitch, offset in zip(notes, pitches, tuning, strict=True):
        if held and held[-1].pitch == pitch and start - held[-1].stop <= _DROPOUT:
            held[-1] = held[-1]._replace(stop=stop)
        else:
            held.append(Held(start, stop, pitch, chance, offset))
    return held


def _with_glides(
    spans: Ints, chances: Floats, attack: Floats
) -> Iterator[tuple[int, int, int, float]]:
    """(stretch, start, stop, chance of its onset) for each that may be a note.

    A stretch that is no note belongs to the neighbour from which less of an attack parts it. So
    the doubt about one that leads into the next is a doubt about the next one's onset.
    """
    starts, stops = spans.T
    touches = np.r_[False, starts[1:] - stops[:-1] <= cues.ADJACENT, False]
    parted = np.where(touches, np.r_[attack[starts], 0], np.inf)
    glides = (stops - starts <= _LONGEST_GLIDE) & (touches[:-1] | touches[1:])
    leads = glides & (parted[1:] < parted[:-1])
    kept = chances >= np.where(glides, LEAST_CHANCE, 0.5)
    for index in np.flatnonzero(kept).tolist():
        first = last = index
        while first and leads[first - 1] and not kept[first - 1]:
            first -= 1
        while last + 1 < len(kept) and glides[last + 1] and not (kept[last + 1] or leads[last + 1]):
            last += 1
        chance = 1.0 if leads[index] else chances[index]
        if first and leads[first - 1]:
            chance = min(chance, chances[first - 1])
        yield index, int(starts[first]), int(stops[last]), float(chance)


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
