"""Puts a result on the clock of a take from which the cuts were really taken out."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats
from rhythmtx.core.recording import CONTROL, LYRIC, MARKER, PEDAL_DOWN, SUSTAIN, Message
from rhythmtx.core.result import Result
from rhythmtx.core.timeline import TempoMap

_SLACK = 1e-3  # seconds by which a typed time may miss the note at which a cut ends


def with_gaps_closed(result: Result) -> Result:
    for start, end in sorted(result.rhythm.cuts, reverse=True):
        result = _closed(result, start, end)
    return result


def _closed(result: Result, start: float, end: float) -> Result:
    """What was set during a cut takes effect at its end. Its words and unwritten notes go."""
    performance, recording = result.performance, result.performance.recording
    onsets, tempo_map = performance.onsets, result.rhythm.tempo_map
    last = start > onsets[-1]
    if last:  # the last notes ring on
        gap = max(start, np.fmax(onsets, performance.offsets).max()), np.inf
    elif end <= onsets[0] + _SLACK:
        gap = max(start, 0.0), max(end, 0.0)
        tempo_map = TempoMap(tempo_map.quarters, tempo_map.seconds - (gap[1] - gap[0]))
    else:
        gap = start, end
        # The map stands still just before the next note, wherever the cut ends.
        halt = onsets[onsets.searchsorted(start)] - np.array([end - start, 0])
        knots = np.union1d(tempo_map.seconds, [halt[0] - 1, *halt, halt[1] + 1])
        seconds, first = np.unique(_without(knots, *halt).round(6), return_index=True)
        tempo_map = TempoMap(tempo_map.to_quarters(knots[first]), seconds)
    if recording is not None:
        kept = [
            each
            for each in recording.messages
            if not start <= each.seconds < end
            or (_lifts_the_pedal(each) if last else each.data[:2] not in (LYRIC, MARKER))
        ]
        times = _without([message.seconds for message in kept], *gap).tolist()
        recording = replace(
            recording,
            onsets=_without(recording.onsets, *gap),
            offsets=_without(recording.offsets, *gap),
            messages=tuple(each._replace(seconds=at) for each, at in zip(kept, times, strict=True)),
        )
    performance = replace(
        performance,
        onsets=_without(onsets, *gap),
        offsets=_without(performance.offsets, *gap),
        dropped=tuple(each for each in performance.dropped if not start <= each.seconds < end),
        recording=recording,
    )
    return replace(
        result, performance=performance, rhythm=replace(result.rhythm, tempo_map=tempo_map)
    )


def _without(seconds: ArrayLike, start: float, end: float) -> Floats:
    times = np.asarray(seconds, dtype=np.float64)
    return np.asarray(times - (times - start).clip(0, end - start))


def _lifts_the_pedal(message: Message) -> bool:
    data = message.data
    return data[0] & 0xF0 == CONTROL and data[1] == SUSTAIN and data[2] < PEDAL_DOWN
