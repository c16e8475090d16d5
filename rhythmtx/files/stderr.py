"""Keeps C libraries from printing. libmpg123, ALSA and JACK each report faults on their own."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_STDERR = 2


@contextmanager
def stderr_muted() -> Iterator[None]:
    """For the whole process, so keep the block short."""
    if sys.__stderr__ is None:  # started without one
        yield
        return
    sys.__stderr__.flush()
    kept, nowhere = os.dup(_STDERR), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, _STDERR)
        yield
    finally:
        os.dup2(kept, _STDERR)
        os.close(kept)
        os.close(nowhere)
