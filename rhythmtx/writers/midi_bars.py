"""The tempos and signatures that put a score's downbeats on a MIDI file's bar lines."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise

import mido
import numpy as np

from rhythmtx.core.metre import MAX_NUMERATOR, Metre
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Bar, Key, Score
from rhythmtx.core.timeline import TempoMap

_QUARTER_RANGE = (60_000, 0xFFFFFF)  # microseconds: from 1,000 quarters a minute to MIDI's slowest

_MAJOR_KEYS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C# G# D# A#".split()  # noqa: SIM905

Timed = tuple[int, mido.MetaMessage]  # at a tick of the score


def key_name(key: Key) -> str:
    """Such as "Eb" or "F#m"."""
    return _MAJOR_KEYS[key.sharps + 7 + 3 * key.minor] + "m" * key.minor


class MidiBars:
    """At the take's typical tempo if `steady`, or else on the beat of the performance.

    In the second case beats keep their clock times, so the file lines up with a recording of the
    take; silence before the first bar becomes whole bars. A pickup's bar is filled out,
    unless the take starts too soon for that: then the bar gets a short signature.
    """

    def __init__(self, score: Score, rhythm: Rhythm, steady: bool) -> None:
        self.score = score
        self.origin = score.bars[0].downbeat if steady else _origin(score, rhythm)
        if steady:
            self._tempos = [(self.origin, _microseconds(60 / rhythm.reading.tempo))]
            self.played = rhythm.tempo_map  # between the performance's seconds and the score
        else:
            self._tempos = list(_played_tempos(score, rhythm, self.origin))
            ticks, lengths = np.array(self._tempos).T
            quarters = np.append(ticks, ticks[-1] + score.resolution) / score.resolution
            seconds = np.append(0, np.cumsum(np.diff(quarters) * lengths / 1e6))
            self.played = TempoMap(quarters, seconds)

    def tempos(self) -> Iterator[Timed]:
        return ((tick, mido.MetaMessage("set_tempo", tempo=each)) for tick, each in self._tempos)

    def time_signatures(self) -> Iterator[Timed]:
        bars = self.score.bars
        for at, bar in enumerate(bars):
            before, metre = bars[at - 1], bar.metre
            cut_short = before.stop - before.downbeat != before.metre.bar * self.score.resolution
            if self.origin > bars[0].downbeat and at <= 1:
                metre = metre if at else self._short_metre()
                cut_short = True
            if not at or metre != before.metre or cut_short:
                clocks = int(24 * metre.beats[0]) if metre.beats[0] < 10 else 24
                signature = mido.MetaMessage(
                    "time_signature",
                    numerator=metre.numerator,
                    denominator=metre.denominator,
                    clocks_per_click=clocks,
                )
                yield bar.downbeat if at else self.origin, signature

    def _short_metre(self) -> Metre:
        first = self.score.bars[0]
        wholes = self.score.quarters(first.stop - self.origin) / 4
        denominator = max(wholes.denominator, first.metre.denominator)
        return Metre(int(wholes * denominator), denominator)

    def key_signatures(self) -> Iterator[Timed]:
        keys = self.score.keys
        for at, (bar, key) in enumerate(zip(self.score.bars, keys, strict=True)):
            if not at or key != keys[at - 1]:
                signature = mido.MetaMessage("key_signature", key=key_name(key))
                yield bar.downbeat if at else self.origin, signature


def _microseconds(seconds: float) -> int:
    return min(max(round(1e6 * seconds), _QUARTER_RANGE[0]), _QUARTER_RANGE[1])


def _origin(score: Score, rhythm: Rhythm) -> int:
    """The tick at which the file starts: as early as the silence before the take allows."""
    first = score.bars[0]
    opening = _first_note(score) if first.number == 0 else first.start
    seconds = max(float(rhythm.tempo_map.to_seconds(opening / score.resolution)), 0)
    room = 1e6 * seconds / _QUARTER_RANGE[0] * score.resolution  # ticks, at the fastest tempo
    unit = Fraction(4 * score.resolution, first.metre.denominator)
    silence = opening - first.downbeat
    if silence <= room:
        return first.downbeat - _lead_in(score, rhythm)
    if silence % unit > room:  # a signature counts nothing shorter than thirty-seconds
        unit = Fraction(score.resolution, 8)
    skipped = min(math.ceil((silence - room) / unit), silence // unit) * unit
    fits = skipped.denominator == 1 and first.metre.bar * 8 <= MAX_NUMERATOR
    return first.downbeat + int(skipped) * fits


def _first_note(score: Score) -> int:
    return min(note.start for note in score.notes)


def _lead_in(score: Score, rhythm: Rhythm) -> int:
    """Ticks of empty bars that span the time before the first downbeat."""
    first = score.bars[0]
    seconds = float(rhythm.tempo_map.to_seconds(first.downbeat / score.resolution))
    bars = round(seconds * rhythm.reading.tempo / 60 / first.metre.bar)
    if first.start == first.downbeat and 1e6 * seconds >= _QUARTER_RANGE[0] * first.metre.bar:
        bars = max(bars, 1)
    return max(bars, 0) * int(first.metre.bar * score.resolution)


def _played_tempos(score: Score, rhythm: Rhythm, origin: int) -> Iterator[tuple[int, int]]:
    """(tick, microseconds a quarter) that bring each beat to the time at which it was played."""
    opening = _first_note(score) if origin > score.bars[0].downbeat else score.bars[0].start
    beats = {
        tick for bar in score.bars for tick in _beat_ends(bar, score.resolution) if tick > opening
    }
    ticks = sorted(beats | {origin, opening})
    times = rhythm.tempo_map.to_seconds(np.array(ticks) / score.resolution).tolist()
    clock, current = 0.0, 0
    for (tick, after), due in zip(pairwise(ticks), times[1:], strict=True):
        quarters = (after - tick) / score.resolution
        # Aiming from the file's own clock keeps rounding from adding up.
        if not current or abs(clock + current * quarters / 1e6 - due) > 5e-4:
            current = _microseconds((due - clock) / quarters)
            yield tick, current
        clock += current * quarters / 1e6


def _beat_ends(bar: Bar, resolution: int) -> Iterator[int]:
    """Where a bar's beats end."""
    ends = accumulate(int(beat * resolution) for beat in bar.metre.beats)
    return (min(bar.downbeat + end, bar.stop) for end in ends)
