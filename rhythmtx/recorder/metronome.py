"""A click for the instrument to sound, on General MIDI's wood blocks."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rhythmtx.core.metre import Metre
from rhythmtx.core.recording import NOTE_OFF, NOTE_ON

_DRUMS, _HIGH, _LOW = 9, 76, 77
_DOWNBEAT, _BEAT = bytes([NOTE_ON | _DRUMS, _HIGH, 113]), bytes([NOTE_ON | _DRUMS, _LOW, 83])
_RELEASES = {click: bytes([NOTE_OFF | _DRUMS, click[1], 0]) for click in (_DOWNBEAT, _BEAT)}
CLICKS = frozenset({*_RELEASES, *_RELEASES.values()})
"""All that is sent. Some instruments send it back."""

_SOUNDING = 0.02  # seconds
_READY = 0.3  # seconds for a new connection to settle


class Pulse(NamedTuple):
    tempo: float  # quarters a minute
    metre: Metre

    @property
    def bar_seconds(self) -> float:
        return float(self.metre.bar) * 60 / self.tempo


@contextmanager
def clicking(pulse: Pulse, send: Callable[[bytes], None]) -> Iterator[float]:
    """Gives `time.perf_counter` at the first click. The first bar, all high, is the count-in."""
    start, stopped = time.perf_counter() + _READY, threading.Event()
    beats = [float(beat) * 60 / pulse.tempo for beat in pulse.metre.beats]
    places = [0.0, *itertools.accumulate(beats[:-1])]

    def run() -> None:
        for bar in itertools.count():
            for place in places:
                if stopped.wait(start + bar * pulse.bar_seconds + place - time.perf_counter()):
                    return
                click = _BEAT if bar and place else _DOWNBEAT
                try:
                    send(click)
                    time.sleep(_SOUNDING)
                    send(_RELEASES[click])
                except OSError:  # unplugged, which the recording reports
                    return

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield start
    finally:
        stopped.set()
        thread.join()
