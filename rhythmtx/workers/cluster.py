"""Workers on a Dask cluster.

Each thread of a Dask worker keeps a worker process of ours, so time limits and crashes are
handled as they are on one machine. Dask itself reruns the jobs of a machine that is lost.
"""

import functools
import logging
import threading
import time
from concurrent.futures import CancelledError, Future
from typing import Any

from rhythmtx import __version__
from rhythmtx.errors import RhythmtxError
from rhythmtx.extras import import_extra
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.process import Worker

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
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report what went wrong
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise RhythmtxError(f"{address}: cannot reach a Dask scheduler: {error}") from error
        self._executor = self._client.get_executor(pure=False)
        self._counted = time.monotonic()
        self._threads = self._count_threads()
        if not self._threads:
            logging.getLogger("rhythmtx").warning("%s: waiting for a Dask worker", address)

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
        self._executor.submit(task).add_done_callback(functools.partial(self._settle, outcome))
        return outcome

    def close(self) -> None:
        self._client.close()

    def _settle(self, outcome: "Future[Any]", done: "Future[Any]") -> None:
        try:
            outcome.set_result(done.result())
        except (CancelledError, OSError):
            outcome.set_exception(self._lost())
        except Exception as error:
            outcome.set_result(Failure(f"Dask gave up: {' '.join(str(error).split())}"))

    def _count_threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except (OSError, AttributeError) as error:  # a closed client has no scheduler
            raise self._lost() from error

    def _lost(self) -> RhythmtxError:
        return RhythmtxError(f"{self._address}: lost the Dask scheduler; run again to resume")
