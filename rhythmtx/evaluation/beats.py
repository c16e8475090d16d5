"""The F-measure of beats and downbeats, as mir_eval defines it. Times are in seconds."""

from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import bars_through
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import Beats

WINDOW = 0.07


def beat_counts(reference: Beats, rhythm: Rhythm) -> dict[str, float]:
    """One take's percentages, and the counts that make means of their sums."""
    times = np.array(reference.seconds)
    beats, downbeats = _beat_times(rhythm)
    counts = {"beat_f": 100 * f_measure(times, beats), "beat_takes": 1}
    if reference.downbeats:
        found = f_measure(times[list(reference.downbeats)], downbeats)
        counts |= {"downbeat_f": 100 * found, "downbeat_takes": 1}
    return counts


def f_measure(reference: Floats, estimated: Floats) -> float:
    """Both ascend. Estimates beyond the ends of the reference are not judged."""
    judged = estimated[(estimated >= reference[0] - WINDOW) & (estimated <= reference[-1] + WINDOW)]
    hits = free = 0
    for time in reference:  # on a line, taking the earliest that fits pairs the most
        free = max(free, int(np.searchsorted(judged, time - WINDOW)))
        if free < len(judged) and judged[free] <= time + WINDOW:
            hits, free = hits + 1, free + 1
    return 2 * hits / (len(reference) + len(judged))


def _beat_times(rhythm: Rhythm) -> tuple[Floats, Floats]:
    """The beats of the bars that hold notes, and their downbeats. A beat is the metre's own."""
    bars = bars_through(rhythm.metres, Fraction(int(rhythm.ticks[-1]), rhythm.resolution))
    starts = [start for start, _ in bars]
    spans = pairwise([*starts, starts[-1] + bars[-1][1].bar])
    beats = [
        float(beat)
        for (start, stop), (_, metre) in zip(spans, bars, strict=True)
        for beat in accumulate(metre.beats, initial=start)
        if beat < stop and beat < start + metre.bar
    ]
    return rhythm.tempo_map.to_seconds(beats), rhythm.tempo_map.to_seconds(list(map(float, starts)))
