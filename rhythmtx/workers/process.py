"""One warm worker process, replaced when it crashes or runs out of time."""

import functools
import logging
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rhythmtx.workers import ONE_THREAD
from rhythmtx.workers.failure import Failure

# A plain subprocess, unlike multiprocessing, neither imports the caller's script again nor minds
# being started by a Dask worker.
_COMMAND = (sys.executable, "-P", "-c", "from rhythmtx.workers.child import serve; serve()")
_SECONDS_BETWEEN_CHECKS = 0.05


class _Clock:
    """Kills a process whose job has used up its time. One thread watches all its jobs."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self.expired = False
        self._process = process
        self._lock = threading.Lock()
        self._left = math.inf
        self._deadline = math.inf  # while stopped
        threading.Thread(target=self._watch, daemon=True).start()

    def allow(self, seconds: float) -> None:
        self._left = seconds

    def start(self) -> None:
        self._deadline = time.monotonic() + self._left

    def stop(self) -> None:
        self._check()
        with self._lock:
            self._left = min(self._left, self._deadline - time.monotonic())
            self._deadline = math.inf

    def _check(self) -> None:
        with self._lock:
            if time.monotonic() > self._deadline:
                self.expired = True
                self._process.kill()

    def _watch(self) -> None:
        while self._process.returncode is None:
            time.sleep(_SECONDS_BETWEEN_CHECKS)
            self._check()


class Worker:
    """Serves one thread. The process starts with the first job."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False

    def run(self, call: tuple[Callable[[Any], Any], Any], time_limit: float | None) -> Any:
        """The result of `function(job)`, or a `Failure`."""
        request = pickle.dumps((*call, time_limit is not None))
        if self._process and self._process.poll() is not None:
            self.close()  # it died between jobs, which is not this job's fault
        if self._process is None:
            self._process = _start()
            self._clock = _Clock(self._process)
        process, clock = self._process, self._clock
        if self._dismissed:
            process.kill()
        clock.allow(time_limit or math.inf)
        try:
            result = _converse(process, request, clock)
        except (EOFError, OSError, pickle.UnpicklingError):
            result = _died(process.wait())
        finally:
            clock.stop()
        if clock.expired:
            self.close()
            return Failure(f"not done within the time limit of {time_limit:g} s")
        return result

    def dismiss(self) -> None:
        """From any thread: end the job in hand, and any later one."""
        self._dismissed = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        if self._process:
            with suppress(OSError), self._process as process:
                process.kill()
            self._process = None


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        _COMMAND,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
        process_group=0 if os.name == "posix" else None,  # Ctrl-C is for the parent to answer
    )


def _converse(process: "subprocess.Popen[bytes]", request: bytes, clock: _Clock) -> Any:
    assert process.stdin and process.stdout
    pickle.dump(request, process.stdin)
    process.stdin.flush()
    while True:
        kind, content = pickle.load(process.stdout)
        if kind == "result":
            return content
        if kind == "start":
            clock.start()
        elif kind == "stop":
            clock.stop()
        else:
            _log_once(*content)


@functools.lru_cache(maxsize=64)
def _log_once(level: int, message: str) -> None:
    """Every worker has the same thing to say about compiling."""
    logging.getLogger("rhythmtx").log(level, message)


def _died(status: int) -> Failure:
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return Failure(f"the worker process crashed ({how})")
