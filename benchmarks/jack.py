"""A JACK server of our own with no sound card, and a keyboard that is plugged into it."""

import os
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import mido

from rhythmtx.files.stderr import stderr_muted

BACKEND = "mido.backends.rtmidi/UNIX_JACK"

Events = list[tuple[float, Any]]
"""Seconds, and mido's message."""


@contextmanager
def jack_server(period: int = 128) -> Iterator[subprocess.Popen[bytes]]:
    """While it runs, this process and its children see no other MIDI system."""
    name = f"rhythmtx-{os.getpid()}"
    names = {"JACK_DEFAULT_SERVER": name, "JACK_NO_AUDIO_RESERVATION": "1", "MIDO_BACKEND": BACKEND}
    # Synchronous, so that a busy machine delays messages and drops none.
    command = ["jackd", "-r", "-S", "-t", "100", "-n", name, "-d", "dummy", "-p", str(period)]
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with mock.patch.dict(os.environ, names), subprocess.Popen(command, **quiet) as server:
        try:
            subprocess.run(["jack_wait", "-s", name, "-w", "-t", "30"], check=True, **quiet)
            yield server
        finally:
            server.terminate()


class Keyboard:
    def __init__(self, name: str = "Stage Piano") -> None:
        backend = mido.Backend(BACKEND)
        self.heard: Events = []  # by time.perf_counter
        with stderr_muted():
            self._keys = backend.open_output("out", client_name=name)
            self._speaker = backend.open_input(
                "in", client_name=f"{name} synth", callback=self._hear
            )

    def _hear(self, message: Any) -> None:
        self.heard.append((time.perf_counter(), message))

    def play(self, events: Events, start: float | None = None) -> Events:
        """Sends (seconds, message) in order. Gives the moments at which each really left."""
        start, sent = start or time.perf_counter(), []
        for seconds, message in sorted(events, key=lambda event: event[0]):
            time.sleep(max(start + seconds - time.perf_counter(), 0))
            self._keys.send(message)
            sent.append((time.perf_counter(), message))
        return sent

    def unplug(self) -> None:
        self._keys.close()
        self._speaker.close()


def keys(notes: Iterable[tuple[float, float, int]]) -> Events:
    """Events for (seconds, length, pitch)."""
    return [
        (start + length * up, mido.Message(kind, note=pitch, velocity=80))
        for start, length, pitch in notes
        for up, kind in enumerate(("note_on", "note_off"))
    ]


def timed(path: Path) -> Events:
    now = 0.0
    return [(now := now + message.time, message) for message in mido.MidiFile(path)]
