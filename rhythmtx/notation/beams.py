"""Beams that show the beat."""

from bisect import bisect_right
from itertools import groupby

from rhythmtx.core.metre import Metre
from rhythmtx.core.score import Figure
from rhythmtx.notation.grid import beat_edges

_MOST_BEAMS = 8  # MusicXML's limit
_EIGHTHS_ON_ONE_BEAM = {Metre(4, 4): 4, Metre(2, 2): 4, Metre(3, 2): 4, Metre(3, 4): 6}


def add_beams(
    stretches: list[list[Figure]], silent: tuple[bool, ...], metre: Metre, resolution: int
) -> tuple[tuple[Figure, ...], ...]:
    """The same figures, beamed by the beat. A rest or a longer note breaks a beam."""
    short = [
        figure
        for figures, rest in zip(stretches, silent, strict=True)
        for figure in figures
        if not rest and (figure.flags or 0) > 0
    ]
    edges = _group_edges(short, metre, resolution)
    beams: dict[int, tuple[str, ...]] = {}
    for _, group in groupby(short, key=lambda figure: bisect_right(edges, figure.start)):
        runs: list[list[Figure]] = []
        for figure in group:
            if runs and runs[-1][-1].start + runs[-1][-1].length == figure.start:
                runs[-1].append(figure)
            else:
                runs.append([figure])
        for run in runs:
            beams.update(zip((figure.start for figure in run), beam_run(run), strict=True))
    return tuple(
        tuple(Figure(*figure[:-1], beams.get(figure.start, ())) for figure in figures)
        for figures in stretches
    )


def _group_edges(short: list[Figure], metre: Metre, resolution: int) -> list[int]:
    """The beats; but long beats go by the quarter, and a full run of eighths stays together."""
    beats = beat_edges(metre, resolution)
    edges = set(beats)
    if metre.denominator <= 4:
        edges.update(range(0, beats[-1], resolution))
    if count := _EIGHTHS_ON_ONE_BEAM.get(metre):
        eighth = resolution // 2
        eighths = {figure.start for figure in short if figure.length == eighth}
        for start in range(0, beats[-1], count * eighth):
            run = range(start, start + count * eighth, eighth)
            if eighths.issuperset(run):
                edges.difference_update(run[1:])
    return sorted(edges)


def beam_run(run: list[Figure]) -> list[tuple[str, ...]]:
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
