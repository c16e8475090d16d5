"""The score as lines of music that are engraved one at a time, so only those in view need be."""

import math
import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rhythmtx.core.score import Direction, Mark, Score
from rhythmtx.writers.engraving import Engraver
from rhythmtx.writers.musicxml import musicxml_bytes

# Verovio's spacing, roughly, in its tenths of a millimetre. It stretches each line to fit.
_CLEF_AND_MARGINS, _LETTER, _SHARP = 190, 20, 20
_BAR_LINE, _ONSET, _ROOT_QUARTER = 40, 30, 36
_KEPT_LINES = 256
_SPANS = (Mark.HAIRPIN, Mark.PEDAL, Mark.OCTAVE_LINE)


class Line(NamedTuple):
    bars: range  # indices
    width: int  # over the page's where one bar alone needs more


def break_lines(score: Score, width: int) -> list[Line]:
    lines, first, used = [], 0, 0.0
    name = max(len(part.instrument.name) for part in score.parts) * (len(score.parts) > 1)
    for at, key in enumerate(score.keys):
        needed = _bar_width(score, at)
        if at and used + needed > width:
            lines.append(Line(range(first, at), max(width, round(used))))
            first = at
        if first == at:
            used = _CLEF_AND_MARGINS + _SHARP * abs(key.sharps) + _LETTER * name * (at == 0)
        used += needed
    return [*lines, Line(range(first, len(score.bars)), max(width, round(used)))]


class LineEngraver:
    """A line whose music has not changed is not engraved again."""

    def __init__(self) -> None:
        self._engraver = Engraver()
        self._engrave = lru_cache(_KEPT_LINES)(self._page)

    def svg(self, score: Score, line: Line) -> str:
        """The bars on either side go on pages of their own, so that ties and slurs reach them."""
        bars = line.bars
        around = slice(max(bars.start - 1, 0), min(bars.stop + 1, len(score.bars)))
        text = musicxml_bytes(_excerpt(score, around), mark_doubtful=True).decode()
        for at in (bars.start, bars.stop):
            if around.start < at < around.stop:
                opening = rf'<measure\b[^>]*\bnumber="{score.bars[at].number}"[^>]*>'
                text = re.sub(opening, r'\g<0><print new-page="yes"/>', text)
        return self._engrave(text, line.width, int(bars.start > 0))

    def _page(self, text: str, width: int, page: int) -> str:
        margins = {f"pageMargin{side}": 16 for side in ("Top", "Bottom", "Right")}
        options = {"pageWidth": width, "header": "none", "minLastJustification": 0.6}
        breaks = "encoded" if "<print new-page" in text else "auto"
        self._engraver.load(text, pageMarginLeft=40, breaks=breaks, **options, **margins)
        return self._engraver.page(page)


def _bar_width(score: Score, at: int) -> float:
    events = [event for part in score.parts for voice in part.voices[at] for event in voice.events]
    bar = score.bars[at]
    starts = sorted({event.figure.start for event in events} | {bar.stop - bar.downbeat})
    spaces = (math.sqrt((later - start) / score.resolution) for start, later in pairwise(starts))
    onsets = len(starts) - 1 + sum(not event.figure.length for event in events)  # with grace notes
    altered = {event.figure.start for event in events for head in event.heads if head.accidental}
    letters = sum(len(event.syllable.text) + 1 for event in events if event.syllable)
    notes = _ONSET * onsets + _ROOT_QUARTER * sum(spaces) + _SHARP * len(altered)
    return _BAR_LINE + max(notes, _LETTER * letters)


def _excerpt(score: Score, bars: slice) -> Score:
    start, stop = score.bars[bars.start].start, score.bars[bars.stop - 1].stop
    parts = [
        replace(
            part,
            clefs=[staff[bars] for staff in part.clefs],
            voices=part.voices[bars],
            directions=_directions(part.directions, start, stop),
        )
        for part in score.parts
    ]
    tempos = {
        at - bars.start: tempo for at, tempo in score.tempos.items() if bars.start <= at < bars.stop
    }
    return replace(
        score,
        bars=score.bars[bars],
        keys=score.keys[bars],
        tempos=tempos,
        parts=parts,
        multi_rests={},  # each bar must be there to be chosen
    )


def _directions(directions: list[Direction], start: int, stop: int) -> list[Direction]:
    """Those between two bar lines. A span that crosses either is cut off there."""
    before = [each for each in directions if each.tick < start + each.closes]
    within = [each for each in directions if start <= each.tick - each.closes < stop]
    opened = [
        each._replace(tick=start, value="start" if each.mark is Mark.PEDAL else each.value)
        for each in _still_open(before)
    ]
    closed = [each._replace(tick=stop, value="stop") for each in _still_open(opened + within)]
    return opened + within + closed


def _still_open(directions: list[Direction]) -> list[Direction]:
    last = {(each.staff, each.mark): each for each in directions if each.mark in _SPANS}
    return [each for each in last.values() if not each.closes]
