"""Keeps a correction of single notes to its own bars.

Notation pools evidence over the whole piece, so one note more or less can tip a close decision
anywhere. The other bars are therefore taken from the score without the correction.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from operator import attrgetter

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.score import Event, Head, Part, Score, Voice
from rhythmtx.notation.accidentals import mark_accidentals
from rhythmtx.notation.voices import VOICES

_OF_EVENT, _OF_HEAD = (attrgetter(*(each.name for each in fields(kind))) for kind in (Event, Head))


def confine(before: Score, after: Score, kept: Ints, named: Iterable[int]) -> Score:
    """`after` in the bars of the notes that were dropped, moved or `named`, and else `before`.

    `kept` has each of `after`'s notes as an index into `before`'s; `named` are `after`'s. A
    correction that changes the bars or the staves themselves cannot be confined.
    """
    if _outline(before) != _outline(after):
        return after
    earlier = [before.notes[note] for note in kept.tolist()]
    index = np.full(len(before.notes), -1)
    index[kept] = range(len(kept))
    renumbered: list[int] = index.tolist()
    # Where it stands, whether it is a grace note, and which sign it belongs to.
    changed = [
        at
        for at, (old, new) in enumerate(zip(earlier, after.notes, strict=True))
        if old.start != new.start
        or (not old.length) != (not new.length)
        or old.sign is not new.sign
        or (old.main is not None and renumbered[old.main] != new.main)
    ]
    changed += named
    first = after.bars[0].number
    free: list[set[int]] = [set() for _ in after.parts]
    for note in [*(index < 0).nonzero()[0].tolist(), *kept[changed].tolist()]:
        free[before.notes[note].part].add(int(before.bar_numbers[note]) - first)
    for note in changed:
        free[after.notes[note].part].add(int(after.bar_numbers[note]) - first)

    parts = []
    for old, new, own in zip(before.parts, after.parts, free, strict=True):
        if old.sung or new.sung:  # a dropped note's syllable goes to its neighbour
            pairs = enumerate(zip(old.voices, new.voices, strict=True))
            own.update(at for at, pair in pairs if _words(pair[0]) != _words(pair[1]))
        _follow_ties(own, (before, old, renumbered), (after, new, range(len(kept))))
        parts.append(_joined(old, new, own, renumbered, before))
    notes = [
        new
        if bar - first in free[new.part]
        else old
        if old.main is None
        else old._replace(main=new.main)
        for old, new, bar in zip(earlier, after.notes, after.bar_numbers.tolist(), strict=True)
    ]
    return replace(after, parts=parts, notes=notes, keys=before.keys, tempos=before.tempos)


def _outline(score: Score) -> object:
    staves = [(part.instrument, len(part.clefs)) for part in score.parts]
    return score.resolution, score.bars, staves


def _words(voices: list[Voice]) -> list[object]:
    return [event.syllables for voice in voices for event in voice.events if event.syllables]


def _follow_ties(free: set[int], *scores: tuple[Score, Part, Sequence[int]]) -> None:
    """Frees each bar that the two scores tie to a free one in different ways."""

    def ties_into(bar: int) -> list[set[object]]:
        return [
            {
                (index[head.note], voice[:2], head.spelling, score.notes[head.note].length)
                for voice in part.voices[bar]
                for head in next(event for event in voice.events if event.figure.length).heads
                if head.tied_from
            }
            for score, part, index in scores
        ]

    waiting = list(free)
    while waiting:
        bar = waiting.pop()
        for other in {bar - 1, bar + 1} - free - {-1, len(scores[0][0].bars)}:
            old, new = ties_into(max(bar, other))
            if old != new:
                free.add(other)
                waiting.append(other)


def _joined(old: Part, new: Part, free: set[int], index: list[int], before: Score) -> Part:
    """What stands beside the staves belongs to positions rather than notes, so all of it stays."""
    voices = [
        _copied(new.voices[at], range(len(index))) if at in free else _copied(own, index)
        for at, own in enumerate(old.voices)
    ]
    for staff in range(len(old.clefs)) if free else ():
        _carry_slurs(old.voices, voices, staff, free)
        for at in sorted(free) if not old.instrument.drums else ():
            for _, event in _events(voices, range(at, min(at + 2, len(voices))), staff):
                for head in event.heads:
                    head.accidental = False
            around = slice(max(at - 1, 0), at + 2)
            mark_accidentals(voices[around], before.keys[around], staff)
    return replace(new, voices=voices, clefs=old.clefs, directions=list(old.directions))


def _copied(voices: list[Voice], index: Sequence[int]) -> list[Voice]:
    copies = [Voice(s, n, [Event(*_OF_EVENT(each)) for each in events]) for s, n, events in voices]
    for voice in copies:
        for event in voice.events:
            event.heads = [Head(index[head.note], *_OF_HEAD(head)[1:]) for head in event.heads]
    return copies


def _events(
    bars: list[list[Voice]], among: Iterable[int], staff: int, voices: int = VOICES
) -> Iterator[tuple[tuple[int, int], Event]]:
    """Those of a staff's first few voices, each with its bar and its place in that."""
    for at in among:
        for voice in bars[at]:
            if voice.staff == staff and voice.number < voices:
                yield from (((at, event.figure.start), event) for event in voice.events)


def _carry_slurs(
    old: list[list[Voice]], new: list[list[Voice]], staff: int, free: set[int]
) -> None:
    """The free bars have the old slurs too, over what is left of their notes."""
    for _, event in _events(new, free, staff, 1):
        event.opens_slur = event.closes_slur = False
    ends = [
        at for at, e in _events(old, range(len(old)), staff, 1) if e.opens_slur or e.closes_slur
    ]
    for first, last in zip(ends[::2], ends[1::2], strict=True):
        bars = range(first[0], last[0] + 1)
        if free.isdisjoint(bars):
            continue
        under = [
            event
            for at, event in _events(new, bars, staff, 1)
            if first <= at <= last and event.heads and event.figure.length
        ]
        for event in under:
            event.opens_slur = event.closes_slur = False
        if under[1:]:
            under[0].opens_slur = under[-1].closes_slur = True
