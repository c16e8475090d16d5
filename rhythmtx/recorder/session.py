"""Records until told to stop, and keeps the file on disk up to date meanwhile."""

import logging
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rhythmtx.core.errors import InputError
from rhythmtx.recorder.metronome import CLICKS, Pulse, clicking
from rhythmtx.recorder.ports import Listener, Port, listening, sending
from rhythmtx.recorder.take import NewFile, Take

_POLL_SECONDS = 0.002
_SAVE_SECONDS = 0.25  # well within the second that a kill may cost
_STUCK_SECONDS = 60  # a key that is down so long while no other moves has lost its release
_log = logging.getLogger("rhythmtx")


class Recorder:
    def __init__(self, file: NewFile, pulse: Pulse | None, silence: float | None) -> None:
        self._file, self._pulse, self._silence = file, pulse, silence
        self._take = Take(pulse)
        self._first_click = 0.0
        self._unsaved = self._disk_failed = False

    def record(
        self,
        source: Port,
        click_port: Port | None,
        stop: threading.Event,
        show: Callable[[int, float], None],
    ) -> Path:
        """Where the take is. `show` gets the notes and seconds so far, first when all is ready."""
        take = self._take
        with ExitStack() as stack:
            port = stack.enter_context(listening(source))
            if self._pulse and click_port:
                send = stack.enter_context(sending(click_port)).send_message
                self._first_click = stack.enter_context(clicking(self._pulse, send))
            try:
                self._listen(port, source.name, stop, show)
            finally:
                self._fetch(port)
                if take.notes:
                    self._save_at_last(self._content(port))
                    show(take.notes, take.last_key - take.first_note)
        if not take.notes:
            raise InputError(self._file.path, "nothing was played, so nothing was written")
        return self._file.path

    def _listen(
        self, port: Listener, name: str, stop: threading.Event, show: Callable[[int, float], None]
    ) -> None:
        take, due = self._take, 0.0
        show(0, 0)
        while not stop.is_set():
            self._fetch(port)
            clock = time.perf_counter()
            now = clock - port.origin
            quiet = now - take.last_key - _STUCK_SECONDS * bool(take.held)
            if self._silence and take.notes and quiet > self._silence:
                return
            if clock >= due:
                due = clock + _SAVE_SECONDS
                if take.notes and (self._unsaved or take.held):
                    self._save(self._content(port))
                if not port.is_connected():
                    _log.error("the MIDI port %r is gone, so the take ends here", name)
                    return
                show(take.notes, now - take.first_note if take.notes else 0)
            time.sleep(_POLL_SECONDS)

    def _fetch(self, port: Listener) -> None:
        for seconds, data in port.fetch():
            if not (self._pulse and data in CLICKS):
                self._unsaved |= self._take.add(seconds, data)

    def _content(self, port: Listener) -> bytes:
        """To a click, the file starts on the bar line before the first note."""
        lead_in = 0.0
        if self._pulse:
            since_click = port.origin + self._take.first_note - self._first_click
            lead_in = since_click % self._pulse.bar_seconds
        return self._take.to_bytes(time.perf_counter() - port.origin, lead_in)

    def _save(self, content: bytes) -> None:
        try:
            self._file.save(content)
            self._unsaved = False
        except InputError as error:
            if not self._disk_failed:
                _log.error("%s; the recording goes on", error)
            self._disk_failed = True

    def _save_at_last(self, content: bytes) -> None:
        try:
            self._file.save(content)
        except InputError as error:
            rescue = NewFile(Path(tempfile.gettempdir(), self._file.path.name))
            rescue.save(content)
            raise InputError(
                error.source, f"{error.cause}; the take is in {rescue.path}"
            ) from error
