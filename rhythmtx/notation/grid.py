"""Bars and beats in ticks."""

from bisect import bisect_right
from functools import lru_cache
from itertools import accumulate

from rhythmtx.core.metre import Metre, MetreChanges
from rhythmtx.core.score import Bar


def odd_part(number: int) -> int:
    return number // (number & -number)


def is_plain(ticks: int, resolution: int) -> bool:
    """Whether halving a quarter note again and again can reach this position: no tuplet needed."""
    return ticks % odd_part(resolution) == 0


@lru_cache(maxsize=256)
def beat_edges(metre: Metre, resolution: int) -> tuple[int, ...]:
    """Where a bar's beats begin, and where the last one ends."""
    return tuple(accumulate((int(beat * resolution) for beat in metre.beats), initial=0))


class BarGrid:
    """Finds the bar and the beat of any position, however far on."""

    def __init__(self, metres: MetreChanges, resolution: int) -> None:
        self.resolution = resolution
        self._metres = metres
        self._changes = [int(position * resolution) for position, _ in metres]
        self._edges = [beat_edges(metre, resolution) for _, metre in metres]

    def bar(self, position: int) -> tuple[int, int]:
        """Where the bar that holds `position` starts and stops."""
        return self._locate(position)[:2]

    def beat(self, position: int) -> tuple[int, int]:
        """Where the beat that holds `position` starts and stops."""
        start, stop, edges = self._locate(position)
        beat = bisect_right(edges, position - start)
        return start + edges[beat - 1], min(start + edges[beat], stop)

    def count_bars(self, end: int) -> int:
        stops = [*self._changes[1:], end]
        return sum(
            max(0, -((start - min(stop, end)) // edges[-1]))
            for start, stop, edges in zip(self._changes, stops, self._edges, strict=True)
        )

    def bars(self, first: int, end: int) -> list[Bar]:
        """The bars from position `first` to `end`. If `first` is no downbeat, a pickup opens."""
        bars: list[Bar] = []
        opening = self.bar(first)[0]
        number = int(first == opening)
        sections = zip(self._metres, self._changes, [*self._changes[1:], None], strict=True)
        for ((_, metre), start, stop), edges in zip(sections, self._edges, strict=True):
            until = end + edges[-1] if stop is None else stop
            for downbeat in range(max(start, opening), min(until, end), edges[-1]):
                span = max(downbeat, first), min(downbeat + edges[-1], until)
                bars.append(Bar(number + len(bars), downbeat, *span, metre))
        return bars

    def _locate(self, position: int) -> tuple[int, int, tuple[int, ...]]:
        section = bisect_right(self._changes, position)
        edges = self._edges[section - 1]
        start = position - (position - self._changes[section - 1]) % edges[-1]
        stop = start + edges[-1]
        if section < len(self._changes):
            stop = min(stop, self._changes[section])
        return start, stop, edges
