"""The machine's MIDI ports. They are opened through rtmidi, since mido drops the driver's times."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from rhythmtx.core.errors import RhythmtxError, SettingError
from rhythmtx.core.extras import import_extra
from rhythmtx.files.stderr import stderr_muted

_CLIENT = "rhythmtx"
_QUEUE = 2**16  # messages that may wait while the disk is slow
_LOOP = "midi through"  # ALSA always has this port, and nothing is plugged into it
_SAME_DEVICE = 0.6  # likeness of the names of a device's input and output


class Port(NamedTuple):
    api: int  # rtmidi's number for ALSA, JACK, CoreMIDI or Windows
    name: str


def find_ports(outputs: bool = False) -> list[Port]:
    """On every MIDI system that answers, or on the one that MIDO_BACKEND names."""
    rtmidi = import_extra("rtmidi")
    apis = [api for api in rtmidi.get_compiled_api() if api != rtmidi.API_RTMIDI_DUMMY]
    if wanted := os.environ.get("MIDO_BACKEND", "").partition("/")[2]:
        apis = [api for api in apis if api == getattr(rtmidi, f"API_{wanted}", None)]
    ports, answered = [], False
    for api in apis:
        try:
            with _client(api, outputs) as client, stderr_muted():
                ports += [Port(api, name) for name in client.get_ports()]
                answered = True
        except RhythmtxError:
            continue
    if not answered:
        raise RhythmtxError(f"no MIDI system is running{f' ({wanted})' if wanted else ''}")
    return [port for port in ports if not port.name.startswith(f"{_CLIENT}:")]


def choose_port(ports: list[Port], wanted: str | None, flag: str) -> Port:
    """By its whole name or a part of it, in any case; or else the only one."""
    if wanted is None:
        found = [port for port in ports if _LOOP not in port.name.lower()]
    else:
        found = [port for port in ports if port.name == wanted]
        found = found or [port for port in ports if wanted.casefold() in port.name.casefold()]
    if len(found) == 1:
        return found[0]
    if found:
        raise SettingError(f"there are several MIDI ports; choose with {flag}: {_names(found)}")
    if wanted is not None and ports:
        raise RhythmtxError(f"no MIDI port has {wanted!r} in its name; there are {_names(ports)}")
    raise RhythmtxError("no MIDI port was found; plug the instrument in, and switch it on")


def output_beside(source: Port, outputs: list[Port]) -> Port:
    """The way back to the instrument whose input is `source`."""
    outputs = [port for port in outputs if _LOOP not in port.name.lower()]
    if not outputs:
        raise RhythmtxError("no MIDI output can take the click; --no-click records without one")

    def likeness(port: Port) -> float:
        return SequenceMatcher(None, source.name, port.name).ratio() * (port.api == source.api)

    nearest = max(outputs, key=likeness)
    return (
        nearest if likeness(nearest) > _SAME_DEVICE else choose_port(outputs, None, "--click-port")
    )


class Listener:
    """An open input. The driver stamps and queues each message, however late we fetch it."""

    def __init__(self, client: Any, port: Port) -> None:
        self._client, self._port = client, port
        self._seconds = 0.0
        self.origin = float("inf")  # `time.perf_counter` at the driver's time 0

    def fetch(self) -> Iterator[tuple[float, bytes]]:
        """What has arrived, each with the driver's seconds."""
        while event := self._client.get_message():
            message, since_last = event
            self._seconds += since_last
            # No message is fetched before it came, so the promptest one sets the clocks.
            self.origin = min(self.origin, time.perf_counter() - self._seconds)
            yield self._seconds, bytes(message)

    def is_connected(self) -> bool:
        try:
            return self._port.name in self._client.get_ports()
        except import_extra("rtmidi").RtMidiError:
            return False


@contextmanager
def listening(port: Port) -> Iterator[Listener]:
    with _client(port.api, outputs=False) as client:
        # Under JACK, the time before a message that rtmidi ignores is lost with it.
        client.ignore_types(sysex=False, timing=False, active_sense=False)
        _open(client, port, "in")
        yield Listener(client, port)


@contextmanager
def sending(port: Port) -> Iterator[Any]:
    """rtmidi's output, with its `send_message`."""
    with _client(port.api, outputs=True) as client:
        _open(client, port, "click")
        yield client


@contextmanager
def _client(api: int, outputs: bool) -> Iterator[Any]:
    rtmidi = import_extra("rtmidi")
    faults: list[str] = []
    try:
        with stderr_muted():
            client = (
                rtmidi.MidiOut(api, _CLIENT) if outputs else rtmidi.MidiIn(api, _CLIENT, _QUEUE)
            )
            # A JACK that is not running is only a warning, given when its ports are asked for.
            client.set_error_callback(lambda _kind, text, _data: faults.append(text))
            client.get_ports()
            client.cancel_error_callback()
    except rtmidi.RtMidiError as error:
        raise RhythmtxError(f"the MIDI system does not answer: {error}") from error
    try:
        if faults:
            raise RhythmtxError(f"the MIDI system does not answer: {faults[0]}")
        yield client
    finally:
        with stderr_muted():
            client.close_port()
            client.delete()


def _open(client: Any, port: Port, own_name: str) -> None:
    try:
        with stderr_muted():
            client.open_port(client.get_ports().index(port.name), own_name)
    except (import_extra("rtmidi").RtMidiError, ValueError) as error:
        cause = "it is gone, or another program holds it"
        raise RhythmtxError(f"cannot open the MIDI port {port.name!r}: {cause}") from error


def _names(ports: list[Port]) -> str:
    return ", ".join(repr(port.name) for port in ports)
