"""Workers on a Dask cluster.

Each thread of a Dask worker keeps a worker process of ours, so time limits and crashes are
handled as they are on one machine. Dask itself reruns the jobs of a machine that is lost.
"""

import functools
import logging
import threading
import time
from concurrent.futures import Future
from typing import Any

from rhythmtx import __version__
from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import import_extra
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.process import Worker

WORKERLESS_SECONDS = 120.0  # enough for a machine to restart
_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_COUNTS = 5

_own = threading.local()


def _run_there(call: tuple[Any, Any], time_limit: float | None, version: str) -> Any:
    if version != __version__:
        return Failure(f"a Dask worker has rhythmtx {__version__}, and this is {version}")
    if not hasattr(_own, "worker"):
        _own.worker = Worker()
    return _own.worker.run(call, time_limit)


class Cluster:
    def __init__(self, address: str) -> None:
        distributed = import_extra("distributed")
        for name in ("distributed", "distributed.client"):  # we say what went wrong, in one line
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise RhythmtxError(f"{address}: cannot reach a Dask scheduler: {error}") from error
        self._counted = time.monotonic()
        self._threads = self._count_threads()
        self._deserted: float | None = None  # when the last worker was found gone
        self.check()

    @property
    def width(self) -> int:
        """Counted now and then, since machines come and go."""
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            self._counted = time.monotonic()
            self._threads = self._count_threads()
        return max(self._threads, 1)

    def submit(self, call: tuple[Any, Any], time_limit: float | None) -> "Future[Any]":
        if self._client.status != "running":
            raise self._lost()
        # Inside a partial, Dask does not search the job for tasks of its own.
        task = functools.partial(_run_there, call, time_limit, __version__)
        outcome: Future[Any] = Future()
        # Not through Dask's own executor, which never settles a result that is lost on its way.
        remote = self._client.submit(task, pure=False)
        # Nor in a callback's thread: one that waits for a lost result would outlive the client.
        self._client.loop.add_callback(self._settle, outcome, remote)
        return outcome

    def check(self) -> None:
        if self._count_threads():
            self._deserted = None
        elif self._deserted is None:
            self._deserted = time.monotonic()
            logging.getLogger("rhythmtx").warning(
                "%s: there is no Dask worker; waiting up to %g s for one",
                self._address,
                WORKERLESS_SECONDS,
            )
        elif time.monotonic() - self._deserted > WORKERLESS_SECONDS:
            raise RhythmtxError(
                f"{self._address}: no Dask worker for {WORKERLESS_SECONDS:g} s; "
                "start one and run again to resume"
            )

    def close(self) -> None:
        self._client.close()

    async def _settle(self, outcome: "Future[Any]", remote: Any) -> None:
        try:
            outcome.set_result(await self._client.gather(remote, asynchronous=True))
        except Exception as error:
            if remote.status == "error":  # the job's own fault, such as outliving several machines
                outcome.set_result(Failure(f"Dask gave up: {' '.join(str(error).split())}"))
            else:
                outcome.set_exception(self._lost())

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        try:
            return sum(self._client.nthreads().values())
        except (OSError, AttributeError) as error:  # a closed client has no scheduler
            raise self._lost() from error

    def _lost(self) -> RhythmtxError:
        return RhythmtxError(f"{self._address}: lost the Dask scheduler; run again to resume")
