"""How much of a tuplet is printed."""

from itertools import groupby
from operator import attrgetter

from rhythmtx.core.score import Event, Part

_TUPLET = attrgetter("figure.tuplet")


def thin_tuplets(part: Part) -> None:
    """A beam serves as the bracket. After a whole bar of tuplets, the like need no number."""
    before: dict[tuple[int, int], tuple[int, int]] = {}
    for voices in part.voices:
        now = {}
        for staff, number, events in voices:
            if not any(map(_TUPLET, events)):
                continue
            written = (event for event in events if event.figure.length)
            groups = [list(group) for _, group in groupby(written, key=_TUPLET)]
            for group in groups:
                group[0].bracketed = not _is_one_beam(group)
            shapes = {(len(group), event.figure.length) for group in groups for event in group}
            if len(shapes) == 1 and not any(group[0].bracketed for group in groups):
                now[staff, number] = shapes.pop()
                for group in groups:
                    group[0].numbered = before.get((staff, number)) != now[staff, number]
        before = now


def _is_one_beam(group: list[Event]) -> bool:
    outermost = [event.figure.beams[:1] for event in group]
    whole = [("begin",), *[("continue",)] * (len(group) - 2), ("end",)]
    return group[0].figure.tuplet is not None and outermost == whole
