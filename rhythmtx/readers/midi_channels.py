"""What a MIDI file says of each channel: its port, sounds, tuning, pedal and expression."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.recording import (
    BANK,
    BREATH,
    CONTROL,
    EXPRESSION,
    MODULATION,
    PEDAL_DOWN,
    PROGRAM,
    RESET_CONTROLLERS,
    SUSTAIN,
    SYSEX,
    Channel,
    Message,
)
from rhythmtx.readers.midi_drums import drum_notes
from rhythmtx.readers.midi_repair import Track
from rhythmtx.readers.midi_sysex import is_setting
from rhythmtx.readers.midi_tuning import TUNING_CONTROLS, key_shifts

_LONGEST_SETTING = 64  # bytes of SysEx; longer ones are dumps of sounds
_MPE_MANAGERS = (0, 15)
_LATE_PROGRAM = 2.0  # seconds into a channel's notes within which its first program is for them all
_FULL = 127
_AT_REST = 4  # a wheel's value at which a sampled instrument is all but silent
_VIBRATO = 0.3  # a wheel that rests under this share of the notes does not give their loudness

_CONTINUOUS = (SUSTAIN, MODULATION, BREATH, EXPRESSION)


def split_by_port(track: Track, devices: dict[str, int]) -> dict[int, Track]:
    """A track's events for each port. `devices` numbers the ports that a file only names."""
    kinds = {message.type for _, message in track}
    if not kinds & {"midi_port", "device_name"}:
        return {0: track}
    by_port: dict[int, Track] = {0: []}
    port, settled = 0, False
    for event in track:
        message = event[1]
        if message.type == "note_on":
            settled = True
        elif message.type == ("midi_port" if "midi_port" in kinds else "device_name"):
            named = message.type == "device_name"
            port = devices.setdefault(message.name, len(devices)) if named else message.port
            if not settled:  # what came before it was meant for this port too
                by_port, settled = {port: by_port[0]}, True
            by_port.setdefault(port, [])
        by_port[port].append(event)
    return by_port


