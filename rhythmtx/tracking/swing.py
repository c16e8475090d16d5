"""Hears swing, and straightens it so that the rest of the model need not know of it.

Only a steady beat swings: under rubato, long-short pairs are dotted figures loosely played.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.barlines import BeatGrid
from rhythmtx.core.settings import TEMPO_RANGE
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.clicked import LAID_ON_LATENESS, lateness
from rhythmtx.tracking.decoding import Decoding, Observations
from rhythmtx.tracking.readings import Candidate

_SWUNG = (0.585, 0.705)  # where in the beat a swung eighth falls; later is a dotted figure
_FEWEST_PAIRS = 4
_SLOWEST, _DANCE_PACE = 0.9, 0.66  # seconds a beat
_STRAY_TRIPLETS = 0.06


@dataclass(frozen=True, eq=False)
class Division:
    """How a take divides its beats."""

    beats: Floats  # (beats,) seconds
    lone: Floats  # the share of its beat at which each lone off-beat group falls
    triplets: Ints  # indices of beats with a group near each third
    divided: int  # how many beats have any off-beat group

    @property
    def swung(self) -> Bools:
        return (self.lone > _SWUNG[0] - 0.03) & (self.lone < _SWUNG[1] + 0.06)

    def swings(self) -> bool:
        pairs = int(self.swung.sum())
        return bool(
            pairs >= max(_FEWEST_PAIRS, 0.75 * (self.divided - len(self.triplets)))
            and pairs >= 2 * len(self.triplets)
            and _SWUNG[0] < np.median(self.lone) < _SWUNG[1]
            and np.median(np.diff(self.beats)) < _SLOWEST
        )


def divide(seconds: Floats, beats: Floats) -> Division:
    """`beats` must span the groups at `seconds`."""
    beat, phase = np.divmod(np.interp(seconds, beats, np.arange(len(beats))), 1)
    off = (phase > 0.15) & (phase < 0.87)
    index, first, count = np.unique(beat[off], return_index=True, return_counts=True)
    earliest, latest = phase[off][first], phase[off][first + count - 1]
    thirds = (count == 2) & (np.abs(earliest - 1 / 3) < 0.1) & (np.abs(latest - 2 / 3) < 0.1)
    return Division(beats, earliest[count == 1], index[thirds].astype(np.int64), len(index))


def straighten_clicked(
    observed: Observations, grid: BeatGrid, rough: Decoding
) -> Observations | None:
    """The take straightened on the click, if it swings or the user says so."""
    seconds, wanted = observed.groups.seconds, observed.settings.swing
    last = int(grid.tempo_map.to_quarters(seconds[-1])) + 1
    division = divide(seconds, grid.tempo_map.to_seconds(np.arange(-1, last + 2)) + lateness(rough))
    simple = all(metre.denominator <= 4 and not metre.compound for _, metre in grid.metres)
    steady = rough.problem.timing.lateness != LAID_ON_LATENESS
    swung = simple and steady and division.swings() if wanted is None else wanted
    return _straighten(observed, division, observed.settings.tempo) if swung else None


def straighten_free(observed: Observations, reading: Candidate) -> Observations | None:
    """The take straightened on the beats of `reading`, if it swings or the user says so.

    Without a click, swing sounds like compound time. It counts as swing only at a dance's pace,
    where beats are hardly ever played in three.
    """
    settings, metre = observed.settings, reading.metre
    seconds = observed.groups.seconds
    division = divide(seconds, reading.grid().tempo_map.seconds)
    if settings.swing is False:
        return None
    if settings.swing is None:
        signature = settings.time_signature
        steady = not reading.decoding.problem.timing.rubato
        if (signature and signature.denominator > 4) or not (steady and division.swings()):
            return None
        in_three = len(division.triplets) > _STRAY_TRIPLETS * division.divided
        if metre.compound and (in_three or np.median(np.diff(division.beats)) > _DANCE_PACE):
            return None
    tempo = settings.tempo or 60 / float(np.median(np.diff(division.beats)))
    return _straighten(observed, division, float(np.clip(tempo, *TEMPO_RANGE)))


def _straighten(observed: Observations, division: Division, tempo: float | None) -> Observations:
    """The take as if its eighths had been even. Beats and full triplets stay where they were."""
    swung = division.lone[division.swung]
    late = np.full(len(division.beats) - 1, np.median(swung) if len(swung) else 0.5)
    late[division.triplets] = 0.5
    starts, lengths = division.beats[:-1], np.diff(division.beats)

    def knots(middle: Floats | float) -> Floats:
        return np.append(np.column_stack([starts, starts + middle * lengths]), division.beats[-1])

    warp = TempoMap(knots(late), knots(0.5)).to_seconds
    played, groups = observed.performance, observed.groups
    return replace(
        observed,
        performance=replace(played, onsets=warp(played.onsets), offsets=warp(played.offsets)),
        groups=replace(groups, seconds=warp(groups.seconds)),
        settings=replace(observed.settings, swing=True, tempo=tempo),
    )
