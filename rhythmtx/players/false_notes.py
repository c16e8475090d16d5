"""What audio transcribers hear that nobody played: ghosts of partials, and notes split in two."""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.performance import Performance
from rhythmtx.players.parts import is_sequenced, pairs_within, previous_on_key, share_accompanied

# A logistic regression on `evidence`. `python -m rhythmtx.training.cleaning` fits both.
WEIGHTS = (-4.39, 2.75, 9.18, -2.6, 2.92, 6.05, -0.74, 8.73, 1.75, -0.76)
THRESHOLD = 0.75

_FRAMES = (256 / 22050, 512 / 16000)  # seconds: basic-pitch's, and Onsets and Frames'
_PARTIALS = (12, 19, 24, 28)  # semitones above a fundamental
_HIGH = 80  # above this pitch lie more of the partials than of the tunes
_SEAMLESS = 0.004  # seconds between two pieces of a note, in a file of frames
_SEAM = 0.015  # the same in any other
_HABIT = 0.07  # share of notes; pianists' soft octaves and repeats stay below it
_ONE_LINE = 0.05  # the share of its notes that may be accompanied


def false_notes(performance: Performance, notes: Ints) -> tuple[Bools, Bools]:
    """(ghosts, later pieces of split notes) among one part's notes."""
    if _is_transcribed(performance, notes):
        features = evidence(performance, notes)
        false, continues = features @ WEIGHTS > THRESHOLD, features[:, 1] > 0
        ghosts, splits = false & ~continues, false & continues
    else:
        ghosts = _plain_ghosts(performance, notes)
        splits = np.zeros(len(notes), dtype=bool)
        splits[~ghosts] = _plain_splits(performance, notes[~ghosts])
    heard = bool((ghosts | splits).any()) and not is_sequenced(performance, notes)
    return ghosts & heard, splits & heard


def _is_transcribed(performance: Performance, notes: Ints) -> bool:
    """A band or a score that was aligned to a recording is in frames too, but has no false notes.

    A transcriber gives one sound, and the loudness that it heard.
    """
    sounds = {(instrument.program, instrument.drums) for instrument in performance.instruments}
    heard = len(sounds) == 1 and np.ptp(performance.velocities[notes]) > 0
    return bool(heard and is_in_frames(performance, notes))


def is_in_frames(performance: Performance, notes: Ints) -> bool:
    """Whether lengths are whole numbers of a transcriber's frames, as no hands' could be."""
    held = performance.offsets[notes] - performance.onsets[notes]
    if not (held > 0).all():
        return False
    lengths = np.unique(np.round(held, 3))  # a sequencer's few lengths may fit by chance
    fits = (np.cos(2 * np.pi * lengths / frame).mean() for frame in _FRAMES)
    return len(lengths) >= 8 and max(fits) > max(0.45, 2.5 / np.sqrt(len(lengths)))


def evidence(performance: Performance, notes: Ints) -> Floats:
    """(notes, 10). Loudness is the log of velocity."""
    onsets, offsets = performance.onsets[notes], performance.offsets[notes]
    pitches, loudness = performance.pitches[notes], np.log(performance.velocities[notes])
    previous = previous_on_key(pitches)
    continues = (previous >= 0) & (onsets - offsets[previous] < _SEAMLESS)

    sounding, note = pairs_within(onsets, onsets - SPAN_SECONDS, offsets - 1e-6)
    related = np.isin(np.abs(pitches[note] - pitches[sounding]), _PARTIALS)
    outshone = np.zeros(len(notes))
    np.maximum.at(outshone, note[related], (loudness[sounding] - loudness[note])[related])

    note, near = pairs_within(onsets, onsets - 1, onsets + 1)
    leaps = np.abs(pitches[note] - pitches[near])
    nearest = np.full(len(notes), 12)
    np.minimum.at(nearest, note[leaps > 0], leaps[leaps > 0])

    octaves = (pitches - np.median(pitches)) / 12
    softness = np.maximum(np.quantile(loudness, 0.75) - loudness, 0)
    length = np.log((offsets - onsets) / np.median(offsets - onsets))
    return np.column_stack(
        [
            np.ones(len(notes)),
            continues,  # it begins where a note of its pitch ends
            continues * (loudness[previous] - loudness),
            continues * length,
            ~continues * np.sqrt(outshone),  # by a sounding note a partial away
            ~continues * softness,
            ~continues * np.abs(octaves),
            softness * np.maximum(pitches - _HIGH, 0) / 12,
            nearest / 12,  # how far it lies from the other pitches around it
            octaves,
        ]
    )


def _plain_ghosts(performance: Performance, notes: Ints) -> Bools:
    """Much softer than a note a partial away, and within it. Pianists play a few such."""
    onsets, offsets = performance.onsets[notes], performance.offsets[notes]
    pitches, velocities = performance.pitches[notes], performance.velocities[notes]
    real, note = pairs_within(onsets, onsets - SPAN_SECONDS, onsets + 2 * SPAN_SECONDS)
    softness = velocities[note] / velocities[real]
    brevity = (offsets - onsets)[note] / np.maximum((offsets - onsets)[real], 1e-3)
    leaps = pitches[note] - pitches[real]
    faint = np.where(brevity < 0.8, softness < 0.6, (softness < 0.45) & (brevity < 1.1))
    ghosts = np.isin(np.arange(len(notes)), note[faint & np.isin(leaps, (-12, *_PARTIALS))])
    # Over a single line less is enough, unless so many are doubled that it is played in octaves.
    soft = (softness < 0.7) & (brevity < 1.1) & np.isin(leaps, _PARTIALS)
    sporadic = ghosts | np.isin(np.arange(len(notes)), note[soft])
    candidates = sporadic if sporadic.mean() < 1 / 3 else ghosts
    if candidates.sum() >= 3 and share_accompanied(performance, notes[~candidates]) <= _ONE_LINE:
        return candidates
    return ghosts & _is_habit(ghosts)


def _plain_splits(performance: Performance, notes: Ints) -> Bools:
    """Keys that sound again with no time to come up, where that is unlike legato repeats."""
    onsets, offsets = performance.onsets[notes], performance.offsets[notes]
    pitches, velocities = performance.pitches[notes], performance.velocities[notes]
    previous = previous_on_key(pitches)
    seams = np.where(previous >= 0, onsets - offsets[previous], np.inf)
    continues = (seams > -_SEAMLESS) & (seams < _SEAM)
    if not _is_habit(continues):
        return np.zeros(len(notes), dtype=bool)
    # A new stroke is as often louder as softer, and seldom just the same.
    ratios = velocities / velocities[previous]
    varied = len(np.unique(velocities)) > 8
    for sign, share in ((ratios < 0.8, 0.6), (ratios == 1, 0.6), (ratios <= 1, 1.0)):
        splits = continues & sign
        if varied and _is_habit(splits) and splits.sum() >= share * max(continues.sum(), 5):
            return np.asarray(splits)
    # In a detached line, a repeat stands out if it is closer than any change of pitch.
    gaps = (onsets[1:] - offsets[:-1])[np.diff(pitches) != 0]
    splits = continues & (len(gaps) > 8 and seams < gaps.min() - _SEAMLESS / 2)
    return np.asarray(splits & _is_habit(splits))


def _is_habit(found: Bools) -> bool:
    return bool(found.sum() >= max(3, _HABIT * len(found)))
