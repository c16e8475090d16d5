"""Runs notation's slow steps a stretch of bars at a time, and keeps them for the next score."""

import hashlib
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhythmtx.inference.runs import run_edges
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse

Step = Callable[..., NDArray[Any]]
"""From ordered notes, a pulse and further arguments to (..., notes). It reads nothing else."""

_SCORES_KEPT = 4
_LONG = 8000  # notes, from which a part or staff is taken in stretches
_FEWEST_BARS, _MOST_STRETCHES = 128, 32
_CONTEXT = 48  # positions on each side of a stretch; the networks learned from windows of 64 notes


class Memo:
    """For one take that is corrected again and again. Its scores are the same without one."""

    def __init__(self) -> None:
        self._results: list[dict[bytes, NDArray[Any]]] = [{}]  # of each score, the latest first

    def begin_score(self) -> None:
        self._results = [{}, *self._results][:_SCORES_KEPT]

    def recall(self, step: Step, notes: Played, pulse: Pulse, *arguments: object) -> NDArray[Any]:
        """`arguments` are arrays or numbers. Which notes they are in the take does not matter."""
        digest = hashlib.sha1(step.__qualname__.encode(), usedforsecurity=False)
        for each in map(np.asarray, (*notes.columns, *pulse.columns, *arguments)):
            digest.update(f"{each.dtype.char}{each.shape}".encode() + each.tobytes())
        key = digest.digest()
        known = [results[key] for results in self._results if key in results]
        self._results[0][key] = known[0] if known else step(notes, pulse, *arguments)
        return self._results[0][key]


def by_stretch(
    step: Step,
    notes: Played,
    pulse: Pulse,
    arguments: Callable[[slice], tuple[object, ...]],
    memo: Memo | None,
) -> NDArray[Any]:
    """The step's result for all of the notes. `arguments` gives those for some of them."""
    results = []
    for heard, kept in _stretches(notes, pulse):
        own, given = notes if heard == slice(None) else notes.keep(heard), arguments(heard)
        result = memo.recall(step, own, pulse, *given) if memo else step(own, pulse, *given)
        results.append(result[..., kept])
    return np.concatenate(results, axis=-1)


def _stretches(notes: Played, pulse: Pulse) -> Iterator[tuple[slice, slice]]:
    """Each one's notes with their context, and its own among those.

    They begin at fixed bars, so that a note more or less changes only the one that holds it.
    """
    if len(notes) < _LONG:
        yield slice(None), slice(None)
        return
    bars = max(_FEWEST_BARS, 1 << (len(pulse.bars) // _MOST_STRETCHES).bit_length())
    edges = notes.edges.tolist()
    for first, stop in pairwise(run_edges(pulse.bar_of(notes.positions) // bars).tolist()):
        since, until = edges[max(first - _CONTEXT, 0)], edges[min(stop + _CONTEXT, len(edges) - 1)]
        yield slice(since, until), slice(edges[first] - since, edges[stop] - since)
