"""What there is to hear: the take, its transcription on the player's beat, and a click."""

from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.drum_kit import BASS_DRUMS, OPEN_HI_HATS
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score

_SHORTEST = 0.06  # seconds: also a grace note's length
_UNRELEASED = 0.3  # seconds


class Stroke(NamedTuple):
    """A drum's sound: a falling tone and a hiss, which die away together."""

    tone: float  # hertz at which it settles; 0 for none
    hiss: float  # hertz above which there is noise; 0 for none
    seconds: float


_STROKES = {
    **dict.fromkeys(BASS_DRUMS, Stroke(55, 0, 0.25)),
    **dict.fromkeys((38, 40), Stroke(190, 1200, 0.2)),  # snares
    **dict.fromkeys((37, 39), Stroke(0, 900, 0.08)),  # side stick, clap
    **{tom: Stroke(80 + 14 * (tom - 41), 0, 0.35) for tom in (41, 43, 45, 47, 48, 50)},
    **dict.fromkeys((21, 22, 42, 44), Stroke(0, 7000, 0.06)),  # closed hi-hats
    **dict.fromkeys(OPEN_HI_HATS, Stroke(0, 7000, 0.4)),
    **dict.fromkeys((51, 53, 59), Stroke(0, 5000, 0.7)),  # ride cymbals
    **dict.fromkeys((49, 52, 55, 57), Stroke(0, 3000, 1.2)),  # crash cymbals
    **dict.fromkeys((54, 69, 70, 82), Stroke(0, 5000, 0.12)),  # tambourine and shakers
}


def stroke_of(pitch: int) -> Stroke:
    """Percussion outside the kit gets a knock of its own pitch."""
    return _STROKES.get(pitch, Stroke(round(300 * 2 ** ((pitch - 60) / 12)), 2500, 0.1))


@dataclass(frozen=True, eq=False)
class Playback:
    """Times are the take's own seconds, and notes are in the performance's order."""

    take: Floats  # (notes, 5): onset, release of the key, pitch, velocity, part
    damped: Floats  # (notes,) when each of the take's stops sounding, which the pedal puts off
    transcription: Floats  # as `take`; a note that is left off the page has velocity 0
    drums: Bools  # (notes,)
    clicks: Floats  # (beats, 2): time, and 1 on a downbeat
    bar_lines: Floats  # (bars + 1,)

    @property
    def start(self) -> float:
        """Of the first thing heard."""
        notes = min(self.take[0, 0], self.transcription[:, 0].min())
        return float(min(notes, self.bar_lines[0], self.clicks[0, 0]))

    @property
    def end(self) -> float:
        return float(max(self.take[:, 1].max(), self.transcription[:, 1].max(), self.bar_lines[-1]))


def beats(score: Score) -> Floats:
    """(beats, 2): position in quarters, and 1 on a downbeat. A pickup is counted in."""
    return np.array(
        [
            (at, not place)
            for bar in score.bars
            for place in _beat_places(bar.metre)
            if (at := bar.downbeat / score.resolution + place) < bar.stop / score.resolution - 1e-9
        ]
    )


@cache
def _beat_places(metre: Metre) -> list[float]:
    return [*map(float, accumulate(metre.beats[:-1], initial=0))]


def playback(performance: Performance, rhythm: Rhythm, score: Score) -> Playback:
    def seconds(ticks: object) -> Floats:
        return rhythm.tempo_map.to_seconds(np.array(ticks) / score.resolution)

    pitches, _, ticks, lengths, _, _, _, signs, *_ = zip(*score.notes, strict=True)
    starts, stops = seconds(ticks), seconds(np.add(ticks, lengths))
    starts -= _SHORTEST * (starts == stops)
    onsets, offsets, velocities = performance.onsets, performance.offsets, performance.velocities
    released = np.maximum(
        np.where(np.isnan(offsets), onsets + _UNRELEASED, offsets), onsets + _SHORTEST
    )
    # An ornament's notes have no written rhythm, so they sound as they were played.
    signed = np.array([sign is not None for sign in signs])
    starts, stops = np.where(signed, onsets, starts), np.where(signed, released, stops)
    parts, written = performance.parts, velocities.copy()
    written[list(score.accompaniment)] = 0
    clicks = beats(score)
    clicks[:, 0] = rhythm.tempo_map.to_seconds(clicks[:, 0])
    return Playback(
        np.column_stack([onsets, released, performance.pitches, velocities, parts]),
        _damped(performance, released),
        np.column_stack([starts, np.maximum(stops, starts + _SHORTEST), pitches, written, parts]),
        np.array([instrument.drums for instrument in performance.instruments])[parts],
        clicks,
        seconds([*(bar.start for bar in score.bars), score.bars[-1].stop]),
    )


def _damped(performance: Performance, released: Floats) -> Floats:
    """A key that comes up under the pedal rings until that does, or until it is struck again."""
    damped = released.copy()
    for part in {pedal.part for pedal in performance.pedals}:
        downs, ups = np.array([pedal[1:] for pedal in performance.pedals if pedal.part == part]).T
        press = np.searchsorted(downs, released, side="right") - 1
        under = (performance.parts == part) & (press >= 0)
        damped[under] = ups[press[under]]
    keys = performance.parts * 128 + performance.pitches
    order = np.argsort(keys, kind="stable")
    again = np.diff(keys[order]) == 0
    earlier, later = order[:-1][again], order[1:][again]
    damped[earlier] = np.minimum(damped[earlier], performance.onsets[later])
    return np.maximum(damped, released)
