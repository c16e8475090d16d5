"""From the decoded path to a rhythm: bars, pauses, and where the player's beats fell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.barlines import BeatGrid, typical_tempo
from rhythmtx.core.metre import Metre, MetreChanges, whole_bars
from rhythmtx.core.rhythm import Pause, Rhythm
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.beam.model import Edges
from rhythmtx.inference.windows import moving_mean
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, Counted
from rhythmtx.tracking.take import Take

_LATE = 0.05  # seconds; a beat that is further off did move
_NEW_TEMPO = 1.15  # the factor by which a section's tempo must differ to be marked


def rhythm_of(
    take: Take, sections: Sequence[Section], path: Edges, fermatas: Bools, whole: Bools
) -> Rhythm:
    """With an entry for each group of the `sections`, like `fermatas`, which tells them from other
    pauses, and `whole`, which marks the groups before which a section's last bar must be full.
    """
    first = sections[0].rows.start
    seconds = take.groups.seconds[first : sections[-1].rows.stop]
    periods = np.concatenate([each.periods for each in sections])
    counts = [Counted.of(each.metre) for each in sections]
    resolution = RESOLUTION * math.lcm(*(each.scale.numerator for each in counts))
    ticks, starts = np.zeros(len(seconds), dtype=np.int64), [Fraction(0)]
    metres: dict[Fraction, Metre] = {}
    for section, counted, following in zip(sections, counts, [*counts[1:], None], strict=True):
        rows, start = slice(section.rows.start - first, section.rows.stop - first), starts[-1]
        own = path.position[rows.start] + path.value[rows].cumsum()
        lines = own - path.position[rows]
        ticks[rows] = int(start * resolution) + own * int(counted.quarters(1) * resolution)
        for line in [0, *lines[path.cut[rows] > 0].tolist()]:
            metres[start + counted.quarters(line)] = section.metre
        length, last = counted.ticks, rows.stop - 1
        if following and not whole[rows.stop]:
            lead_in = float(following.quarters(path.position[rows.stop])) * periods[rows.stop]
            rest = (seconds[rows.stop] - seconds[last] - lead_in) / periods[last]
            length = _last_bar(counted, int(path.position[last]), rest)
        starts.append(start + counted.quarters(lines[-1] + length))
    changes, quarters = whole_bars(metres), ticks / resolution
    due = np.diff(quarters, prepend=0) * periods
    extra = (np.diff(seconds, prepend=seconds[0]) - due).clip(0) * path.paused
    strict = len(sections) == 1 and take.activations.strict[sections[0].rows].mean() > 0.5
    tempo_map = _beat_map(seconds - extra.cumsum(), quarters, periods, changes, bool(strict))
    spans = [slice(each.rows.start - first, each.rows.stop - first) for each in sections]
    tempos = [typical_tempo(tempo_map, quarters[rows]) for rows in spans]
    pauses = tuple(
        Pause(seconds[at] - extra[at], seconds[at], Fraction(int(ticks[at]), resolution), held)
        for at, held in zip(np.flatnonzero(extra), fermatas[extra > 0].tolist(), strict=True)
    )
    for pause in pauses:
        tempo_map = tempo_map.halted(float(pause.quarters), pause.end - pause.start)
    rhythm = BeatGrid(tempo_map, changes).rhythm(ticks, resolution, click=False)
    return replace(
        rhythm,
        reading=replace(rhythm.reading, tempo=tempos[0], swing=take.swung_tempo is not None),
        sections=tuple(
            at
            for at, before, tempo in zip(starts[1:], tempos, tempos[1:], strict=False)
            if max(before / tempo, tempo / before) > _NEW_TEMPO
        ),
        pauses=pauses,
    )


def _last_bar(counted: Counted, position: int, rest: float) -> int:
    """Ticks in a section's last bar, whose last onset is `rest` written quarters before its end."""
    beat = int(counted.metre.beats[0] * RESOLUTION)
    reached = position + rest * float(counted.scale) * RESOLUTION
    return min(
        max(round(reached / beat), position // beat + 1) * beat // EIGHTH * EIGHTH, counted.ticks
    )


def _beat_map(
    seconds: Floats, quarters: Floats, periods: Floats, metres: MetreChanges, strict: bool
) -> TempoMap:
    """From the bar of the first group to past the last."""
    positions, first, size = np.unique(quarters, return_index=True, return_counts=True)
    times = np.add.reduceat(seconds, first) / size
    stops = [*(float(at) for at, _ in metres[1:]), positions[-1] + 1 + float(metres[-1][1].bar)]
    beats = np.concatenate(
        [
            np.add.outer(
                np.arange(float(at), stop, float(metre.bar)),
                np.cumsum([0, *map(float, metre.beats[:-1])]),
            ).ravel()
            for (at, metre), stop in zip(metres, stops, strict=True)
        ]
    )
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
