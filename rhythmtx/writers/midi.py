"""Writes quantized MIDI, format 1: the source's own messages, with only their timing changed."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.drum_kit import DRUM_CHANNEL
from rhythmtx.core.recording import (
    DEVICE_NAME,
    END_OF_TRACK,
    KEY_SIGNATURE,
    MARKER,
    META,
    NOTE_OFF,
    NOTE_ON,
    PORT,
    PROGRAM,
    SYSEX,
    TRACK_NAME,
    Channel,
    Message,
    Recording,
)
from rhythmtx.core.result import Result
from rhythmtx.core.score import Key, Score
from rhythmtx.files.text import one_line
from rhythmtx.writers.midi_bars import MidiBars
from rhythmtx.writers.midi_timing import QuantizedNotes

_USUAL_RESOLUTION = 480
_FINEST_RESOLUTION = 32_640  # the largest multiple of 480 that a header holds
_LONGEST_DELTA = 0x0FFFFFFF
_NEAR_A_BEAT = 0.15  # quarters within which a marker is meant to be on it
_MAJOR_KEYS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C# G# D# A#".split()  # noqa: SIM905
_CONDUCTOR = (-1, 0)  # the (track, port) of tempos and signatures

_RELEASE, _OTHER, _PRESS = range(3)  # the order of events that were sent at one time


class _Event(NamedTuple):
    """Events that quantizing brings to one tick keep the order in which they were sent."""

    tick: int
    sent: float  # seconds
    rank: int
    data: bytes


def midi_bytes(result: Result) -> bytes:
    score, performance = result.score, result.performance
    recording = performance.recording or _as_recorded(result)
    bars = MidiBars(score, result.rhythm, result.settings.steady_midi)
    notes = QuantizedNotes(result, bars.played)
    resolution = math.lcm(score.resolution, _USUAL_RESOLUTION)
    resolution *= math.ceil(performance.click.resolution / resolution) if performance.click else 1
    resolution = min(resolution, _FINEST_RESOLUTION)

    def to_ticks(quarters: ArrayLike) -> Ints:
        ticks = np.round((np.asarray(quarters) - bars.origin / score.resolution) * resolution)
        return np.asarray(np.clip(ticks, 0, 2**52), dtype=np.int64)

    tracks: dict[tuple[int, int], list[_Event]] = defaultdict(list)
    retitled = result.settings.title is not None
    keeps_keys = result.settings.key is None and performance.key is not None
    own = [*bars.time_signatures(), *(() if keeps_keys else bars.key_signatures()), *bars.tempos()]
    if score.swing:
        own.append((score.bars[0].downbeat, MARKER + b"Swing"))
    # A first track with no notes is the file's conductor already, and its name is the title.
    opening = None if any(channel.track == 0 for channel in recording.channels) else 0
    if opening is None or retitled or 0 not in recording.track_names:
        own.insert(0, (bars.origin, TRACK_NAME + one_line(score.title).encode()))
        retitled = True
    ticks = to_ticks([tick / score.resolution for tick, _ in own]).tolist()
    tracks[_CONDUCTOR] = [
        _Event(at, -1, _OTHER, data) for at, (_, data) in zip(ticks, own, strict=True)
    ]

    ticks = to_ticks(_message_positions(result, recording, notes, bars)).tolist()
    for tick, (seconds, track, port, data) in zip(ticks, recording.messages, strict=True):
        kind = data[:2]
        if (kind == KEY_SIGNATURE and not keeps_keys) or (
            kind == TRACK_NAME and track == opening and retitled
        ):
            continue
        if kind in (PORT, DEVICE_NAME):  # each port of a track becomes a track of its own
            tick, seconds = 0, 0
        place = _CONDUCTOR if (track, port) == (opening, 0) else (track, port)
        tracks[place].append(_Event(tick, seconds, _OTHER, data))
    # Without a lead-in, a metronome's count-in has nowhere to go.
    heard = (notes.parts >= 0) | (notes.starts > bars.origin / score.resolution - _NEAR_A_BEAT)
    spans = to_ticks([notes.starts, notes.ends])
    for channel, event in _note_events(recording, notes, spans, np.flatnonzero(heard)):
        tracks[channel[:2]].append(event)

    header = b"MThd" + struct.pack(">LHHH", 6, 1, min(len(tracks), 0xFFFF), resolution)
    return header + b"".join(_track_bytes(tracks[place]) for place in sorted(tracks))


def assign_channels(score: Score) -> list[int]:
    """A channel from 0 for each part. Beyond fifteen pitched parts they are used again."""
    free = cycle(channel for channel in range(16) if channel != DRUM_CHANNEL)
    return [DRUM_CHANNEL if part.instrument.drums else next(free) for part in score.parts]


def key_name(key: Key) -> str:
    """Such as "Eb" or "F#m"."""
    return _MAJOR_KEYS[key.sharps + 7 + 3 * key.minor] + "m" * key.minor


def _as_recorded(result: Result) -> Recording:
    """What a source that is not MIDI would have sent, with a track for each part."""
    performance, score = result.performance, result.score
    channels = [Channel(at, 0, number) for at, number in enumerate(assign_channels(score), 1)]
    messages = [
        Message(0.0, channel.track, 0, data)
        for channel, part in zip(channels, score.parts, strict=True)
        for data in (
            TRACK_NAME + one_line(part.instrument.name).encode(),
            bytes((PROGRAM | channel.number, part.instrument.program)),
        )
    ]
    return Recording(
        performance.onsets,
        performance.offsets,
        performance.pitches,
        performance.velocities,
        release_velocities=performance.velocities,
        sent_on=np.array([note.part for note in score.notes]),
        channels=tuple(channels),
        messages=tuple(messages),
        track_names={},
    )


def _message_positions(
    result: Result, recording: Recording, notes: QuantizedNotes, bars: MidiBars
) -> Floats:
    """(messages,) in quarters. Each moves with the notes of its channel, or else with all notes."""
    part_of: dict[tuple[int, ...], int] = {}
    senders, first = np.unique(recording.sent_on[notes.recorded_as], return_index=True)
    for sender, part in zip(senders.tolist(), notes.parts[first].tolist(), strict=True):
        channel = recording.channels[sender]
        part_of[channel] = part_of[channel[1:]] = part
    by_part = defaultdict(list)
    marks = []
    for index, (_, track, port, data) in enumerate(recording.messages):
        number = data[0] & 0x0F if data[0] < SYSEX else -1
        by_part[part_of.get((track, port, number), part_of.get((port, number)))].append(index)
        if data[:2] in (MARKER, KEY_SIGNATURE):
            marks.append(index)
    played = bars.played.to_quarters([message.seconds for message in recording.messages])
    moved = np.empty_like(played)
    for owner, indices in by_part.items():
        moved[indices] = notes.warp(owner)(played[indices])
    # These belong to the bars, not to the note that happened to be early or late.
    misses = np.round(2 * played[marks]) / 2 - played[marks]
    on_beat = played[marks] + result.settings.strength * misses
    moved[marks] = np.where(np.abs(misses) < _NEAR_A_BEAT, on_beat, moved[marks])
    return moved


def _note_events(
    recording: Recording, notes: QuantizedNotes, spans: Ints, chosen: Ints
) -> Iterator[tuple[Channel, _Event]]:
    """`spans` is (2, notes): the ticks of presses and of releases."""
    columns = (
        *spans,
        notes.onsets,
        np.where(notes.offsets > notes.onsets, notes.offsets, np.inf),
        notes.pitches,
        notes.velocities,
        recording.release_velocities[notes.recorded_as],
        recording.sent_on[notes.recorded_as],
    )
    latest_first = chosen[np.argsort(notes.onsets[chosen], kind="stable")][::-1]
    rows = zip(*(column[latest_first].tolist() for column in columns), strict=True)
    next_press: dict[tuple[int, int], tuple[int, float]] = {}
    for start, end, pressed, released, pitch, velocity, release_velocity, sender in rows:
        again, pressed_again = next_press.get((sender, pitch), (math.inf, math.inf))
        if released <= pressed_again or released == math.inf:  # it must still come up first
            end, released = min(end, again), min(released, pressed_again)
        next_press[sender, pitch] = start, pressed
        channel = recording.channels[sender]
        press = bytes((NOTE_ON | channel.number, pitch, velocity))
        release = bytes((NOTE_OFF | channel.number, pitch, release_velocity))
        yield channel, _Event(start, pressed, _PRESS, press)
        yield channel, _Event(max(end, start + 1), released, _RELEASE, release)


def _track_bytes(events: list[_Event]) -> bytes:
    """mido cannot write escaped or divided SysEx, so the events are framed here."""
    body = bytearray()
    now = 0
    for tick, _, _, data in sorted(events, key=lambda event: event[:3]):
        body += _variable_int(min(tick - now, _LONGEST_DELTA))
        head = 2 if data[0] == META else 1
        body += (
            data if data[0] < SYSEX else data[:head] + _variable_int(len(data) - head) + data[head:]
        )
        now = tick
    body += b"\0" + END_OF_TRACK + b"\0"
    return b"MTrk" + len(body).to_bytes(4) + body


def _variable_int(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(groups[::-1])
