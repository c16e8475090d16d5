"""Run a function over many jobs, so that no job's hang or crash can stop the others."""

DEFAULT_TIME_LIMIT = 600.0
"""Seconds for one file of a corpus."""

GARBAGE_THRESHOLD = 50_000
"""New objects between searches for garbage. numba and mido make many, and few are garbage."""

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""The environment of a worker. The cores are already shared out by process."""


def keep_freed_memory() -> None:
    """Freeing one large block stops glibc from giving back, and faulting in again, every array."""
    bytes(24 << 20)
