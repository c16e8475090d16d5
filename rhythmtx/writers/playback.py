"""What there is to hear: the take, its transcription on the player's beat, and a click."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score

_SHORTEST = 0.06  # seconds: also a grace note's length
_UNRELEASED = 0.3  # seconds


@dataclass(frozen=True, eq=False)
class Playback:
    """Times are seconds from the first thing heard."""

    take: Floats  # (notes, 4): onset, offset, pitch, velocity; in order of onset
    transcription: Floats  # the same
    clicks: Floats  # (beats, 2): time, and 1 on a downbeat
    bar_lines: Floats  # (bars + 1,)
    origin: float  # the first thing heard, in the performance's seconds

    @property
    def seconds(self) -> float:
        return float(max(self.take[:, 1].max(), self.transcription[:, 1].max(), self.bar_lines[-1]))


def beats(score: Score) -> Floats:
    """(beats, 2): position in quarters, and 1 on a downbeat. A pickup is counted in."""
    rows = []
    for bar in score.bars:
        starts = accumulate(bar.metre.beats[:-1], initial=score.quarters(bar.downbeat))
        stop = score.quarters(bar.stop)
        rows += [(float(at), index == 0) for index, at in enumerate(starts) if at < stop]
    return np.array(rows)


def playback(performance: Performance, rhythm: Rhythm, score: Score) -> Playback:
    def seconds(ticks: list[int]) -> Floats:
        return rhythm.tempo_map.to_seconds(np.array(ticks) / score.resolution)

    starts = seconds([note.start for note in score.notes])
    stops = seconds([note.start + note.length for note in score.notes])
    starts -= _SHORTEST * (starts == stops)
    released = np.where(
        np.isnan(performance.offsets), performance.onsets + _UNRELEASED, performance.offsets
    )
    # An ornament's notes have no written rhythm, so they sound as they were played.
    signed = np.array([note.sign is not None for note in score.notes])
    starts, stops = np.where(signed, performance.onsets, starts), np.where(signed, released, stops)
    bar_lines = seconds([*(bar.start for bar in score.bars), score.bars[-1].stop])
    clicks = beats(score)
    clicks[:, 0] = rhythm.tempo_map.to_seconds(clicks[:, 0])
    origin = min(performance.onsets[0], starts.min(), bar_lines[0], clicks[0, 0])
    clicks[:, 0] -= origin
    return Playback(
        _notes(performance, performance.onsets - origin, released - origin),
        _notes(performance, starts - origin, stops - origin),
        clicks,
        bar_lines - origin,
        float(origin),
    )


def _notes(performance: Performance, onsets: Floats, offsets: Floats) -> Floats:
    offsets = np.maximum(offsets, onsets + _SHORTEST)
    notes = np.column_stack([onsets, offsets, performance.pitches, performance.velocities])
    return notes[np.argsort(onsets, kind="stable")]
