"""Writes quantized MIDI, format 1: the source's own messages, with only their timing changed."""

from __future__ import annotations

import io
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle, filterfalse
from typing import TYPE_CHECKING, NamedTuple

import mido
import numpy as np
from mido.midifiles.meta import build_meta_message, encode_variable_int
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.drum_kit import DRUM_CHANNEL
from rhythmtx.core.recording import (
    DEVICE_NAME,
    KEY_PRESSURE,
    KEY_SIGNATURE,
    MARKER,
    META,
    NOTE_OFF,
    NOTE_ON,
    OF_A_TRACK,
    PORT,
    PROGRAM,
    SYSEX,
    TEXT_FIELDS,
    TRACK_NAME,
    Channel,
    Message,
    Recording,
    shifted,
)
from rhythmtx.core.result import Result
from rhythmtx.core.score import Score
from rhythmtx.files.text import one_line
from rhythmtx.writers.midi_bars import MidiBars, key_name
from rhythmtx.writers.midi_cuts import with_gaps_closed
from rhythmtx.writers.midi_timing import QuantizedNotes

if TYPE_CHECKING:
    import pretty_midi

__all__ = ["assign_channels", "key_name", "midi_bytes", "to_pretty_midi"]

_USUAL_RESOLUTION = 480
_FINEST_RESOLUTION = 32_640  # the largest multiple of 480 that a header holds
_MOST_TRACKS = 0x7FFF
_LONGEST_DELTA = 0x0FFFFFFF
_NEAR_A_BEAT = 0.15  # quarters within which a marker is meant to be on it
_CONDUCTOR = (-1, 0)  # the (track, port) of tempos and signatures

_RELEASE, _OTHER, _PRESS = range(3)  # the order of events that were sent at one time


class _Event(NamedTuple):
    """Events that quantizing brings to one tick keep the order in which they were sent."""

    tick: int
    sent: float  # seconds
    rank: int
    data: bytes | mido.MetaMessage  # bytes as in a `Message`
    text: str = ""


class _Packet(mido.UnknownMetaMessage):  # type: ignore[misc]
    """Has mido write SysEx that it cannot hold: a part of a message, an escape, or 8-bit data."""

    def bytes(self) -> list[int]:
        return [self.type_byte, *encode_variable_int(len(self.data)), *self.data]


def midi_bytes(result: Result, part: int | None = None) -> bytes:
    """With `part`, only what that part of the score plays."""
    file = io.BytesIO()
    _midi_file(*_events(result, part), decoded=False).save(file=file)
    return file.getvalue()


