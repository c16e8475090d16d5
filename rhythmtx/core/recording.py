"""A MIDI file's notes and messages as they were sent, for what a score does not hold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rhythmtx.core.arrays import Floats, Ints

# A message's first byte. Below SYSEX its low four bits are the channel.
NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND = range(0x80, 0xF0, 0x10)
SYSEX, ESCAPE, META = 0xF0, 0xF7, 0xFF

# The first two bytes of meta events.
TEXT, TRACK_NAME, INSTRUMENT_NAME = b"\xff\x01", b"\xff\x03", b"\xff\x04"
LYRIC, MARKER, DEVICE_NAME = b"\xff\x05", b"\xff\x06", b"\xff\x09"
CHANNEL_PREFIX, PORT, END_OF_TRACK = b"\xff\x20", b"\xff\x21", b"\xff\x2f"
TEMPO, TIME_SIGNATURE, KEY_SIGNATURE = b"\xff\x51", b"\xff\x58", b"\xff\x59"

# Controller numbers.
BANK, SUSTAIN, RESET_CONTROLLERS = 0, 64, 121
SILENCING_CONTROLS = (120, 123)  # all sound off, all notes off


class Channel(NamedTuple):
    """A channel as one track uses it. All three count from 0."""

    track: int
    port: int
    number: int


class Message(NamedTuple):
    seconds: float
    track: int
    port: int
    data: bytes  # from the status byte on, without the length that a file gives SysEx and metas


@dataclass(frozen=True, eq=False)
class Recording:
    """Notes are in order of onset and then pitch, and every array has shape (notes,)."""

    onsets: Floats  # seconds
    offsets: Floats  # NaN if never released
    pitches: Ints
    velocities: Ints
    release_velocities: Ints
    sent_on: Ints  # indices into `channels`
    channels: tuple[Channel, ...]  # those with notes, ascending
    messages: tuple[Message, ...]  # all but notes, tempos and time signatures, in order of time
    track_names: Mapping[int, str]  # where someone chose one
