"""Runs of neighbours that belong together."""

import numpy as np

from rhythmtx.core.arrays import Bools, Ints


def linked_runs(linked: Bools) -> Ints:
    """(runs, 2): the first and last item of each. `linked` (items - 1,) joins each to the next."""
    return np.flatnonzero(np.diff(linked, prepend=False, append=False)).reshape(-1, 2)