def to_pretty_midi(result: Result) -> pretty_midi.PrettyMIDI:
    """The same file, with its text decoded, and with coarser ticks if it has too many."""
    import pretty_midi

    tracks, resolution = _events(result, None)
    room = pretty_midi.pretty_midi.MAX_TICK / 2  # it keeps the time of every tick
    last = max(event.tick for track in tracks for event in track)
    if last > room:
        finest = max(int(resolution * room / last), 1)
        tracks, resolution = _events(result, None, finest // 24 * 24 or finest)
    for track in tracks[1:]:  # it looks for key signatures on the first track alone
        tracks[0] += filter(_is_key_signature, track)
        track[:] = filterfalse(_is_key_signature, track)
    midi = _midi_file(tracks, resolution, decoded=True)
    return pretty_midi.PrettyMIDI(mido_object=midi, charset="utf-8")


def _is_key_signature(event: _Event) -> bool:
    return isinstance(event.data, bytes) and event.data.startswith(KEY_SIGNATURE)


def _events(
    result: Result, part: int | None, finest: int = _FINEST_RESOLUTION
) -> tuple[list[list[_Event]], int]:
    """Each track's, in no order, and the ticks a quarter."""
    result = with_gaps_closed(result)
    score, performance = result.score, result.performance
    recording = performance.recording or _as_recorded(result)
    bars = MidiBars(score, result.rhythm, result.settings.steady_midi)
    notes = QuantizedNotes(result, bars.played)
    resolution = math.lcm(score.resolution, _USUAL_RESOLUTION)
    resolution *= math.ceil(performance.click.resolution / resolution) if performance.click else 1
    resolution = min(resolution, finest)

    def to_ticks(quarters: ArrayLike) -> Ints:
        ticks = np.round((np.asarray(quarters) - bars.origin / score.resolution) * resolution)
        return np.asarray(np.clip(ticks, 0, 2**52), dtype=np.int64)

    tracks: dict[tuple[int, int], list[_Event]] = defaultdict(list)
    keeps_keys = performance.key is not None and not (result.settings.key or score.transposed)
    own = [*bars.time_signatures(), *(() if keeps_keys else bars.key_signatures()), *bars.tempos()]
    if score.swing:
        own.append((score.bars[0].downbeat, mido.MetaMessage("marker", text="Swing")))
    # A first track with no notes is the file's conductor already, and its name is the title.
    opening = None if any(channel.track == 0 for channel in recording.channels) else 0
    retitled = result.settings.title is not None or opening not in recording.track_names
    if retitled:
        title = one_line(score.title)
        tracks[_CONDUCTOR].append(_Event(0, -1, _OTHER, TRACK_NAME + title.encode(), title))
    ticks = to_ticks([tick / score.resolution for tick, _ in own]).tolist()
    tracks[_CONDUCTOR] += [
        _Event(at, -1, _OTHER, meta) for at, (_, meta) in zip(ticks, own, strict=True)
    ]

    # Without a lead-in, a metronome's count-in has nowhere to go.
    heard = (notes.parts >= 0) | (notes.starts > bars.origin / score.resolution - _NEAR_A_BEAT)
    heard &= True if part is None else notes.score_parts == part
    drums = np.array([*(each.drums for each in performance.instruments), True])[notes.parts]
    keys = shifted(notes.keys, np.where(drums, 0, score.transposed))
    spans = to_ticks([notes.starts, notes.ends])

    left_out = set() if part is None else _only_in(recording, notes, ~heard)
    silent_tracks = {each.track for each in left_out} - {
        each.track for each in set(recording.channels) - left_out
    }
    pitched = _only_in(recording, notes, ~drums) if score.transposed else set()
    ticks = to_ticks(_message_positions(result, recording, notes, bars)).tolist()
    for tick, (seconds, track, port, data, text) in zip(ticks, recording.messages, strict=True):
        kind, channel = data[:2], (track, port, data[0] & 0x0F)
        if (
            (kind == KEY_SIGNATURE and not keeps_keys)
            or (kind == TRACK_NAME and track == opening and retitled)
            or (kind in OF_A_TRACK and track in silent_tracks)
            or (data[0] < SYSEX and channel in left_out)
        ):
            continue
        if kind in (PORT, DEVICE_NAME):  # each port of a track becomes a track of its own
            tick, seconds = 0, 0
        elif data[0] & 0xF0 == KEY_PRESSURE and channel in pitched:
            data = bytes((data[0], int(shifted(np.array(data[1]), score.transposed)), data[2]))
        place = _CONDUCTOR if (track, port) == (opening, 0) else (track, port)
        tracks[place].append(_Event(tick, seconds, _OTHER, data, text))
    for sender, event in _note_events(recording, notes, keys, spans, np.flatnonzero(heard)):
        tracks[sender[:2]].append(event)
    for place in sorted(tracks)[_MOST_TRACKS:]:
        tracks[_CONDUCTOR] += tracks.pop(place)
    return [tracks[place] for place in sorted(tracks)], resolution


def _only_in(recording: Recording, notes: QuantizedNotes, chosen: Bools) -> set[Channel]:
    """The channels that have no notes but these."""
    others = np.unique(recording.sent_on[notes.rows[~chosen]]).tolist()
    return set(recording.channels) - {recording.channels[sender] for sender in others}


def assign_channels(score: Score) -> list[int]:
    """A channel from 0 for each part. Beyond fifteen pitched parts they are used again."""
    free = cycle(channel for channel in range(16) if channel != DRUM_CHANNEL)
    return [DRUM_CHANNEL if part.instrument.drums else next(free) for part in score.parts]


def _as_recorded(result: Result) -> Recording:
    """What a source that is not MIDI would have sent, with a track for each part."""
    performance, score = result.performance, result.score
    channels = [Channel(at, 0, number) for at, number in enumerate(assign_channels(score), 1)]
    messages = []
    for channel, part in zip(channels, score.parts, strict=True):
        name, program = one_line(part.instrument.name), part.instrument.program
        messages.append(Message(0.0, channel.track, 0, TRACK_NAME + name.encode(), name))
        messages.append(Message(0.0, channel.track, 0, bytes((PROGRAM | channel.number, program))))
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
    senders, first = np.unique(recording.sent_on[notes.rows], return_index=True)
    for sender, part in zip(senders.tolist(), notes.parts[first].tolist(), strict=True):
        channel = recording.channels[sender]
        part_of[channel] = part_of[channel[1:]] = part
    by_part = defaultdict(list)
    marks = []
    for index, (_, track, port, data, _) in enumerate(recording.messages):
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
    recording: Recording, notes: QuantizedNotes, keys: Ints, spans: Ints, chosen: Ints
) -> Iterator[tuple[Channel, _Event]]:
    """`spans` is (2, notes): the ticks of presses and of releases."""
    columns = (
        *spans,
        notes.onsets,
        np.where(notes.offsets > notes.onsets, notes.offsets, np.inf),
        keys,
        notes.velocities,
        recording.release_velocities[notes.rows],
        recording.sent_on[notes.rows],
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


def _midi_file(tracks: list[list[_Event]], resolution: int, decoded: bool) -> mido.MidiFile:
    """Its text is `decoded`, or else has a character for each byte, as mido saves it."""
    midi = mido.MidiFile(ticks_per_beat=resolution)
    for events in tracks:
        track, now = midi.add_track(), 0
        for event in sorted(events, key=lambda event: event[:3]):
            track.append(_message(event, min(event.tick - now, _LONGEST_DELTA), decoded))
            now = event.tick
        track.append(mido.MetaMessage("end_of_track"))
    return midi


def _message(event: _Event, delta: int, decoded: bool) -> mido.Message:
    data = event.data
    if not isinstance(data, bytes):
        message = data
    elif data[0] < SYSEX:
        return mido.Message.from_bytes(data, delta)
    elif data[0] != META:
        message = _Packet(data[0], data[1:])
    else:
        message = build_meta_message(data[1], data[2:])
        if decoded and message.type in TEXT_FIELDS:
            setattr(message, TEXT_FIELDS[message.type], event.text)
    message.time = delta
    return message
