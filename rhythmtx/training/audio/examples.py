"""Labels the candidates that `audio/` considers, from a recording's true notes."""

from typing import NamedTuple

import numpy as np

from rhythmtx.audio.cues import Cues
from rhythmtx.audio.frames import FRAME_SECONDS, Frames
from rhythmtx.audio.notes import held_pitches, level_stretches
from rhythmtx.audio.segments import Curve
from rhythmtx.core.arrays import Floats, Ints

_EARLY, _LATE = 0.1, 0.15  # seconds by which a note may be heard; a bowed one speaks late
_PLAIN_DIP = 8  # dB


class Example(NamedTuple):
    frames: Frames
    onsets: Floats  # (notes,) seconds
    pitches: Ints
    real: bool = False  # its notes are then the score's, and a player may tongue a tied one


def note_cases(example: Example) -> tuple[Floats, Floats]:
    """Features and answers. A true note makes a note of its longest stretch, and of no other."""
    curve = Curve.of(example.frames)
    spans = level_stretches(example.frames, curve)
    starts, stops = spans.T * FRAME_SECONDS
    centres = np.array([curve.centre(*span) for span in spans])
    answers = np.zeros(len(spans))
    ends = np.r_[example.onsets[1:], np.inf]
    for onset, end, pitch in zip(example.onsets, ends, example.pitches, strict=True):
        overlap = np.minimum(stops, end + _EARLY) - np.maximum(starts, onset)
        overlap *= np.abs(centres - pitch) < 1.5  # it may have drifted
        if overlap.max() > 0:
            within = np.minimum(stops, end + 0.03) - np.maximum(starts, onset + 0.03)
            answers[np.argmax(np.where(overlap > 0, within, -np.inf))] = 1
    return Cues(example.frames, curve).of_notes(spans), answers


def repeat_cases(example: Example) -> tuple[Floats, Floats]:
    """Features and answers, within the notes that `cues.NOTE_COEFFICIENTS` keep."""
    curve = Curve.of(example.frames)
    evidence = Cues(example.frames, curve)
    held = held_pitches(example.frames, curve, evidence)
    found = [evidence.of_repeats(each.start, each.stop) for each in held]
    frames, features = (np.concatenate(column) for column in zip(*found, strict=True))
    answers = np.zeros(len(frames))
    for onset in example.onsets[1:][np.diff(example.pitches) == 0]:
        late = frames * FRAME_SECONDS - onset
        if len(late) and -_EARLY < late[nearest := np.abs(late).argmin()] < _LATE:
            answers[nearest] = 1
    unlisted = example.real & (answers == 0) & (evidence.dip[frames] > _PLAIN_DIP)
    return features[~unlisted], answers[~unlisted]


def pair_notes(
    onsets: Floats, pitches: Ints, heard_onsets: Floats, heard_pitches: Ints
) -> list[tuple[int, int]]:
    """(true note, heard note) of one pitch and about one time, each used once."""
    late = heard_onsets - onsets[:, None]
    near = (pitches[:, None] == heard_pitches) & (late > -_EARLY) & (late < _LATE)
    pairs: dict[int, int] = {}
    for true, heard in np.argwhere(near)[np.argsort(np.abs(late[near]))].tolist():
        if true not in pairs and heard not in pairs.values():
            pairs[true] = heard
    return sorted(pairs.items())
