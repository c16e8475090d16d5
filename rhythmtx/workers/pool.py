"""Share jobs among warm workers, on this machine or on a Dask cluster."""

import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, Self

from rhythmtx.core.errors import SettingError
from rhythmtx.workers.failure import Failure, Job, Result, attempt
from rhythmtx.workers.process import Worker

_SECONDS_BETWEEN_CHECKS = 0.5
_JOBS_AHEAD = 4  # for each worker: enough that none waits while a result is being written


class _Backend(Protocol):
    @property
    def width(self) -> int: ...

    def submit(self, call: tuple[Any, Any], time_limit: float | None) -> "Future[Any]": ...

    def check(self) -> None:
        """Raise if no job can be expected to finish."""

    def close(self) -> None: ...


class _ThisMachine:
    """A thread for each worker process."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._threads = ThreadPoolExecutor(width)
        self._workers = [Worker() for _ in range(width)]
        self._unclaimed = list(self._workers)
        self._own = threading.local()

    def submit(self, call: tuple[Any, Any], time_limit: float | None) -> "Future[Any]":
        return self._threads.submit(self._run, call, time_limit)

    def _run(self, call: tuple[Any, Any], time_limit: float | None) -> Any:
        if not hasattr(self._own, "worker"):
            self._own.worker = self._unclaimed.pop()
        return self._own.worker.run(call, time_limit)

    def check(self) -> None:
        """A worker that dies here is replaced at once."""

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.dismiss()
        self._threads.shutdown()
        for worker in self._workers:
            worker.close()


class Pool:
    """A context manager whose workers start when needed and stay warm until it closes.

    Functions must be importable, and jobs and results picklable. A job that raises, crashes or
    outlasts `time_limit` seconds gives a `Failure`. With one job at a time, no limit and no
    scheduler, the work is done in this process.
    """

    def __init__(
        self, jobs: int | None = None, time_limit: float | None = None, scheduler: str | None = None
    ) -> None:
        if jobs is not None and jobs < 1:
            raise SettingError(f"jobs must be at least 1, not {jobs}")
        if time_limit is not None and not time_limit > 0:
            raise SettingError(f"the time limit must be over 0 seconds, not {time_limit}")
        self.jobs = jobs or usable_cores()
        self._time_limit = time_limit
        self._backend: _Backend | None = None
        if scheduler is not None:
            from rhythmtx.workers.cluster import Cluster

            self._backend = Cluster(scheduler)
        elif self.jobs > 1 or time_limit is not None:
            self._backend = _ThisMachine(self.jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._backend:
            self._backend.close()

    def map(
        self, function: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[Result | Failure]:
        """Results in the jobs' order."""
        early: dict[int, Result | Failure] = {}
        due = 0
        for index, result in self.as_finished(function, enumerate(jobs)):
            early[index] = result
            while due in early:
                yield early.pop(due)
                due += 1

    def as_finished(
        self, function: Callable[[Job], Result], tagged_jobs: Iterable[tuple[Any, Job | None]]
    ) -> Iterator[tuple[Any, Any]]:
        """(tag, result) for each (tag, job), as they finish. Only a few jobs are drawn ahead.

        A job of None needs no work, and comes straight back with a result of None.
        """
        finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        tags: dict[Future[Any], Any] = {}

        def collect() -> tuple[Any, Any]:
            assert self._backend
            while True:
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
                except queue.Empty:
                    self._backend.check()
                else:
                    return tags.pop(future), future.result()

        for tag, job in tagged_jobs:
            if job is None:
                yield tag, None
            elif self._backend is None:
                yield tag, attempt(function, job)
            else:
                future = self._backend.submit((function, job), self._time_limit)
                tags[future] = tag
                future.add_done_callback(finished.put)
            while tags and (not finished.empty() or len(tags) >= self._window):
                yield collect()
        while tags:
            yield collect()

    @property
    def _window(self) -> int:
        return _JOBS_AHEAD * (self._backend.width if self._backend else 1)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
