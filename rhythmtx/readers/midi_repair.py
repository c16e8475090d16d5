"""Standard MIDI Files as they are really saved: every repair to their bytes.

mido's file reader stops at the first fault. This one frames the events, mends or drops those that
are wrong, and hands on the sound ones as bytes.
"""

import re
import struct
from dataclasses import dataclass

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import DENOMINATORS, MAX_NUMERATOR
from rhythmtx.core.recording import (
    END_OF_TRACK,
    ESCAPE,
    KEY_SIGNATURE,
    META,
    NOTE_ON,
    PRESSURE,
    PROGRAM,
    SYSEX,
    TEMPO,
    TIME_SIGNATURE,
)
from rhythmtx.files.limits import check_note_count

Track = list[tuple[int, bytes]]
"""(tick from the track's start, a `Message`'s data), ending with `END_OF_TRACK`."""

_LONGEST_WRAPPER = 4096  # RIFF, MacBinary and mail headers are all far shorter
_FRAME_RATES = {24: 24.0, 25: 25.0, 29: 30 / 1.001, 30: 30.0}
_PADDING = b"\x00\x1a\xff \r\n"
_LAST_BYTES = b"\xff\x2f\x00"
_CHUNK_NAME = re.compile(rb"[A-Za-z][A-Za-z0-9 ]{3}")
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_SHORTEST_QUARTER = 10_000  # microseconds: 6,000 quarters a minute
_MOST_OTHER_EVENTS = 2_000_000  # about 400 MB in memory; an hour of MPE has a million


@dataclass(frozen=True)
class RepairedMidi:
    tracks: list[Track]
    sequential: bool  # format 2: each track is a piece of its own
    ticks_per_quarter: int | None  # None in SMPTE time
    ticks_per_second: float | None  # None unless in SMPTE time
    repairs: list[str]


def repair_midi(content: bytes, name: str) -> RepairedMidi:
    """All that can be recovered from a MIDI file, with a sentence for each kind of fault."""
    if not content:
        raise InputError(name, "the file is empty")
    start = content.find(b"MThd", 0, _LONGEST_WRAPPER)
    if start < 0:
        raise InputError(name, "not a MIDI file: it has no MThd header")
    if len(content) < start + 14:
        raise InputError(name, "the file is cut short: it ends inside the MIDI header")
    header_size, form, promised, division = struct.unpack_from(">LHHH", content, start + 4)
    per_quarter, per_second = _time_base(division, name)

    reader = _Reader(content, name)
    if start and not content.startswith(b"RIFF"):
        reader.report(f"skipped {start} bytes before the MIDI header")
    if per_quarter and per_quarter >= 0x8000:
        reader.report(f"the time division is too large for its field; read it as {division} ticks")
    if form > 2:
        reader.report(f"read unknown MIDI format {form} as format 1")
    if not content.startswith(b"MTrk", start + 8 + header_size):
        header_size = 6
    tracks = reader.read_tracks(start + 8 + header_size)
    if not tracks:
        raise InputError(name, "no notes: the file has a MIDI header but no tracks")
    if len(tracks) != promised:
        reader.report(f"the header promises {promised} tracks, but the file holds {len(tracks)}")
    return RepairedMidi(tracks, form == 2, per_quarter, per_second, list(reader.repairs))


def _time_base(division: int, name: str) -> tuple[int | None, float | None]:
    if division == 0:
        raise InputError(name, "the header's time division is zero ticks per quarter note")
    frames, ticks = 256 - (division >> 8), division & 0xFF
    if frames in _FRAME_RATES and ticks:
        return None, _FRAME_RATES[frames] * ticks
    return division, None


class _Reader:
    def __init__(self, content: bytes, name: str) -> None:
        self.content = content
        self.name = name
        self.repairs: dict[str, None] = {}  # an ordered set
        self.notes = self.others = 0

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
                    kind = bytes((META, body[at]))
                    data, at = _sized_data(body, at + 1)
                    ended = kind == END_OF_TRACK
                    if ended and not (trusted and _has_more_events(body[at:])):
                        break
                    if self._is_sound_meta(kind, data):
                        self._keep(track, tick, kind + data)
                elif status in (SYSEX, ESCAPE):
                    data, at = _sized_data(body, at)
                    self._keep(track, tick, bytes([status]) + data)
                else:
                    self.report("skipped bytes that are not events of a MIDI file")
                    at += _SYSTEM_DATA_BYTES.get(status, 0) if status else 1
            if not ended:
                self.report("a track has no end-of-track event")
        except IndexError:
            self.report("a track breaks off inside an event; kept what came before")
            at = len(body)
        track.append((tick, END_OF_TRACK))
        return min(at, len(body))

    def _channel_event(
        self, body: memoryview, at: int, status: int, tick: int, track: Track
    ) -> int:
        kind = status & 0xF0
        end = at + (1 if kind in (PROGRAM, PRESSURE) else 2)
        first, last = body[at], body[end - 1]
        if kind > NOTE_ON:
            if first < 128 and last < 128:
                self._keep(track, tick, bytes((status, *body[at:end])))
        elif first > 127:
            self.report("left out a note whose pitch is above 127")
        else:
            if last > 127:
                self.report("lowered a velocity above 127")
            if kind == NOTE_ON and last:
                self.notes += 1
                check_note_count(self.notes, self.name)
            track.append((tick, bytes((status, first, min(last, 127)))))
        return end

    def _keep(self, track: Track, tick: int, message: bytes) -> None:
        self.others += 1
        if self.others <= _MOST_OTHER_EVENTS or message[:2] in (TEMPO, TIME_SIGNATURE):
            track.append((tick, message))
        else:
            self.report(f"kept only the first {_MOST_OTHER_EVENTS:,} events that are not notes")

    def _is_sound_meta(self, kind: bytes, data: bytes) -> bool:
        if kind == TEMPO and (len(data) < 3 or int.from_bytes(data[:3]) < _SHORTEST_QUARTER):
            self.report("ignored an impossible tempo")
        elif kind == TIME_SIGNATURE and not (
            len(data) >= 2 and 1 <= data[0] <= MAX_NUMERATOR and 2 ** data[1] in DENOMINATORS
        ):
            self.report("ignored an impossible time signature")
        elif kind == KEY_SIGNATURE and not (
            len(data) >= 2 and abs(int.from_bytes(data[:1], signed=True)) <= 7 and data[1] < 2
        ):
            self.report("ignored an impossible key signature")
        elif kind == END_OF_TRACK:
            self.report("a track goes on after its end-of-track event; read all of it")
        else:
            return kind[1] < 128
        return False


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
