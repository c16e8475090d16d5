"""What the printed events of a section take over from its later passes, and what they lose."""

from collections.abc import Sequence

from rhythmtx.core.score import Bar, Event, Part, Score, Syllable, Voice
from rhythmtx.views.repeats.marks import Stretch

_ENDED = {"begin": "single", "middle": "end"}


class LaterPasses:
    """One part's syllables and fermatas, in played order."""

    def __init__(self, score: Score, part: Part) -> None:
        self._syllables: dict[int, tuple[Syllable, ...]] = {}  # by note
        self._fermatas: set[tuple[int, int]] = set()  # staff and tick
        for bar, voices in zip(score.bars, part.voices, strict=True):
            for voice in voices:
                for event in voice.events:
                    if event.syllables and event.heads:
                        self._syllables[event.heads[-1].note] = event.syllables
                    if event.fermata:
                        self._fermatas.add((voice.staff, bar.downbeat + event.figure.start))

    def add_to(
        self, bars: list[tuple[Bar, list[Voice]]], stretch: Stretch, twins: dict[int, list[int]]
    ) -> None:
        """A fermata of any pass is printed, and other words become further verses."""
        shifts = [start - stretch.ticks.start for start in stretch.passes[1:]]
        struck = []
        for bar, voices in bars if shifts else ():
            for staff, _, events in voices:
                for event in events:
                    tick = bar.downbeat + event.figure.start
                    if event.figure.length and not event.hidden:
                        event.fermata |= any((staff, tick + by) in self._fermatas for by in shifts)
                    if any(not (head.tied_from or head.string) for head in event.heads):
                        struck.append(event)
        if self._syllables and struck:
            self._add_verses(struck, twins, len(shifts))

    def _add_verses(self, events: list[Event], twins: dict[int, list[int]], count: int) -> None:
        def sung(event: Event, later: int) -> tuple[Syllable, ...]:
            notes = (
                twins[h.note][later] for h in event.heads if h.note in twins and not h.tied_from
            )
            return next(filter(None, map(self._syllables.get, notes)), ())

        first = tuple(event.syllables for event in events)
        others = (tuple(sung(event, later) for event in events) for later in range(count))
        lines = 0
        for event in events:
            event.syllables = ()
        for words in dict.fromkeys([first, *others]):
            for event, own in zip(events, _closed(words) if lines else words, strict=True):
                event.syllables += tuple(each._replace(verse=lines + each.verse) for each in own)
            lines += 1 + max((each.verse for own in words for each in own), default=0)


def _closed(words: Sequence[tuple[Syllable, ...]]) -> list[tuple[Syllable, ...]]:
    """A later verse stops with its section, so its last hyphen or line must not run on."""
    closed = list(words)
    for at in [at for at, own in enumerate(words) if own][-1:]:
        closed[at] = tuple(
            Syllable(text + "-" * (place in _ENDED), _ENDED.get(place, place), verse=verse)
            for text, place, _, verse in words[at]
        )
    return closed


def drop_broken_slurs(voices: list[Voice]) -> None:
    """Those that begin or end beyond these voices, which are in order of their bars."""
    opened: dict[tuple[int, int], Event] = {}
    for staff, number, events in voices:
        for event in events:
            if event.closes_slur and not opened.pop((staff, number), None):
                event.closes_slur = False
            if event.opens_slur:
                opened[staff, number] = event
    for event in opened.values():
        event.opens_slur = False
