"""Bar-repeat signs, where a drummer or a riff plays the bar before again."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from dataclasses import replace

from rhythmtx.core.score import Mark, Part, Repeat, Score, Voice
from rhythmtx.views.repeats.likeness import NO_NOTE, Likeness, Strike, between, outline, strikes_of

_FEWEST_NOTES = 3  # a bar with fewer onsets is read as quickly as the sign
_SHORTEST_RIFF = 3  # bars; a tune's bar that comes twice is an echo


def with_bar_repeats(score: Score, corrected: Collection[int]) -> Score:
    """`score` is in written order."""
    likeness, strikes = Likeness(score, corrected), strikes_of(score)
    edges = [bar.start for bar in score.bars] + [score.bars[-1].stop]
    landmarks = _landmarks(score)
    parts = []
    hidden: dict[int, int] = {}
    for index, part in enumerate(score.parts):
        bars = between([each for each in strikes if each.part == index], edges)
        signs = []
        for first, *others in _runs(score, part, bars, landmarks, likeness):
            if part.instrument.drums or 1 + len(others) >= _SHORTEST_RIFF:
                signs += others
                for at in others:
                    hidden |= {b.note: a.note for a, b in zip(bars[first], bars[at], strict=True)}
        parts.append(replace(part, bar_repeats=frozenset(signs)))
    earlier = {note: hidden.get(printed, printed) for note, printed in score.stand_ins.items()}
    return replace(score, parts=parts, stand_ins=earlier | hidden)


def _landmarks(score: Score) -> set[int]:
    """Bars that a player may come to from elsewhere, or start from."""
    stops = [bar.stop for bar in score.bars]
    letters = (each.tick for each in score.parts[0].directions if each.mark is Mark.REHEARSAL)
    found = {bisect_right(stops, tick) for tick in letters}
    for at in range(1, len(score.bars)):
        before, here = (score.repeats.get(bar, Repeat()) for bar in (at - 1, at))
        changes = (
            score.keys[at] != score.keys[at - 1] or score.bars[at].metre != score.bars[at - 1].metre
        )
        if here.opens or before.times or changes:
            found.add(at)
    return found


def _runs(
    score: Score, part: Part, bars: list[list[Strike]], landmarks: set[int], likeness: Likeness
) -> Iterator[list[int]]:
    """Indices of bars in a row that are all like the first."""
    stops = [bar.stop for bar in score.bars]
    marked = {
        (bisect_left if each.closes else bisect_right)(stops, each.tick)
        for each in part.directions
        if each.mark in (Mark.CLEF, Mark.OCTAVE_LINE, Mark.INSTRUMENT)
    }
    run: list[int] = []
    for at, (bar, own) in enumerate(zip(score.bars, bars, strict=True)):
        fits = (
            bar.stop - bar.start == bar.metre.bar * score.resolution
            and len({each.tick for each in own}) >= _FEWEST_NOTES
            and all(each.note != NO_NOTE for each in own)
            and at not in marked
            and all(map(_stands_alone, part.voices[at]))
        )
        if run and not (
            fits
            and at not in landmarks
            and all(clefs[at] is clefs[at - 1] for clefs in part.clefs)
            and outline(own, bar.start) == outline(bars[run[0]], score.bars[run[0]].start)
            and likeness.may_stand_for(bars[run[0]], own)
        ):
            yield run
            run = []
        run += [at] * fits
    if run:
        yield run


def _stands_alone(voice: Voice) -> bool:
    """Whether no tie or slur leaves the bar, and it has no words or fermata."""
    events, depth = voice.events, 0
    for event in events:
        depth -= event.closes_slur
        if depth < 0 or event.syllables or event.fermata:
            return False
        depth += event.opens_slur
    tied = [head.tied_from for head in events[0].heads] + [h.tied_on for h in events[-1].heads]
    return not depth and not any(tied)
