"""The score as lines of music that are engraved one at a time, so only those in view need be."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from rhythmtx.core.score import SPANS, Direction, Mark, Score
from rhythmtx.writers.engraving import Engraver, layout_of
from rhythmtx.writers.musicxml import musicxml_bytes
from rhythmtx.writers.musicxml_form import line_starts
from rhythmtx.writers.musicxml_parts import short_names
from rhythmtx.writers.spacing import LETTER, bar_width, opening_width, symbols_within

_KEPT_LINES = 256

SHEET_WIDTH = 2100
"""Of a line on A4, in Verovio's units."""


class Line(NamedTuple):
    bars: range  # indices
    width: int  # over the page's where one bar alone needs more


def break_lines(score: Score, width: int) -> list[Line]:
    lines, first, used, phrases = [], 0, 0.0, line_starts(score)
    names = ([part.instrument.name for part in score.parts], short_names(score))
    opening, later = (LETTER * max(map(len, each)) * (len(each) > 1) for each in names)
    for at, key in enumerate(score.keys):
        needed = bar_width(score, at)
        if at and (at in phrases or used + needed > width):
            lines.append(Line(range(first, at), max(width, round(used))))
            first = at
        if first == at:
            used = opening_width(key) + (later if at else opening)
        used += needed
    return [*lines, Line(range(first, len(score.bars)), max(width, round(used)))]


class LineEngraver:
    """A line whose music has not changed is not engraved again."""

    def __init__(self) -> None:
        self._engraver = Engraver()
        self._engrave = lru_cache(_KEPT_LINES)(self._page)

    def svg(self, score: Score, line: Line, clean: bool = False) -> str:
        """The bars on either side go on pages of their own, so that ties and slurs reach them.

        Unless `clean`, doubtful notes are red and each head's id names its note.
        """
        bars = line.bars
        around = range(max(bars.start - 1, 0), min(bars.stop + 1, len(score.bars)))
        excerpt = _excerpt(score, around)
        text = musicxml_bytes(excerpt, mark_doubtful=not clean).decode()
        measures = count()  # part after part

        def opening(tag: re.Match[str]) -> str:
            at = around[next(measures) % len(around)]
            turns = at > around.start and at in (bars.start, bars.stop)
            return tag[0] + '<print new-page="yes"/>' * turns

        text = re.sub(r"<measure [^>]*>", opening, text)
        return self._engrave(text, line.width, int(bars.start > 0), **layout_of(excerpt))

    def _page(self, text: str, width: int, page: int, **layout: object) -> str:
        margins = {f"pageMargin{side}": 16 for side in ("Top", "Bottom", "Right")}
        options = {"pageWidth": width, "header": "none", "minLastJustification": 0.6}
        breaks = "encoded" if "<print new-page" in text else "auto"
        self._engraver.load(text, pageMarginLeft=40, breaks=breaks, **options, **margins, **layout)
        return self._engraver.page(page)


def _excerpt(score: Score, bars: range) -> Score:
    start, stop = score.bars[bars.start].start, score.bars[bars.stop - 1].stop
    kept = slice(bars.start, bars.stop)
    parts = [
        replace(
            part,
            clefs=[staff[kept] for staff in part.clefs],
            voices=part.voices[kept],
            directions=_directions(part.directions, start, stop),
            symbols=part.symbols[symbols_within(part, start, stop)],
            bar_repeats=frozenset(at - bars.start for at in bars[1:] if at in part.bar_repeats),
        )
        for part in score.parts
    ]
    return replace(
        score,
        bars=score.bars[kept],
        keys=score.keys[kept],
        tempos={at - bars.start: score.tempos[at] for at in bars if at in score.tempos},
        repeats={at - bars.start: score.repeats[at] for at in bars if at in score.repeats},
        parts=parts,
        multi_rests={},  # each bar must be there to be chosen
        bars_a_line=0,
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
    last = {(each.staff, each.mark): each for each in directions if each.mark in SPANS}
    return [each for each in last.values() if not each.closes]
