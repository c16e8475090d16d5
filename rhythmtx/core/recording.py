"""A MIDI file's notes and messages as they were sent, for what a score does not hold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints

# A message's first byte. Below SYSEX its low four bits are the channel.
NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND = range(0x80, 0xF0, 0x10)
SYSEX, ESCAPE, META = 0xF0, 0xF7, 0xFF

# The first two bytes of meta events.
TEXT, COPYRIGHT, TRACK_NAME, INSTRUMENT_NAME = b"\xff\x01", b"\xff\x02", b"\xff\x03", b"\xff\x04"
LYRIC, MARKER, DEVICE_NAME = b"\xff\x05", b"\xff\x06", b"\xff\x09"
CHANNEL_PREFIX, PORT, KEY_SIGNATURE = b"\xff\x20", b"\xff\x21", b"\xff\x59"
OF_A_TRACK = (TRACK_NAME, INSTRUMENT_NAME, LYRIC, CHANNEL_PREFIX)  # these go with its notes

# Where mido's messages of each type keep their text.
TEXT_FIELDS = {
    **dict.fromkeys(("text", "copyright", "lyrics", "marker", "cue_marker"), "text"),
    **dict.fromkeys(("track_name", "instrument_name", "device_name"), "name"),
}

# Controller numbers.
BANK, MODULATION, BREATH, DATA_ENTRY, EXPRESSION, SUSTAIN = 0, 1, 2, 6, 11, 64
UNREGISTERED_PARAMETER, REGISTERED_PARAMETER = (99, 98), (101, 100)  # each number's two bytes
RESET_CONTROLLERS = 121
PEDAL_DOWN = 64  # the least value at which a pedal is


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
    text: str = ""  # what a meta event of text says, decoded


@dataclass(frozen=True, eq=False)
class Recording:
    """Every array has shape (notes,), and a note's id is its index."""

    onsets: Floats  # seconds
    offsets: Floats  # NaN if never released
    keys: Ints  # as sent: a device that the file tells to transpose sounds other pitches
    velocities: Ints
    release_velocities: Ints
    sent_on: Ints  # indices into `channels`
    channels: tuple[Channel, ...]  # those with notes, ascending
    messages: tuple[Message, ...]  # all but notes, tempos and time signatures, in order of time
    track_names: Mapping[int, str]  # where someone chose one
    opening: float = 0.0  # seconds of the file's first note, on any track, chosen or not


def shifted(keys: Ints, semitones: Ints | int) -> Ints:
    """What leaves MIDI's range comes back by octaves, as it does in a device."""
    moved = keys + semitones
    return np.where(moved > 127, 116 + (moved - 116) % 12, np.where(moved < 0, moved % 12, moved))
