"""Which rests are printed, and which empty bars are joined."""

from bisect import bisect_right
from itertools import groupby

from rhythmtx.core.score import Bar, Part, Score, Voice
from rhythmtx.notation.grid import beat_edges

_FEWEST_JOINED = 2  # bars


def hide_spare_rests(part: Part, bars: list[Bar], resolution: int) -> None:
    """A staff's first voice shows all its rests; another, those inside a beat in which it plays."""
    for bar, voices in zip(bars, part.voices, strict=True):
        if len(voices) == len(part.clefs):
            continue
        edges = beat_edges(bar.metre, resolution)
        for _, group in groupby(voices, key=lambda voice: voice.staff):
            staff = list(group)
            if len(staff) == 1:
                continue
            first = next((voice for voice in staff if _sounds(voice)), staff[0])
            for voice in staff:
                if voice is not first:
                    _hide(voice, edges)


def _hide(voice: Voice, beats: tuple[int, ...]) -> None:
    """Keep the rests of a tuplet, and those that delay a note beyond the start of its beat."""
    needed_from = beats[-1]
    for event in reversed(voice.events):
        figure = event.figure
        if event.heads:
            needed_from = beats[bisect_right(beats, figure.start) - 1]
        else:
            delays = needed_from < figure.start + figure.length <= beats[-1]
            event.hidden = not (figure.tuplet or delays)


def multi_rests(score: Score) -> dict[int, int]:
    """Index of a bar: how many bars all parts rest from there, with nothing printed among them."""
    stops = [bar.stop for bar in score.bars]
    silent = list(range(len(stops)))
    for part in score.parts:
        silent = [at for at in silent if not any(map(_sounds, part.voices[at]))]
    silent = [
        at
        for at in silent
        if stops[at] - score.bars[at].start == score.bars[at].metre.bar * score.resolution
    ]
    marked = [each for part in score.parts for each in part.directions] if silent else []
    runs: dict[int, int] = {}
    first = -1
    for at in silent:
        start = score.bars[at].start
        ticks = [each.tick for each in marked if start <= each.tick - each.closes < stops[at]]
        if any(tick > start for tick in ticks):
            continue
        if first + runs.get(first, 0) != at or ticks or _changes(score, at):
            first = at
        runs[first] = runs.get(first, 0) + 1
    return {at: count for at, count in runs.items() if count >= _FEWEST_JOINED}


def _sounds(voice: Voice) -> bool:
    return bool(voice.events[0].heads) or voice.sounds


def _changes(score: Score, at: int) -> bool:
    """Whether a bar opens with a new tempo, key, metre or clef."""
    return (
        at in score.tempos
        or score.keys[at] != score.keys[at - 1]
        or score.bars[at].metre != score.bars[at - 1].metre
        or any(clefs[at] is not clefs[at - 1] for part in score.parts for clefs in part.clefs)
    )
