"""Mends the bytes of a Standard MIDI File for mido, whose reader stops at the first fault.

This finds where each event begins and ends, and gives mido the sound ones to decode.
"""

import re
import struct
from collections import Counter
from typing import NamedTuple

import mido
from mido.midifiles.meta import build_meta_message

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import DENOMINATORS, MAX_NUMERATOR
from rhythmtx.core.recording import ESCAPE, META, NOTE_ON, PRESSURE, PROGRAM, SYSEX
from rhythmtx.files.limits import MAX_NOTES, check_note_count

Track = list[tuple[int, mido.Message]]
"""(tick from the track's start, message), ending with an `end_of_track`."""

_LONGEST_WRAPPER = 4096  # RIFF, MacBinary and mail headers are all far shorter
_PADDING = b"\x00\x1a\xff \r\n"
_LAST_BYTES = b"\xff\x2f\x00"
_CHUNK_NAME = re.compile(rb"[A-Za-z][A-Za-z0-9 ]{3}")
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_SHORTEST_QUARTER = 10_000  # microseconds: 6,000 quarters a minute
_END_OF_TRACK, _TEMPO, _TIME_SIGNATURE, _KEY_SIGNATURE = 0x2F, 0x51, 0x58, 0x59
_META_NAMES = {_TEMPO: "tempo", _TIME_SIGNATURE: "time signature", _KEY_SIGNATURE: "key signature"}
# Of each sort, so that a flood of one costs no other. An hour of MPE has a million messages.
_MOST = {"releases": 2 * MAX_NOTES, "tempos and signatures": MAX_NOTES, "messages": 2_000_000}


class MidiTracks(NamedTuple):
    tracks: list[Track]
    format: int
    division: int  # the header's field: ticks a quarter, or frames a second and ticks a frame
    repairs: list[str]  # a sentence for each kind of fault


class Packet(NamedTuple):
    """SysEx that mido cannot hold: a part of a message, an escape, or one with 8-bit data."""

    data: bytes  # from the status byte on
    type: str = "packet"


def fault_of(meta: mido.MetaMessage) -> str | None:
    """Why a meta event that mido accepts cannot stand inside a track."""
    if meta.type == "set_tempo" and meta.tempo < _SHORTEST_QUARTER:
        return "ignored an impossible tempo"
    if meta.type == "time_signature" and not (
        1 <= meta.numerator <= MAX_NUMERATOR and meta.denominator in DENOMINATORS
    ):
        return "ignored an impossible time signature"
    if meta.type == "end_of_track":
        return "a track goes on after its end-of-track event; read all of it"
    return None


def repair_midi(content: bytes, name: str) -> MidiTracks:
    """All that can be recovered from a MIDI file."""
    if not content:
        raise InputError(name, "the file is empty")
    start = content.find(b"MThd", 0, _LONGEST_WRAPPER)
    if start < 0:
        raise InputError(name, "not a MIDI file: it has no MThd header")
    if len(content) < start + 14:
        raise InputError(name, "the file is cut short: it ends inside the MIDI header")
    header_size, form, promised, division = struct.unpack_from(">LHHH", content, start + 4)
    if division == 0:
        raise InputError(name, "the header's time division is zero ticks per quarter note")

    mender = _Mender(content, name)
    if start and not content.startswith(b"RIFF"):
        mender.report(f"skipped {start} bytes before the MIDI header")
    if form > 2:
        mender.report(f"read unknown MIDI format {form} as format 1")
    if not content.startswith(b"MTrk", start + 8 + header_size):
        header_size = 6
    tracks = mender.read_tracks(start + 8 + header_size)
    if not tracks:
        raise InputError(name, "no notes: the file has a MIDI header but no tracks")
    if len(tracks) != promised:
        mender.report(f"the header promises {promised} tracks, but the file holds {len(tracks)}")
    return MidiTracks(tracks, form, division, list(mender.repairs))


