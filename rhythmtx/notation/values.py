"""Writes a voice's bar as note values, so that ties, dots and rests show the beat."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import pairwise, starmap

from rhythmtx.core.metre import Metre
from rhythmtx.core.score import Figure, Tuplet
from rhythmtx.notation.beams import add_beams
from rhythmtx.notation.grid import odd_part
from rhythmtx.notation.spans import Span, bar_span, even_parts
from rhythmtx.notation.tuplets import find_tuplets

_BREVE_FLAGS = -3


@lru_cache(maxsize=4096)  # music repeats its rhythms
def write_bar(
    metre: Metre, resolution: int, edges: tuple[int, ...], silent: tuple[bool, ...]
) -> tuple[tuple[Figure, ...], ...]:
    """The figures, to be tied, for each stretch between `edges` (ticks from the downbeat)."""
    bar = bar_span(metre, resolution)
    if silent == (True,) and edges == (bar.start, bar.stop):
        return ((Figure(0, bar.length, None),),)
    if math.gcd(*edges) % odd_part(resolution) == 0:
        spans = zip(silent, edges, edges[1:], strict=False)
        plain = list(starmap(_figures_outside_tuplets(metre, resolution), spans))
        return add_beams(plain, silent, metre, resolution)
    tuplets = find_tuplets(bar, edges, resolution)
    borders = sorted({border for tuplet in tuplets for border in (tuplet.start, tuplet.stop)})
    stretches = []
    for (start, stop), rest in zip(pairwise(edges), silent, strict=True):
        figures: list[Figure] = []
        for left, right in pairwise([start, *(at for at in borders if start < at < stop), stop]):
            tuplet = next((each for each in tuplets if each.start <= left < each.stop), None)
            figures += _figures(metre, resolution, tuplet, rest, left, right)
        stretches.append(figures)
    return add_beams(stretches, silent, metre, resolution)


@lru_cache(maxsize=64)
def _figures_outside_tuplets(
    metre: Metre, resolution: int
) -> Callable[[bool, int, int], tuple[Figure, ...]]:
    """With a cache of its own, which spares each look-up the hashing of the metre."""
    return lru_cache(maxsize=1024)(partial(_figures, metre, resolution, None))


@lru_cache(maxsize=4096)
def _figures(
    metre: Metre, resolution: int, tuplet: Tuplet | None, rest: bool, start: int, stop: int
) -> tuple[Figure, ...]:
    if tuplet:
        span = Span(tuplet.start, tuplet.stop, even_parts(tuplet.start, tuplet.stop, tuplet.actual))
    else:
        span = bar_span(metre, resolution)
    return tuple(_Writer(resolution, tuplet, rest).write(span, start, stop))


class _Writer:
    """Splits one note or rest, wholly inside or outside a tuplet, along the metrical tree."""

    def __init__(self, resolution: int, tuplet: Tuplet | None, rest: bool) -> None:
        self.resolution = resolution
        self.tuplet = tuplet
        self.rest = rest

    def write(self, span: Span, start: int, stop: int) -> Iterator[Figure]:
        if (start, stop) == span[:2] and (figure := self._figure(start, stop)):
            yield figure
            return
        children = span.children()
        while start < stop:
            first = next(at for at, child in enumerate(children) if start < child.stop)
            ends = [min(child.stop, stop) for child in children[first:] if child.start < stop]
            for last in range(first + len(ends) - 1, first, -1):
                end = ends[last - first]
                if (figure := self._figure(start, end)) and self._may_join(
                    span, first, last, figure
                ):
                    yield figure
                    break
            else:
                end = ends[0]
                yield from self.write(children[first], start, end)
            start = end

    def _figure(self, start: int, stop: int) -> Figure | None:
        """The one value, plain or dotted, of this length; None if there is none."""
        actual, normal = (self.tuplet.actual, self.tuplet.normal) if self.tuplet else (1, 1)
        written, quarter = (stop - start) * actual, self.resolution * normal
        for dots, (above, below) in enumerate(((written, quarter), (2 * written, 3 * quarter))):
            flags = below.bit_length() - above.bit_length()
            if odd_part(above) == odd_part(below) and flags >= _BREVE_FLAGS:
                return Figure(start, stop - start, flags, dots, self.tuplet)
        return None

    def _may_join(self, span: Span, first: int, last: int, figure: Figure) -> bool:
        """Whether one figure may reach from child `first` of `span` into child `last`."""
        children = span.children()
        left, right = children[first], children[last]
        lead, tail = figure.start - left.start, right.stop - figure.start - figure.length
        of_beats = bool(span.parts) and not self.tuplet
        if self.rest and of_beats:
            return False
        if not lead and not tail:
            return not (self.rest and span.dotted and first)
        if last > first + 1 or left.length != right.length or _is_compound(left, right):
            return False
        half = left.length / 2
        if self.rest:
            return span.length <= self.resolution and {lead, tail} == {0, half}
        if (lead, tail) == (half, 0) and len(children) == 3 and first:
            return span.dotted  # the second of a duplet; in 3/4 it would look like 6/8
        return lead in (0, half) and tail in (0, half)


def _is_compound(*spans: Span) -> bool:
    return any(span.dotted or _is_compound(*span.parts) for span in spans)
