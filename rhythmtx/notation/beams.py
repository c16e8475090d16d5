"""Beams that show the beat."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, islice

from rhythmtx.core.metre import Metre
from rhythmtx.core.score import Figure
from rhythmtx.notation.grid import beat_edges

_MOST_BEAMS = 8  # MusicXML's limit
_EIGHTHS_ON_ONE_BEAM = {Metre(4, 4): 4, Metre(2, 2): 4, Metre(3, 2): 4, Metre(3, 4): 6}


def add_beams(
    stretches: Sequence[Sequence[Figure]], silent: tuple[bool, ...], metre: Metre, resolution: int
) -> tuple[tuple[Figure, ...], ...]:
    """The same figures, beamed by the beat. A rest or a longer note breaks a beam."""
    figures = list(chain.from_iterable(stretches))
    rests = [rest for own, rest in zip(stretches, silent, strict=True) for _ in own]
    short = {
        figure.start: figure.length
        for figure, rest in zip(figures, rests, strict=True)
        if not rest and (figure.flags or 0) > 0
    }
    edges = _group_edges(short, metre, resolution)
    beamed: list[Figure] = []
    first = 0
    for at, figure in enumerate(figures, 1):
        stop = figure.start + figure.length
        if (
            figure.start in short
            and stop in short
            and stop < edges[bisect_right(edges, figure.start)]
        ):
            continue
        beamed += _beamed(tuple(figures[first:at]))
        first = at
    if len(beamed) == len(stretches):
        return tuple(zip(beamed))
    left = iter(beamed)
    return tuple(tuple(islice(left, len(own))) for own in stretches)


def _group_edges(short: dict[int, int], metre: Metre, resolution: int) -> list[int]:
    """The beats; but long beats go by the quarter, and a full run of eighths stays together."""
    beats = beat_edges(metre, resolution)
    edges = set(beats)
    if metre.denominator <= 4:
        edges.update(range(0, beats[-1], resolution))
    count, eighth = _EIGHTHS_ON_ONE_BEAM.get(metre), resolution // 2
    for start in range(0, beats[-1], count * eighth) if count else ():
        run = range(start, start + (count or 0) * eighth, eighth)
        if short.get(start) == eighth and all(short.get(at) == eighth for at in run):
            edges.difference_update(run[1:])
    return sorted(edges)


@lru_cache(maxsize=4096)
def _beamed(run: tuple[Figure, ...]) -> tuple[Figure, ...]:
    beams = beam_run(run)
    return tuple(Figure(*figure[:-1], own) for figure, own in zip(run, beams, strict=True))


def beam_run(run: Sequence[Figure]) -> list[tuple[str, ...]]:
    """The beams of each figure among neighbours that share the outermost one."""
    if len(run) == 1:
        return [()]
    flags = [0, *(min(figure.flags or 0, _MOST_BEAMS) for figure in run), 0]
    beams = []
    for at, figure in enumerate(run, 1):
        # A lone short note's stub points to the dotted note that it completes.
        opens = at == 1 or (at < len(run) and figure.start % (2 * figure.length or 1) == 0)
        words = {
            (False, False): "forward hook" if opens else "backward hook",
            (False, True): "begin",
            (True, True): "continue",
            (True, False): "end",
        }
        levels = range(flags[at])
        beams.append(tuple(words[flags[at - 1] > level, flags[at + 1] > level] for level in levels))
    return beams
