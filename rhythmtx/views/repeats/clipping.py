"""The events of a bar, or of part of one, cut loose from the music beyond a repeat sign."""

from itertools import groupby

from rhythmtx.core.score import Bar, Event, Score, Voice
from rhythmtx.notation.beams import add_beams
from rhythmtx.notation.values import write_bar
from rhythmtx.views.events import copy_event


def clip(score: Score, voices: list[Voice], bar: Bar, section: range) -> list[Voice]:
    """Copies of the events from `bar.start` to `bar.stop`. No tie leaves the ticks of `section`."""
    clipped = [
        voice._replace(events=_events(score, voice.events, bar, section)) for voice in voices
    ]
    kept = []
    for _, staff in groupby(clipped, key=lambda voice: voice.staff):
        first, *others = staff
        sounding = [voice for voice in others if voice.sounds]
        for event in () if sounding else first.events:
            event.hidden = False
        kept += [first, *sounding]
    return kept


def _events(score: Score, events: list[Event], bar: Bar, section: range) -> list[Event]:
    first, last = bar.start - bar.downbeat, bar.stop - bar.downbeat
    kept, changed = [], False
    for original in events:
        start, length = original.figure[:2]
        if start >= last or (start < first and start + length <= first):
            changed = True
            continue
        event = copy_event(original)
        event.heads = [head for head in event.heads if score.notes[head.note].start in section]
        if original.heads and not event.heads:
            event, changed = Event(event.figure, []), True
        if length and bar.downbeat + start + length >= section.stop:
            for head in event.heads:
                head.tied_on = False
        if start < first or start + length > last:  # never a slash
            kept += _rewritten(score, event, bar, max(start, first), min(start + length, last))
            changed = True
        else:
            kept.append(event)
    return _beamed(score, _with_rests_joined(score, kept, bar), bar) if changed else kept


def _rewritten(score: Score, event: Event, bar: Bar, start: int, stop: int) -> list[Event]:
    """The event with another length, tied where no one value has it."""
    silent = not event.heads
    (figures,) = write_bar(bar.metre, score.resolution, (start, stop), (silent,))
    pieces = [event]
    event.figure = figures[0]
    for figure in figures[1:]:
        piece = Event(figure, copy_event(pieces[-1]).heads, hidden=event.hidden)
        for before, after in zip(pieces[-1].heads, piece.heads, strict=True):
            before.tied_on = after.tied_from = True
        pieces.append(piece)
    return pieces


def _with_rests_joined(score: Score, events: list[Event], bar: Bar) -> list[Event]:
    def plain_rest(event: Event) -> tuple[bool, bool]:
        return not (
            event.heads or event.slash or event.fermata or event.figure.tuplet
        ), event.hidden

    joined = []
    for (rests, _), group in groupby(events, key=plain_rest):
        run = list(group)
        if rests:
            run = _rewritten(score, run[0], bar, run[0].figure.start, sum(run[-1].figure[:2]))
        joined += run
    return joined


def _beamed(score: Score, events: list[Event], bar: Bar) -> list[Event]:
    timed = [event for event in events if event.figure.length]
    silent = tuple(not (event.heads or event.slash) for event in timed)
    beamed = add_beams([[event.figure] for event in timed], silent, bar.metre, score.resolution)
    for event, (figure,) in zip(timed, beamed, strict=True):
        event.figure = figure
    return events
