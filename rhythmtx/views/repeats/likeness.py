"""When two stretches of music may share one notation."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from rhythmtx.core.score import Score, Sign

NO_NOTE = -1
_GRACE, _PLAIN, _WITHIN_ORNAMENT, _SLASH = "grace", "", "within", "slash"


class Strike(NamedTuple):
    """A note as a reader tells it from others. Its first four fields must return exactly."""

    tick: int
    part: int
    kind: str  # one of the four above, or an ornament's sign
    pitch: int
    length: int  # 0 where it means nothing, as for a drum
    note: int


def strikes_of(score: Score) -> list[Strike]:
    """In order. However often a trill strikes a pitch, it has it once."""
    drums = [part.instrument.drums for part in score.parts]
    unwritten = score.accompaniment | score.stand_ins.keys()
    strikes = []
    within: dict[tuple[int, int, str, int], Strike] = {}
    for index, note in enumerate(score.notes):
        if index in unwritten:
            continue
        if note.main is None or note.main == index:
            sign = _PLAIN if note.sign in (None, Sign.BOUNCE) else str(note.sign)
            kind, length = sign if note.length else _GRACE, 0 if drums[note.part] else note.length
            strikes.append(Strike(note.start, note.part, kind, note.pitch, length, index))
        elif note.sign is not Sign.BOUNCE:
            place = score.notes[note.main].start, note.part, _WITHIN_ORNAMENT, note.pitch
            within.setdefault(place, Strike(*place, 0, index))
    strikes += within.values()
    if score.accompaniment:
        strikes += _slashes(score)
    # Grace notes share a tick, and stay in the order of their playing.
    strikes.sort(key=lambda each: (each[:3], each.kind != _GRACE and each.pitch))
    return strikes


def _slashes(score: Score) -> Iterator[Strike]:
    for index, part in enumerate(score.parts):
        for bar, voices in zip(score.bars, part.voices, strict=True):
            for event in (event for voice in voices for event in voice.events if event.slash):
                if not event.tied_from:
                    tick, kind = bar.downbeat + event.figure.start, _SLASH + event.slash
                    yield Strike(tick, index, kind, 0, event.figure.length, NO_NOTE)


def between(strikes: list[Strike], edges: list[int]) -> list[list[Strike]]:
    """The strikes from each tick of `edges` to the next."""
    firsts = [bisect_left(strikes, edge, key=itemgetter(0)) for edge in edges]
    return [strikes[first:stop] for first, stop in pairwise(firsts)]


def outline(strikes: list[Strike], origin: int) -> Hashable:
    """What must be the same in two stretches, with ticks counted from `origin`."""
    return tuple([(tick - origin, part, kind, pitch) for tick, part, kind, pitch, _, _ in strikes])


class Likeness:
    """Compares stretches that have one outline."""

    def __init__(self, score: Score, corrected: Collection[int]) -> None:
        self._quarter = score.resolution
        self._corrected = frozenset(corrected)
        self._looks: dict[int, set[Hashable]] = defaultdict(set)
        for part in score.parts if corrected else ():
            for voice in (voice for voices in part.voices for voice in voices):
                for head in (head for event in voice.events for head in event.heads):
                    length = score.notes[head.note].length
                    self._looks[head.note].add((length, voice.staff, head.spelling, head.string))

    def may_stand_for(self, printed: list[Strike], later: list[Strike]) -> bool:
        """Lengths may differ by a quarter note, or by a third of the longer."""
        for one, other in zip(printed, later, strict=True):
            apart = abs(one.length - other.length)
            if apart > self._quarter and 3 * apart > max(one.length, other.length):
                return False
            if other.note in self._corrected and self._looks[one.note] != self._looks[other.note]:
                return False
        return True
