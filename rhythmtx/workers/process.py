"""One warm worker process, replaced when it crashes or runs out of time."""

import functools
import logging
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


class _Allowance:
    """Counts down while running, and calls `expire` at zero."""

    def __init__(self, seconds: float, expire: Callable[[], None]) -> None:
        self.spent = False
        self._left = min(seconds, threading.TIMEOUT_MAX)
        self._expire = expire
        self._timer: threading.Timer | None = None
        self._since = 0.0

    def set_running(self, running: bool) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer.join()
            self._timer = None
            self._left -= time.monotonic() - self._since
        if running:
            self._since = time.monotonic()
            self._timer = threading.Timer(self._left, self._run_out)
            self._timer.start()

    def _run_out(self) -> None:
        self.spent = True
        self._expire()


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
        process = self._process = self._process or _start()
        if self._dismissed:
            process.kill()
        allowance = _Allowance(time_limit or 0.0, process.kill)
        try:
            result = _converse(process, request, allowance)
        except (EOFError, OSError, pickle.UnpicklingError):
            result = _died(process.wait())
        finally:
            allowance.set_running(False)
        if allowance.spent:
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


def _converse(process: "subprocess.Popen[bytes]", request: bytes, allowance: _Allowance) -> Any:
    assert process.stdin and process.stdout
    pickle.dump(request, process.stdin)
    process.stdin.flush()
    while True:
        kind, content = pickle.load(process.stdout)
        if kind == "result":
            return content
        if kind == "clock":
            allowance.set_running(content)
        else:
            _log_once(*content)


@functools.lru_cache(maxsize=64)
def _log_once(level: int, message: str) -> None:
    """Every worker has the same thing to say about compiling."""
    logging.getLogger("rhythmtx").log(level, message)


def _died(status: int) -> Failure:
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return Failure(f"the worker process crashed ({how})")
