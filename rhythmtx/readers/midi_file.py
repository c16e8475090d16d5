"""A MIDI file's messages, as mido reads them. Bytes that it would refuse or misread are mended."""

import io
import math
from contextlib import suppress
from itertools import accumulate
from numbers import Integral

import mido
from mido.midifiles.meta import encode_variable_int

from rhythmtx.core.errors import InputError
from rhythmtx.core.recording import TEXT_FIELDS
from rhythmtx.files.limits import MAX_NOTES
from rhythmtx.readers.midi_repair import MidiTracks, Track, fault_of, repair_midi

_SURELY_WITHIN_LIMITS = 3 * MAX_NOTES  # bytes: a press takes at least three
_CHANNEL_TYPES = frozenset(
    (
        "note_on",
        "note_off",
        "control_change",
        "pitchwheel",
        "program_change",
        "aftertouch",
        "polytouch",
    )
)


def read_tracks(content: bytes, name: str) -> MidiTracks:
    """A larger file goes to the mender at once, which stops at our limits as mido would not."""
    if len(content) <= _SURELY_WITHIN_LIMITS:
        file = io.BytesIO(content)
        with suppress(OSError, EOFError, ValueError, LookupError, mido.KeySignatureError):
            midi = mido.MidiFile(file=file)
            if file.tell() == len(content) and _is_sound(midi, content):
                tracks = [_timed(track) for track in midi.tracks]
                return MidiTracks(tracks, midi.type, midi.ticks_per_beat, [])
    return repair_midi(content, name)


def _timed(track: mido.MidiTrack) -> Track:
    return list(zip(accumulate(message.time for message in track), track, strict=True))


def _is_sound(midi: mido.MidiFile, content: bytes) -> bool:
    """Whether the file needs no repair, and mido has read it as it is.

    mido loses the time of a meta event that it does not know. It takes a part of a SysEx message
    for a whole one, and a running status after one for another.
    """
    searched = 0
    for track in midi.tracks:
        if not track or track[-1].type != "end_of_track":
            return False
        for message in [each for each in track[:-1] if each.type not in _CHANNEL_TYPES]:
            if message.type == "sysex":
                size = encode_variable_int(len(message.data) + 1)
                searched = content.find(bytes((0xF0, *size, *message.data, 0xF7)), searched) + 1
                if not searched:
                    return False
            elif not message.is_meta or message.type == "unknown_meta" or fault_of(message):
                return False
    return bool(midi.tracks) and midi.type in range(3) and midi.ticks_per_beat != 0


def tracks_of(midi: mido.MidiFile, name: str) -> MidiTracks:
    """Those of an object, which stays as it is. Its text is given as that of a file is."""
    division = midi.ticks_per_beat
    if not (isinstance(division, Integral) and division):
        raise InputError(name, f"ticks_per_beat must be a whole number above 0, not {division!r}")
    tracks, repairs = [], []
    for track in midi.tracks:
        if not all(math.isfinite(message.time) and message.time >= 0 for message in track):
            raise InputError(name, "a message's time is negative or not a number")
        if any(message.time % 1 for message in track):
            raise InputError(name, "a message's time is not whole ticks; is it in seconds?")
        kept: Track = []
        tick = 0
        for tick, message in _timed(track):
            if message.is_meta and (fault := fault_of(message)):
                repairs += [fault] * (message.type != "end_of_track")
            elif message.is_meta or message.type in _CHANNEL_TYPES or message.type == "sysex":
                kept.append((int(tick), _as_in_a_file(message, midi.charset)))
        tracks.append([*kept, (int(tick), mido.MetaMessage("end_of_track"))])
    return MidiTracks(tracks, midi.type, int(division), repairs)


def _as_in_a_file(message: mido.Message, charset: str) -> mido.Message:
    """mido gives a file's text a character a byte, unless it is told its character set."""
    if field := TEXT_FIELDS.get(message.type):
        text = getattr(message, field)
        if charset != "latin1" or max(text, default="") > "\xff":
            return message.copy(**{field: text.encode("utf-8", "replace").decode("latin-1")})
    return message
