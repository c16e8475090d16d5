"""Hears swing, and straightens it so that the rest of the model need not know of it.

Only a steady beat swings: under rubato, long-short pairs are dotted figures loosely played.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.barlines import BeatGrid, Origin
from rhythmtx.core.metre import Metre
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import TEMPO_RANGE
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.windows import moving_median
from rhythmtx.tracking.free import decode_sections, track_freely
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.take import Take

_SWUNG = (0.585, 0.705)  # where in the beat a swung eighth falls; later is a dotted figure
_FEWEST_PAIRS = 4
_SLOWEST, _DANCE_PACE = 0.9, 0.66  # seconds a beat
_PAIRED_SHARE = 0.12  # of the onsets; a swung tune has far more pairs, and chance gives fewer
_SPREAD_CHORD = 0.06  # seconds
_STRAY_TRIPLETS = 0.06
_STEADY = (
    0.2  # the network's belief in strict time; it has not learned swing, and hears some rubato
)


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


def straighten_clicked(take: Take, grid: BeatGrid, lateness: float) -> Take | None:
    """The take straightened on the click, if it swings or the user says so."""
    seconds, wanted = take.groups.seconds, take.settings.swing
    last = int(grid.tempo_map.to_quarters(seconds[-1])) + 1
    division = divide(
        seconds,
        grid.tempo_map.to_seconds(np.arange(-1, last + 2)) + lateness,
    )
    simple = all(metre.denominator <= 4 and not metre.compound for _, metre in grid.metres)
    steady = grid.origin is not Origin.ALIGNED
    swung = simple and steady and division.swings() if wanted is None else wanted
    return _straighten(take, division) if swung else None


def straighten_free(take: Take) -> Take | None:
    """The take straightened on its own beats, if it swings or the user says so.

    Without a click, swing sounds like compound time. It counts as swing only at a dance's pace,
    where beats are hardly ever played in three.
    """
    settings, seconds = take.settings, take.groups.seconds
    signature, steady = settings.time_signature, take.activations.strict.mean() > _STEADY
    plausible = steady and not (signature and signature.denominator > 4)
    if not (plausible if settings.swing is None else settings.swing):
        return None
    if (beats := _beats_in_three(take)) is None:
        beats = _beats(track_freely(take).rhythm) if settings.swing else None
        return None if beats is None else _straighten(take, divide(seconds, beats))
    division = divide(seconds, beats)
    in_three = len(division.triplets) > _STRAY_TRIPLETS * division.divided
    lilting = in_three or np.median(np.diff(beats)) > _DANCE_PACE
    if settings.swing or (division.swings() and not (lilting and not signature)):
        return _straighten(take, division)
    return None


def _beats_in_three(take: Take) -> Floats | None:
    """Seconds of the beats, if enough of the take is long and short notes that fill one each."""
    seconds = take.groups.seconds
    onsets = seconds[np.diff(seconds, prepend=-np.inf) > _SPREAD_CHORD]
    spans, firsts = onsets[2:] - onsets[:-2], np.diff(onsets)[:-1]
    paired = (firsts > (_SWUNG[0] - 0.03) * spans) & (firsts < (_SWUNG[1] + 0.03) * spans)
    if paired.sum() < _FEWEST_PAIRS:
        return None
    paired &= np.abs(np.log(spans / np.quantile(spans[paired], 0.5, method="lower"))) < 0.2
    if paired.sum() < max(_FEWEST_PAIRS, _PAIRED_SHARE * len(onsets)):
        return None
    beat = np.interp(seconds, onsets[:-2][paired], moving_median(spans[paired], 6))
    section = Section(slice(0, len(seconds)), Metre(12, 8), beat / 1.5)
    return _beats(decode_sections(take, [section]).rhythm)


def _beats(rhythm: Rhythm) -> Floats:
    beat = float(rhythm.metres[0][1].beats[0])
    return rhythm.tempo_map.to_seconds(np.arange(-beat, rhythm.quarters[-1] + 2 * beat, beat))


def _straighten(take: Take, division: Division) -> Take:
    """The take as if its eighths had been even. Beats and full triplets stay where they were."""
    swung = division.lone[division.swung]
    late = np.full(len(division.beats) - 1, np.median(swung) if len(swung) else 0.5)
    late[division.triplets] = 0.5
    starts, lengths = division.beats[:-1], np.diff(division.beats)

    def knots(middle: Floats | float) -> Floats:
        return np.append(np.column_stack([starts, starts + middle * lengths]), division.beats[-1])

    warp = TempoMap(knots(late), knots(0.5)).to_seconds
    played, groups = take.performance, take.groups
    return replace(
        take,
        performance=replace(played, onsets=warp(played.onsets), offsets=warp(played.offsets)),
        groups=replace(groups, seconds=warp(groups.seconds)),
        swung_tempo=float(np.clip(60 / np.median(lengths), *TEMPO_RANGE)),
    )
