"""What a MIDI file says of each channel: its port, its sound and its pedal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.recording import (
    BANK,
    CONTROL,
    DEVICE_NAME,
    NOTE_ON,
    PORT,
    PROGRAM,
    RESET_CONTROLLERS,
    SUSTAIN,
    SYSEX,
    Channel,
    Message,
)
from rhythmtx.readers.midi_drums import drum_notes
from rhythmtx.readers.midi_repair import Track

_PEDAL_DOWN = 64
_LONGEST_SETTING = 64  # bytes of SysEx; longer ones are dumps of sounds
_MPE_MANAGERS = (0, 15)


def split_by_port(track: Track, devices: dict[bytes, int]) -> dict[int, Track]:
    """A track's events for each port. `devices` numbers the ports that a file only names."""
    numbered = any(message.startswith(PORT) for _, message in track)
    by_port: dict[int, Track] = {0: []}
    port, sounded = 0, False
    for event in track:
        message = event[1]
        if message[0] & 0xF0 == NOTE_ON:
            sounded = True
        elif message.startswith(PORT if numbered else DEVICE_NAME) and message[2:]:
            port = message[2] if numbered else devices.setdefault(message, len(devices))
            if not sounded and len(by_port) == 1 and not _has_port(by_port):
                by_port = {port: by_port[0]}  # what came before it was meant for this port too
            by_port.setdefault(port, [])
        by_port[port].append(event)
    return by_port


def _has_port(by_port: dict[int, Track]) -> bool:
    return any(each[1][:2] in (PORT, DEVICE_NAME) for track in by_port.values() for each in track)


class ChannelSetup:
    """The messages that bear on the channels with notes.

    A channel of a port is one thing whichever track writes to it. But DAWs put every track on
    channel 1, so a track's own messages come first.
    """

    def __init__(self, messages: Sequence[Message], playing: Sequence[Channel]) -> None:
        self._playing = set(playing)
        self._sounds: dict[tuple[int, int], list[Message]] = defaultdict(list)  # by port, channel
        self._pedals: dict[tuple[int, int], list[Message]] = defaultdict(list)
        for message in messages:
            data = message.data
            kind, number = data[0] & 0xF0, data[0] & 0x0F
            if kind == PROGRAM or (kind == CONTROL and data[1] == BANK):
                self._sounds[message.port, number].append(message)
            elif kind == CONTROL and data[1] in (SUSTAIN, RESET_CONTROLLERS):
                self._pedals[message.port, number].append(message)
            elif data[0] == SYSEX and len(data) < _LONGEST_SETTING:
                for number in range(16):
                    self._sounds[message.port, number].append(message)

    def program(self, channel: Channel, first_note: float) -> int:
        """The one in force at the first note, or else the first one sent."""
        sent = [each for each in self._sound(channel) if each.data[0] & 0xF0 == PROGRAM]
        earlier = [message for message in sent if message.seconds <= first_note]
        return (earlier[-1] if earlier else sent[0]).data[1] if sent else 0

    def drums(self, channel: Channel, onsets: Floats, pitches: Ints) -> Bools:
        """(notes,) which of a channel's notes are drums."""
        return drum_notes(self._sound(channel), channel.number, onsets, pitches)

    def _sound(self, channel: Channel) -> list[Message]:
        shared = self._sounds[channel.port, channel.number]
        own = [each for each in shared if each.track == channel.track or each.data[0] == SYSEX]
        return own if any(each.data[0] & 0xF0 == PROGRAM for each in own) else shared

    def presses(self, channel: Channel, end: float) -> Iterator[tuple[float, float]]:
        """(down, up) of the sustain pedal, in seconds. One left down comes up at `end`."""
        down = None
        for message in self._pedal_messages(channel):
            pressed = message.data[1] == SUSTAIN and message.data[2] >= _PEDAL_DOWN
            if pressed and down is None:
                down = message.seconds
            elif not pressed and down is not None:
                if message.seconds > down:
                    yield down, message.seconds
                down = None
        if down is not None and down < end:
            yield down, end

    def _pedal_messages(self, channel: Channel) -> list[Message]:
        """Its own, or those of a track or an MPE manager channel that has no notes to hold."""
        for number in (channel.number, *_MPE_MANAGERS):
            found = [
                message
                for message in self._pedals[channel.port, number]
                if (sender := Channel(message.track, message.port, number)) == channel
                or (
                    sender not in self._playing
                    and (number == channel.number or sender.track == channel.track)
                )
            ]
            if any(message.data[1] == SUSTAIN for message in found):
                return found
        return []
