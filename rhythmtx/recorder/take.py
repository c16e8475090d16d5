"""A take that grows, and is a whole MIDI file at every moment."""

import itertools
import os
import struct
from pathlib import Path

import mido
from mido.midifiles.meta import encode_variable_int

from rhythmtx.core.errors import InputError
from rhythmtx.core.recording import CONTROL, NOTE_OFF, SUSTAIN, SYSEX
from rhythmtx.files.atomic import write_atomically, write_error
from rhythmtx.recorder.metronome import Pulse

_RESOLUTION = 960  # ticks a quarter
_DEFAULT_TEMPO = 120


class Take:
    """Messages are encoded as they come, so that saving costs little however long it grows."""

    def __init__(self, pulse: Pulse | None) -> None:
        self._pulse = pulse
        self._beat = mido.bpm2tempo(pulse.tempo if pulse else _DEFAULT_TEMPO)  # microseconds
        self._set_up: list[bytes] = []  # what came before the first note, such as a pedal
        self._events = bytearray()  # from the first note on, without the time before it
        self._tick = 0  # of the last event, from the first note
        self._pedals: set[int] = set()  # channels
        self.held: set[tuple[int, int]] = set()  # (channel, key)
        self.notes = 0
        self.first_note = self.last_key = 0.0  # the driver's seconds

    def add(self, seconds: float, data: bytes) -> bool:
        """Whether it is kept. Clock, active sensing and broken messages are not."""
        try:
            message = mido.Message.from_bytes(data)
        except (ValueError, IndexError):
            return False
        if data[0] > SYSEX:
            return False
        if message.type == "note_on" and message.velocity:
            self.first_note = self.first_note if self.notes else seconds
            self.notes, self.last_key = self.notes + 1, seconds
            self.held.add((message.channel, message.note))
        elif message.type in ("note_on", "note_off"):
            self.last_key = seconds
            self.held.discard((message.channel, message.note))
        elif message.is_cc(SUSTAIN):
            (self._pedals.add if message.value >= 64 else self._pedals.discard)(message.channel)
        if data[0] == SYSEX:
            data = bytes([SYSEX, *encode_variable_int(len(data) - 1)]) + data[1:]
        if not self.notes:
            self._set_up.append(data)
            return True
        tick = max(self._ticks(seconds - self.first_note), self._tick)
        self._events += _after(tick - self._tick, data) if self._events else data
        self._tick = tick
        return True

    def to_bytes(self, now: float, lead_in: float) -> bytes:
        """With the first note `lead_in` seconds in, and what is still down let go at `now`."""
        opening = [mido.MetaMessage("set_tempo", tempo=self._beat)]
        if self._pulse:
            count, unit = self._pulse.metre.numerator, self._pulse.metre.denominator
            opening.append(mido.MetaMessage("time_signature", numerator=count, denominator=unit))
        closing = [bytes([NOTE_OFF | channel, key, 0]) for channel, key in sorted(self.held)]
        closing += [bytes([CONTROL | channel, SUSTAIN, 0]) for channel in sorted(self._pedals)]
        wait = max(self._ticks(now - self.first_note) - self._tick, 0) * bool(closing)
        closing.append(bytes(mido.MetaMessage("end_of_track").bytes()))
        track = b"".join(
            [
                *(_after(0, bytes(meta.bytes())) for meta in opening),
                *(_after(0, data) for data in self._set_up),
                _after(self._ticks(lead_in), self._events),
                *(_after(0 if at else wait, data) for at, data in enumerate(closing)),
            ]
        )
        return struct.pack(">4sLHHH4sL", b"MThd", 6, 0, 1, _RESOLUTION, b"MTrk", len(track)) + track

    def _ticks(self, seconds: float) -> int:
        return int(mido.second2tick(seconds, _RESOLUTION, self._beat))


def _after(ticks: int, data: bytes | bytearray) -> bytes:
    return bytes(encode_variable_int(ticks)) + data


class NewFile:
    """A file that is made at the first save, and never in the place of another."""

    def __init__(self, path: Path) -> None:
        self.path, self._ours = path, False

    def check(self) -> None:
        """Refuse before a note is played."""
        if os.path.lexists(self.path):
            raise InputError(self.path, "it exists, and a take is never replaced; use a new name")
        self._claim()
        self.path.unlink()
        self._ours = False

    def save(self, content: bytes) -> None:
        if not self._ours:
            self._claim(content)
        write_atomically(self.path, content)

    def _claim(self, content: bytes = b"") -> None:
        """If the name has been taken while we waited, a number is added to it."""
        wanted = self.path
        try:
            wanted.parent.mkdir(parents=True, exist_ok=True)
            for number in itertools.count(2):
                try:
                    with self.path.open("xb") as file:
                        self._ours = True
                        file.write(content)
                    return
                except FileExistsError:
                    self.path = wanted.with_stem(f"{wanted.stem}-{number}")
        except OSError as error:
            raise write_error(wanted, error) from error