class ChannelSetup:
    """The messages that bear on the channels with notes.

    A channel of a port is one thing whichever track writes to it. But DAWs put every track on
    channel 1, so a track's own messages come first.
    """

    def __init__(self, messages: Sequence[Message], playing: Sequence[Channel]) -> None:
        self._playing = set(playing)
        # By port and channel: banks and programs, and parameters; both with the port's SysEx.
        self._sounds: dict[tuple[int, int], list[Message]] = defaultdict(list)
        self._tunings: dict[tuple[int, int], list[Message]] = defaultdict(list)
        # A controller's values and resets by sender, and again those of all that have no notes.
        self._controls: dict[tuple[int, tuple[int, ...]], list[Message]] = defaultdict(list)
        for message in messages:
            data, port = message.data, message.port
            kind, number = data[0] & 0xF0, data[0] & 0x0F
            if kind == PROGRAM or (kind == CONTROL and data[1] == BANK):
                self._sounds[port, number].append(message)
            elif kind == CONTROL:
                self._note_control(message)
            elif data[0] == SYSEX and len(data) < _LONGEST_SETTING and is_setting(data):
                for number in range(16):
                    self._sounds[port, number].append(message)
                    self._tunings[port, number].append(message)

    def _note_control(self, message: Message) -> None:
        sender, control = _sender(message), message.data[1]
        resets = control == RESET_CONTROLLERS
        if resets or control in TUNING_CONTROLS:
            self._tunings[sender[1:]].append(message)
        for each in _CONTINUOUS if resets else (control,):
            self._controls[each, sender].append(message)
            if sender not in self._playing:
                self._controls[each, sender[1:]].append(message)

    def programs(self, channel: Channel, onsets: Floats) -> Ints:
        """(notes,) the one in force at each of a channel's notes."""
        sent = [each for each in self._sound(channel) if each.data[0] & 0xF0 == PROGRAM]
        times = [message.seconds for message in sent]
        programs = [message.data[1] for message in sent]
        in_mid_piece = sent and onsets[0] + _LATE_PROGRAM < times[0] <= onsets[-1]
        opening = programs[0] if sent and not in_mid_piece else 0
        return np.asarray(np.array([opening, *programs])[np.searchsorted(times, onsets, "right")])

    def drums(self, channel: Channel, onsets: Floats, keys: Ints) -> Bools:
        """(notes,) which of a channel's notes are drums."""
        return drum_notes(self._sound(channel), channel.number, onsets, keys)

    def shifts(self, channel: Channel, onsets: Floats) -> Ints:
        """(notes,) semitones by which each of a channel's notes sounds above its key."""
        sent = self._tunings[channel[1:]]
        if sent and any(
            _sender(each) == channel for each in self._sound(channel) if each.data[0] != SYSEX
        ):
            # It has a sound of its own, so another player on its channel tunes only itself.
            others = self._playing - {channel}
            sent = [each for each in sent if each.data[0] == SYSEX or _sender(each) not in others]
        return key_shifts(sent, channel.number, onsets)

    def _sound(self, channel: Channel) -> list[Message]:
        shared = self._sounds[channel[1:]]
        own = [each for each in shared if each.track == channel.track or each.data[0] == SYSEX]
        return own if any(each.data[0] & 0xF0 == PROGRAM for each in own) else shared

    def presses(self, channel: Channel, end: float) -> Iterator[tuple[float, float]]:
        """(down, up) of the sustain pedal, in seconds. One left down comes up at `end`."""
        down = None
        for message in self._controller(channel, SUSTAIN):
            pressed = message.data[1] == SUSTAIN and message.data[2] >= PEDAL_DOWN
            if pressed and down is None:
                down = message.seconds
            elif not pressed and down is not None:
                if message.seconds > down:
                    yield down, message.seconds
                down = None
        if down is not None and down < end:
            yield down, end

    def expression(
        self, channel: Channel, onsets: Floats, end: float
    ) -> tuple[Floats, Floats] | None:
        """(seconds, levels): the mean of the controllers that shape these notes, if any does."""
        curves = [
            curve
            for control in (MODULATION, BREATH, EXPRESSION)
            if (curve := self._curve(channel, control, onsets, end))
        ]
        if not curves:
            return None
        seconds = np.unique(np.concatenate([times for times, _ in curves]))
        levels = [values[np.searchsorted(times, seconds, "right") - 1] for times, values in curves]
        return seconds, np.mean(levels, axis=0)

    def _curve(
        self, channel: Channel, control: int, onsets: Floats, end: float
    ) -> tuple[Floats, Floats] | None:
        """One controller's (seconds, levels) from the first note on, if it changes the loudness."""
        steps = [
            (message.seconds, message.data[2] if message.data[1] == control else _FULL)
            for message in self._controller(channel, control)
            if message.seconds < end and control in (message.data[1], EXPRESSION)
        ]
        if not steps:
            return None
        # Until it is first sent, expression is full. The others then say nothing of loudness.
        opening = (-np.inf, _FULL if control == EXPRESSION else steps[0][1])
        times, levels = np.array([opening, *steps], dtype=np.float64).T
        in_force = np.searchsorted(times, onsets, side="right") - 1
        if control == MODULATION and np.mean(levels[in_force] <= _AT_REST) > _VIBRATO:
            return None
        times, levels = np.maximum(times[in_force[0] :], onsets[0]), levels[in_force[0] :]
        return (times, levels) if np.ptp(levels) else None

    def _controller(self, channel: Channel, control: int) -> list[Message]:
        """Its own, or those of a track or an MPE manager channel that has no notes to shape."""
        own = self._controls[control, channel] + self._controls[control, channel[1:]]
        managers = (channel._replace(number=number) for number in _MPE_MANAGERS)
        for found in (
            sorted(own, key=lambda message: (message.seconds, message.track)),
            *(self._controls[control, each] for each in managers if each not in self._playing),
        ):
            if any(message.data[1] == control for message in found):
                return found
        return []


def _sender(message: Message) -> tuple[int, int, int]:
    """The fields of its `Channel`."""
    return message.track, message.port, message.data[0] & 0x0F