class _Mender:
    def __init__(self, content: bytes, name: str) -> None:
        self.content = content
        self.name = name
        self.repairs: dict[str, None] = {}  # an ordered set
        self.counts: Counter[str] = Counter()

    def report(self, repair: str) -> None:
        self.repairs[repair] = None

    def read_tracks(self, at: int) -> list[Track]:
        tracks: list[Track] = []
        while at < len(self.content):
            if self.content.startswith(b"MTrk", at):
                track, at = self._read_track(at)
                tracks.append(track)
            elif self._is_chunk(at) and self._is_boundary(self._declared_end(at)):
                self.report("skipped a chunk of unknown type")
                at = self._declared_end(at)
            else:
                at = self._next_track(at)
                where = "between tracks" if at < len(self.content) else "after the last track"
                self.report(f"ignored stray bytes {where}")
        return tracks

    def _declared_end(self, chunk: int) -> int:
        return chunk + 8 + int.from_bytes(self.content[chunk + 4 : chunk + 8])

    def _next_track(self, at: int) -> int:
        found = self.content.find(b"MTrk", at)
        return len(self.content) if found < 0 else found

    def _is_chunk(self, at: int) -> bool:
        fits = self._declared_end(at) <= len(self.content)
        return fits and _CHUNK_NAME.match(self.content, at) is not None

    def _is_boundary(self, at: int) -> bool:
        """Whether a chunk could end here: another follows, or nothing but padding."""
        if at > len(self.content):
            return False
        ahead = self.content[at : at + 16].lstrip(_PADDING)
        return not ahead or ahead.startswith(b"MTrk") or self._is_chunk(at)

    def _read_track(self, chunk: int) -> tuple[Track, int]:
        """A track's messages, and where it really ends."""
        start, declared = chunk + 8, self._declared_end(chunk)
        closed = declared <= len(self.content) and self.content.endswith(
            _LAST_BYTES, start, declared
        )
        trusted = closed or self._is_boundary(declared)
        track: Track = []
        stop = declared if trusted else self._next_track(start)
        end = start + self._read_events(memoryview(self.content)[start:stop], track, trusted)
        if declared > len(self.content) == end:
            self.report("the file is cut short, or a track's stated length is too long")
        elif (end != declared and self.content[end:declared].strip(_PADDING)) or end > declared:
            self.report("a track's stated length is wrong; read it to its real end")
        return track, end

    def _read_events(self, body: memoryview, track: Track, trusted: bool) -> int:
        """Fill `track` from `body`, and count the bytes used."""
        at = tick = running = 0
        ended = False
        try:
            while at < len(body):
                delta, at = _variable_int(body, at)
                status = body[at]
                if status < 0x80:
                    status = running
                else:
                    at += 1
                tick += delta
                if 0x80 <= status < 0xF0:
                    running = status
                    at = self._channel_event(body, at, status, tick, track)
                elif status == META:
                    kind = body[at]
                    data, at = _sized_data(body, at + 1)
                    ended = kind == _END_OF_TRACK
                    if ended and not (trusted and _has_more_events(body[at:])):
                        break
                    self._meta_event(kind, data, tick, track)
                elif status in (SYSEX, ESCAPE):
                    data, at = _sized_data(body, at)
                    if self._has_room("messages"):
                        track.append((tick, _sysex(status, data)))
                else:
                    self.report("skipped bytes that are not events of a MIDI file")
                    at += _SYSTEM_DATA_BYTES.get(status, 0) if status else 1
            if not ended:
                self.report("a track has no end-of-track event")
        except IndexError:
            self.report("a track breaks off inside an event; kept what came before")
            at = len(body)
        track.append((tick, mido.MetaMessage("end_of_track")))
        return min(at, len(body))

    def _channel_event(
        self, body: memoryview, at: int, status: int, tick: int, track: Track
    ) -> int:
        kind = status & 0xF0
        end = at + (1 if kind in (PROGRAM, PRESSURE) else 2)
        first, last = body[at], body[end - 1]
        if kind > NOTE_ON:
            if first < 128 and last < 128 and self._has_room("messages"):
                track.append((tick, mido.Message.from_bytes((status, *body[at:end]))))
        elif first > 127:
            self.report("left out a note whose pitch is above 127")
        else:
            if last > 127:
                self.report("lowered a velocity above 127")
            if pressed := kind == NOTE_ON and last:
                self.counts["notes"] += 1
                check_note_count(self.counts["notes"], self.name)
            if pressed or self._has_room("releases"):
                track.append((tick, mido.Message.from_bytes((status, first, min(last, 127)))))
        return end

    def _meta_event(self, kind: int, data: bytes, tick: int, track: Track) -> None:
        if kind > 127 or not self._has_room(
            "tempos and signatures" if kind in _META_NAMES else "messages"
        ):
            return
        if kind == _TIME_SIGNATURE and len(data) in (2, 3):  # the rest only sets a metronome
            data = data[:2] + bytes((24, 8))
        try:
            meta = build_meta_message(kind, data)
        except (ValueError, LookupError, mido.KeySignatureError):
            self.report(f"ignored an impossible {_META_NAMES.get(kind, 'meta event')}")
            return
        if fault := fault_of(meta):
            self.report(fault)
        else:
            track.append((tick, meta))

    def _has_room(self, sort: str) -> bool:
        self.counts[sort] += 1
        if self.counts[sort] == _MOST[sort] + 1:
            self.report(f"kept all the notes, but only the first {_MOST[sort]:,} {sort}")
        return self.counts[sort] <= _MOST[sort]


def _sysex(status: int, data: bytes) -> mido.Message | Packet:
    if status == SYSEX and data.endswith(b"\xf7") and data[:-1].isascii():
        return mido.Message("sysex", data=data[:-1])
    return Packet(bytes([status]) + data)


def _has_more_events(rest: memoryview) -> bool:
    ahead = bytes(rest[:16]).lstrip(_PADDING)
    return bool(ahead) and not ahead.startswith(b"MTrk")


def _variable_int(body: memoryview, at: int) -> tuple[int, int]:
    """A variable-length number and the place after it. Raises IndexError if it never ends."""
    value = 0
    for place in range(at, at + 5):  # four bytes by the standard; some programs pad to five
        byte = body[place]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value, place + 1
    raise IndexError(at)


def _sized_data(body: memoryview, at: int) -> tuple[bytes, int]:
    size, at = _variable_int(body, at)
    if at + size > len(body):
        raise IndexError(at)
    return bytes(body[at : at + size]), at + size
