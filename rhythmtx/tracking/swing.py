"""Hears swing. Where it is heavy the take is straightened, so that the decoder need not know of it.

Only a steady beat swings: under rubato, long-short pairs are dotted figures loosely played.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.barlines import BeatGrid, Origin
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.metre import Metre, MetreChanges
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import TEMPO_RANGE
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.windows import moving_median
from rhythmtx.tracking.free import decode_sections, track_freely
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.take import Take

_SWUNG = (0.585, 0.705)  # where in the beat a heavily swung eighth falls; later is a dotted figure
_LIGHT = 0.52  # and the least for which a soloist is heard to swing
_FEWEST_PAIRS = 4
_SLOWEST, _DANCE_PACE = 0.9, 0.66  # seconds a beat
_PAIRED_SHARE = 0.12  # of the onsets; a swung tune has far more pairs, and chance gives fewer
_STRAY_TRIPLETS = 0.06
_STEADY, _HEARD = 0.2, 0.45  # the network's activations for strict time, and for swing


class Division(NamedTuple):
    """How a take divides its beats."""

    beats: Floats  # (beats,) seconds
    paired: Ints  # indices of the beats with one off-beat group
    lone: Floats  # the share of its beat at which each of those falls
    triplets: int  # how many beats are in three
    divided: int  # how many others have any off-beat group

    @property
    def swung(self) -> Bools:
        return (self.lone > _LIGHT + 0.015) & (self.lone < _SWUNG[1] + 0.06)

    def swings(self, least: float = _SWUNG[0]) -> bool:
        pairs = int(self.swung.sum())
        return bool(
            pairs >= max(_FEWEST_PAIRS, 0.75 * self.divided, 2 * self.triplets)
            and least < np.median(self.lone) < _SWUNG[1]
            and np.median(np.diff(self.beats)) < _SLOWEST
        )

    def straighten(self, seconds: Floats) -> Floats:
        """As if the swung eighths had been even. All else stays where it was."""
        late, lengths = np.full(len(self.beats) - 1, 0.5), np.diff(self.beats)
        late[self.paired[self.swung]] = np.median(self.lone[self.swung]) if self.swung.any() else 0

        def knots(middle: Floats | float) -> Floats:
            inside = np.column_stack([self.beats[:-1], self.beats[:-1] + middle * lengths])
            return np.append(inside, self.beats[-1])

        return TempoMap(knots(late), knots(0.5)).to_seconds(seconds)


def divide(seconds: Floats, beats: Floats) -> Division:
    """`beats` must span the groups at `seconds`."""
    counted = np.interp(seconds, beats, np.arange(len(beats)))
    beat, phase = np.divmod(counted, 1)
    off = (phase > 0.15) & (phase < 0.87)
    index, first, count = np.unique(
        beat[off].astype(np.int64), return_index=True, return_counts=True
    )
    earliest, latest = phase[off][first], phase[off][first + count - 1]
    early, late = np.abs(earliest - 1 / 3) < 0.1, np.abs(latest - 2 / 3) < 0.1
    # Quarter triplets have two thirds of one beat and a third of the next, with nothing between.
    across = early & (count == 1) & ~np.isin(index, counted[~off].round())
    across &= np.isin(index - 1, index[late & (count == 1)])
    thirds = (early & late & (count == 2)) | across | np.isin(index + 1, index[across])
    lone = (count == 1) & ~thirds
    return Division(beats, index[lone], earliest[lone], int(thirds.sum()), int((~thirds).sum()))


def straighten_clicked(take: Take, grid: BeatGrid, lateness: float) -> Take | None:
    """The take straightened on the click, if it swings or the user says so."""
    division, wanted = _on_click(take, grid, lateness), take.settings.swing
    heard = _is_simple(grid.metres) and grid.origin is not Origin.ALIGNED and division.swings()
    return _straightened(take, division) if (heard if wanted is None else wanted) else None


def exported_swing(take: Take, grid: BeatGrid) -> Callable[[Floats], Floats] | None:
    """What straightens a file whose off-beat eighths are all late alike, or that is said to swing.

    At two thirds they are triplets, where more than a few beats are played in three.
    """
    division, wanted = _on_click(take, grid, 0), take.settings.swing
    heard = _is_simple(grid.metres) and division.swings(_LIGHT)
    if heard and abs(np.median(division.lone) - 2 / 3) < 0.005:
        heard = division.triplets <= _STRAY_TRIPLETS * division.divided
    return division.straighten if (heard if wanted is None else wanted) else None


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
        if not settings.swing:
            return None
        beats = _beats(track_freely(take).rhythm)
    division = divide(seconds, beats)
    in_three = division.triplets > _STRAY_TRIPLETS * (division.divided + division.triplets)
    lilting = in_three or np.median(np.diff(beats)) > _DANCE_PACE
    if settings.swing or (division.swings() and not (lilting and not signature)):
        straight = _straightened(take, division)
        sixteenths = not settings.swing and np.median(np.diff(beats)) < take.shortest_beat
        return replace(straight, swung_tempo=None) if sixteenths else straight
    return None


def marked(take: Take, rhythm: Rhythm) -> Rhythm:
    """With a swing mark if nearly all pairs of eighths lean, or most do and the network hears it.

    A soloist lags the beat, so each pair is measured between its own notes.
    """
    if take.settings.swing is not None or not _is_simple(rhythm.metres):
        return rhythm
    onsets, first = np.unique(rhythm.quarters, return_index=True)
    seconds, eighths = take.groups.seconds[first], np.diff(onsets) == 0.5
    pairs = np.flatnonzero((onsets[:-2] % 1 == 0) & eighths[:-1] & eighths[1:])
    shares = (seconds[pairs + 1] - seconds[pairs]) / (seconds[pairs + 2] - seconds[pairs])
    if len(pairs) < 2 * _FEWEST_PAIRS:
        return rhythm
    heard = take.activations.swing.mean() > _HEARD and np.median(shares) > _LIGHT
    plain = len(pairs) >= 4 * _FEWEST_PAIRS and np.quantile(shares, 0.1) > _LIGHT
    if (heard or plain) and take.activations.strict.mean() > _HEARD:
        return replace(rhythm, reading=replace(rhythm.reading, swing=True))
    return rhythm


def _is_simple(metres: MetreChanges) -> bool:
    return all(metre.denominator <= 4 and not metre.compound for _, metre in metres)


def _on_click(take: Take, grid: BeatGrid, lateness: float) -> Division:
    last = int(grid.tempo_map.to_quarters(take.groups.seconds[-1]))
    return divide(
        take.groups.seconds, grid.tempo_map.to_seconds(np.arange(-1, last + 3)) + lateness
    )


def _beats_in_three(take: Take) -> Floats | None:
    """Seconds of the beats, if enough of the take is long and short notes that fill one each."""
    seconds = take.groups.seconds
    onsets = seconds[np.diff(seconds, prepend=-np.inf) > SPAN_SECONDS]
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


def _straightened(take: Take, division: Division) -> Take:
    played, groups, warp = take.performance, take.groups, division.straighten
    return replace(
        take,
        performance=replace(played, onsets=warp(played.onsets), offsets=warp(played.offsets)),
        groups=replace(groups, seconds=warp(groups.seconds)),
        swung_tempo=float(np.clip(60 / np.median(np.diff(division.beats)), *TEMPO_RANGE)),
    )
