"""The loop inside a worker process: jobs in on standard input, messages out on standard output."""

import functools
import gc
import logging
import os
import pickle
import queue
import threading
from typing import IO, Any, Literal

from rhythmtx.workers import GARBAGE_THRESHOLD, keep_freed_memory
from rhythmtx.workers.failure import attempt

Kind = Literal["start", "stop", "log", "result"]


class _Parent(logging.Handler):
    """The way back. As a log handler, it passes the library's notices on."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self._pipe = pipe

    def send(self, kind: Kind, content: object = None) -> None:
        try:
            self._pipe.write(pickle.dumps((kind, content)))
            self._pipe.flush()
        except OSError:  # the parent was killed
            os._exit(0)

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", (record.levelno, record.getMessage()))


@functools.cache
def _stop_clock_while_compiling(parent: _Parent) -> None:
    """Compiling is no file's fault, and a limit that cut it short would fail every file."""
    from numba.core import event

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                parent.send("stop")

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                parent.send("start")

    event.register("numba:compiler_lock", Listener())


def _listen(pipe: IO[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    """Runs beside the job, so that a worker dies with its parent even in mid-job."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def serve() -> None:
    gc.set_threshold(GARBAGE_THRESHOLD)
    keep_freed_memory()
    parent = _Parent(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a library prints must not get into the pipe
    # On Windows, loading a library such as numpy hangs while a thread reads standard input.
    jobs = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    log = logging.getLogger("rhythmtx")
    log.addHandler(parent)
    log.setLevel(logging.INFO)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs, requests), daemon=True).start()

    def run(request: bytes) -> object:
        function, job, timed = pickle.loads(request)
        if timed:
            _stop_clock_while_compiling(parent)
            parent.send("start")
        return function(job)

    while True:
        parent.send("result", attempt(run, requests.get()))
