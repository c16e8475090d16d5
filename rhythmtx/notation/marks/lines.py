"""A part's voices, each read through from the first bar to the last."""

from typing import NamedTuple

from rhythmtx.core.score import Bar, Event, Part


class Line(NamedTuple):
    """The notes and chords of one voice. A tied one is listed once, and a grace note not at all."""

    staff: int
    number: int
    starts: list[int]  # ticks
    stops: list[int]
    events: list[Event]  # where each is struck
    last_events: list[Event]  # where each ends: the same, unless it is tied
    tops: list[int]  # the highest note struck, as an index into the performance


def read_lines(part: Part, bars: list[Bar]) -> list[Line]:
    """By staff, and then by voice."""
    lines: dict[tuple[int, int], Line] = {}
    for bar, voices in zip(bars, part.voices, strict=True):
        for staff, number, written in voices:
            if (staff, number) not in lines:
                lines[staff, number] = Line(staff, number, [], [], [], [], [])
            _, _, starts, stops, events, last_events, tops = lines[staff, number]
            for event in written:
                heads, figure = event.heads, event.figure
                if not heads or not figure.length:
                    continue
                start = bar.downbeat + figure.start
                top = heads[-1]
                if top.tied_from:
                    top = next((head for head in reversed(heads) if not head.tied_from), top)
                if top.tied_from:
                    stops[-1], last_events[-1] = start + figure.length, event
                else:
                    starts.append(start)
                    stops.append(start + figure.length)
                    events.append(event)
                    last_events.append(event)
                    tops.append(top.note)
    return [lines[key] for key in sorted(lines) if lines[key].events]
