"""Writes a score as quantized MIDI, format 1, with its downbeats on the file's bar lines."""

import io
import math
from collections.abc import Iterator
from itertools import accumulate, cycle, pairwise

import mido
import numpy as np

from rhythmtx.core.drum_kit import DRUM_CHANNEL
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Bar, Key, Score
from rhythmtx.files.text import one_line

_USUAL_RESOLUTION = 480
_FINEST_RESOLUTION = 32_640  # the largest multiple of 480 that a header holds
_QUARTER_RANGE = (60_000, 0xFFFFFF)  # microseconds: from 1,000 quarters a minute to MIDI's slowest
_MAJOR_KEYS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C# G# D# A#".split()  # noqa: SIM905

_Timed = tuple[int, mido.Message | mido.MetaMessage]  # at a tick of the score


def midi_bytes(score: Score, rhythm: Rhythm, steady: bool) -> bytes:
    """The score at its marked tempo if `steady`, or else on the beat of the performance.

    In the second case notes keep their clock times, so the file lines up with a recording of the
    take; silence before the first bar becomes whole bars. A pickup's bar is always filled out.
    """
    first = score.bars[0]
    if steady:
        origin = first.downbeat
        tempos = [(origin, _microseconds(60 / rhythm.reading.tempo))]
    else:
        origin = first.downbeat - _lead_in(score, rhythm)
        tempos = list(_played_tempos(score, rhythm, origin))
    conductor = [
        (origin, mido.MetaMessage("track_name", name=one_line(score.title))),
        *_signatures(score, origin),
        *((tick, mido.MetaMessage("set_tempo", tempo=tempo)) for tick, tempo in tempos),
    ]
    if score.swing:
        conductor.append((first.downbeat, mido.MetaMessage("marker", text="Swing")))

    resolution = min(math.lcm(score.resolution, _USUAL_RESOLUTION), _FINEST_RESOLUTION)
    midi = mido.MidiFile(type=1, ticks_per_beat=resolution, charset="utf-8")
    for events in (conductor, *_part_tracks(score, origin)):
        track, now = midi.add_track(), 0
        for tick, message in sorted(events, key=lambda event: event[0]):
            then, now = now, round((tick - origin) * resolution / score.resolution)
            message.time = now - then
            track.append(message)
    file = io.BytesIO()
    midi.save(file=file)
    return file.getvalue()


def assign_channels(score: Score) -> list[int]:
    """A channel from 0 for each part. Beyond fifteen pitched parts they are used again."""
    free = cycle(channel for channel in range(16) if channel != DRUM_CHANNEL)
    return [DRUM_CHANNEL if part.instrument.drums else next(free) for part in score.parts]


def _microseconds(seconds: float) -> int:
    return min(max(round(1e6 * seconds), _QUARTER_RANGE[0]), _QUARTER_RANGE[1])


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
    opening = score.bars[0].start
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


def _signatures(score: Score, origin: int) -> Iterator[_Timed]:
    for at, (bar, key) in enumerate(zip(score.bars, score.keys, strict=True)):
        tick, before = bar.downbeat if at else origin, score.bars[at - 1]
        cut_short = before.stop - before.downbeat != before.metre.bar * score.resolution
        if not at or bar.metre != before.metre or cut_short:
            yield (
                tick,
                mido.MetaMessage(
                    "time_signature",
                    numerator=bar.metre.numerator,
                    denominator=bar.metre.denominator,
                    clocks_per_click=int(24 * bar.metre.beats[0])
                    if bar.metre.beats[0] < 10
                    else 24,
                ),
            )
        if not at or key != score.keys[at - 1]:
            yield tick, mido.MetaMessage("key_signature", key=key_name(key))


def key_name(key: Key) -> str:
    """Such as "Eb" or "F#m"."""
    return _MAJOR_KEYS[key.sharps + 7 + 3 * key.minor] + "m" * key.minor


def _part_tracks(score: Score, origin: int) -> list[list[_Timed]]:
    channels = assign_channels(score)
    tracks: list[list[_Timed]] = [
        [
            (origin, mido.MetaMessage("track_name", name=one_line(part.instrument.name))),
            (
                origin,
                mido.Message("program_change", channel=channel, program=part.instrument.program),
            ),
        ]
        for part, channel in zip(score.parts, channels, strict=True)
    ]
    # Releases go first, so that on a shared tick a key comes up before it is struck again.
    for kind in ("note_off", "note_on"):
        for note in score.notes:
            length = note.length or score.resolution // 8  # a grace note is crushed on its beat
            tick = note.start + (length if kind == "note_off" else 0)
            message = mido.Message(
                kind, channel=channels[note.part], note=note.pitch, velocity=note.velocity
            )
            tracks[note.part].append((tick, message))
    return tracks
