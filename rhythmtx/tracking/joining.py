"""Sets the sections of a take end to end, as one rhythm."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.barlines import BeatGrid, typical_tempo
from rhythmtx.core.metre import Metre, MetreChanges, bars_through, metre_of_length, without_repeats
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.windows import moving_mean
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.confidence import bar_confidence
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.states import EIGHTH, RESOLUTION

_LATE = 0.05  # seconds; a beat that is further off did move
_NEW_TEMPO = 1.15  # the factor by which a section's tempo must differ to be marked


def join(
    observed: Observations, barrings: list[Barring], full: frozenset[int] = frozenset()
) -> Rhythm:
    """A rhythm with an entry for each onset group. The bars of the groups in `full` stay whole."""
    seconds = observed.groups.seconds
    resolution = RESOLUTION * math.lcm(*(each.counted.scale.numerator for each in barrings))
    metres: dict[Fraction, Metre] = {}
    ticks, starts, start = [], [], Fraction(0)
    for barring, following in zip(barrings, [*barrings[1:], None], strict=True):
        starts.append(start)
        metres |= {start + at: metre for at, metre in barring.metres()}
        ticks.append(
            int(start * resolution) + barring.ticks * int(barring.quarters(1) * resolution)
        )
        line = start + barring.quarters(barring.ticks[-1] - barring.places[-1])
        length = barring.section.metre.bar
        if following and following.section.rows.start - 1 not in full:
            length = _last_bar(barring, following, seconds)
            metres[line] = (
                barring.section.metre
                if length == barring.section.metre.bar
                else metre_of_length(length, barring.section.metre)
            )
        start = line + metres[max(at for at in metres if at <= line)].bar
    changes = without_repeats(tuple(sorted(metres.items())))
    quarters = np.concatenate(ticks) / resolution
    periods = np.concatenate([each.section.periods for each in barrings])
    strict = all(each.evidence.strict > 0.5 for each in barrings) and len(barrings) == 1
    tempo_map = _beat_map(seconds, quarters, periods, changes, strict)
    rhythm = BeatGrid(tempo_map, changes).rhythm(np.concatenate(ticks), resolution, click=False)
    tempos = [typical_tempo(tempo_map, quarters[each.section.rows]) for each in barrings]
    return replace(
        rhythm,
        confidence=np.concatenate([each.value_sureness for each in barrings]),
        bar_confidence=np.concatenate([bar_confidence(observed, each) for each in barrings]),
        reading=replace(rhythm.reading, tempo=tempos[0], swing=observed.swung_tempo is not None),
        sections=tuple(
            at
            for at, before, tempo in zip(starts[1:], tempos, tempos[1:], strict=False)
            if max(before / tempo, tempo / before) > _NEW_TEMPO
        ),
    )


def _last_bar(barring: Barring, following: Barring, seconds: Floats) -> Fraction:
    """Quarters in a section's last bar: all of it, unless the next downbeat comes sooner."""
    first = following.section.rows.start
    lead_in = float(following.quarters(following.places[0])) * following.section.periods[0]
    gap = (seconds[first] - seconds[first - 1] - lead_in) / barring.section.periods[-1]
    place, beat = barring.places[-1], int(barring.counted.metre.beats[0] * RESOLUTION)
    reached = place + gap * float(barring.counted.scale) * RESOLUTION
    ticks = max(round(reached / beat), place // beat + 1) * beat
    return barring.quarters(min(ticks // EIGHTH * EIGHTH, barring.counted.ticks))


def _beat_map(
    seconds: Floats, quarters: Floats, periods: Floats, metres: MetreChanges, strict: bool
) -> TempoMap:
    """Where the player's beats fell, from the bar of the first group to past the last."""
    positions, first, size = np.unique(quarters, return_index=True, return_counts=True)
    times = np.add.reduceat(seconds, first) / size
    bars = bars_through(metres, Fraction(int(positions[-1]) + 1) + metres[-1][1].bar)
    in_bar = {metre: np.cumsum([0.0, *map(float, metre.beats[:-1])]) for _, metre in metres}
    beats = np.concatenate([float(start) + in_bar[metre] for start, metre in bars])
    # A piece mostly ends slower than it went, and its last notes are held at that pace.
    recent = max(int(np.searchsorted(positions, positions[-1] - 2, side="right")) - 1, 0)
    closing = (times[-1] - times[recent]) / max(positions[-1] - positions[recent], 1e-9)
    outside = np.minimum(beats - positions[0], 0) * periods[0]
    outside += np.maximum(beats - positions[-1], 0) * np.clip(closing, periods[-1], 2 * periods[-1])
    fell = np.interp(beats, positions, times) + outside
    if strict:  # there, a late note is not a late beat
        even = beats * np.median(periods)
        fell += (even + moving_mean(moving_mean(fell - even, 2), 1) - fell).clip(-_LATE, _LATE)
    floor = 0.1 * periods.min() * beats  # no beat may be ten times as fast as the quickest
    return TempoMap(beats, np.maximum.accumulate(fell - floor) + floor)
