"""The metrical tree: a bar divides into beats, and a beat into halves or thirds."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rhythmtx.core.metre import Metre
from rhythmtx.notation.grid import beat_edges, odd_part


class Span(NamedTuple):
    """A stretch of a bar, in ticks from its downbeat."""

    start: int
    stop: int
    parts: tuple["Span", ...] = ()  # given for spans of several beats, and for tuplets
    dotted: bool = False  # divides in three

    @property
    def length(self) -> int:
        return self.stop - self.start

    def children(self) -> tuple["Span", ...]:
        return self.parts or even_parts(self.start, self.stop, 3 if self.dotted else 2)


def even_parts(start: int, stop: int, count: int) -> tuple[Span, ...]:
    step = (stop - start) // count
    return tuple(Span(edge, edge + step) for edge in range(start, stop, step))


@lru_cache(maxsize=256)
def bar_span(metre: Metre, resolution: int) -> Span:
    beats = tuple(
        Span(start, stop, dotted=odd_part(stop - start) == 3 * odd_part(resolution))
        for start, stop in pairwise(beat_edges(metre, resolution))
    )
    return _group(beats)


def _group(beats: tuple[Span, ...]) -> Span:
    """Four or eight equal beats fall into halves; any other count has no fixed grouping."""
    if len(beats) == 1:
        return beats[0]
    if len(beats) in (4, 8) and beats[0].length == beats[-1].length:
        half = len(beats) // 2
        beats = (_group(beats[:half]), _group(beats[half:]))
    return Span(beats[0].start, beats[-1].stop, beats)
