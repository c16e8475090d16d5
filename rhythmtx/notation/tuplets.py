"""Finds the simplest complete tuplets that hold a voice's onsets and releases in one bar."""

import math
from collections.abc import Sequence

from rhythmtx.core.score import Tuplet
from rhythmtx.notation.grid import is_plain, odd_part
from rhythmtx.notation.spans import Span

_TIE_COST = 1.5  # against log2 of a tuplet's finest division
_LARGEST_ACROSS_BEATS = 7

_Choice = tuple[float, list[Tuplet]]


def find_tuplets(bar: Span, edges: Sequence[int], resolution: int) -> list[Tuplet]:
    """Tuplets in order, none nested. `edges` ascend from the first written tick to the last."""
    return _Search(edges, resolution).cover(bar)[1]


class _Search:
    def __init__(self, edges: Sequence[int], resolution: int) -> None:
        self.edges = edges
        self.resolution = resolution

    def cover(self, span: Span) -> _Choice:
        inner = self._inside(span)
        if all(is_plain(edge, self.resolution) for edge in inner):
            return 0.0, []
        if (
            span.length == self.resolution
            and inner == _sixths(span)
            and self._may_bracket(span, inner)
        ):
            return 1 + math.log2(6), [Tuplet(span.start, span.stop, 6, 4, flags=2)]
        if 8 * span.length <= self.resolution:
            return self._bracket(span, inner)
        children = span.children()
        divided = self._cover_each(children)
        cuts_fall_on_edges = all(child.start in inner for child in children[1:])
        if cuts_fall_on_edges or not self._may_bracket(span, inner):
            return divided
        return min(divided, self._bracket(span, inner), key=lambda choice: choice[0])

    def _cover_each(self, children: tuple[Span, ...]) -> _Choice:
        cost, tuplets = 0.0, []
        waiting = list(reversed(children))
        while waiting:
            span = waiting.pop()
            # Two neighbours among three or more may share one: quarter triplets in 3/4.
            if len(children) > 2 and waiting and waiting[-1].length == span.length:
                pair = Span(span.start, waiting[-1].stop, (span, waiting[-1]))
                inner = self._inside(pair)
                if inner and span.stop not in inner and self._may_bracket(pair, inner):
                    span = pair
                    waiting.pop()
            part_cost, found = self.cover(span)
            cost += part_cost + _TIE_COST * bool(waiting and span.stop not in self.edges)
            tuplets += found
        return cost, tuplets

    def _inside(self, span: Span) -> list[int]:
        return [edge for edge in self.edges if span.start < edge < span.stop]

    def _may_bracket(self, span: Span, inner: list[int]) -> bool:
        if span.start < self.edges[0] or span.stop > self.edges[-1]:
            return False
        if not span.parts:
            return True
        division = _division(span, inner)
        one_value = odd_part(span.length) // odd_part(self.resolution) in (1, 3)
        return one_value and division % 2 == 1 and division <= _LARGEST_ACROSS_BEATS

    def _bracket(self, span: Span, inner: list[int]) -> _Choice:
        division = _division(span, inner)
        actual = odd_part(division)
        normal = odd_part(span.length) // odd_part(self.resolution)
        while 2 * normal < actual:
            normal *= 2
        flags = round(math.log2(self.resolution * normal / span.length))
        return 1 + math.log2(division), [Tuplet(span.start, span.stop, actual, normal, flags)]


def _sixths(span: Span) -> list[float]:
    return [span.start + span.length * sixth / 6 for sixth in range(1, 6)]


def _division(span: Span, inner: list[int]) -> int:
    """The fewest equal parts of `span` whose borders include every inner edge."""
    return span.length // math.gcd(span.length, *(edge - span.start for edge in inner))
