"""Writes each section of a form once. Its first pass is the one that is printed."""

from bisect import bisect_right
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rhythmtx.core.score import Bar, Clef, Mark, Part, Passage, Repeat, Score, Voice
from rhythmtx.views.events import renew_accidentals
from rhythmtx.views.repeats.cells import Cells
from rhythmtx.views.repeats.clipping import clip
from rhythmtx.views.repeats.form import Section
from rhythmtx.views.repeats.likeness import NO_NOTE
from rhythmtx.views.repeats.marks import Stretch, fold_directions, fold_symbols
from rhythmtx.views.repeats.passes import LaterPasses, drop_broken_slurs


class _Printed(NamedTuple):
    """A bar of the page."""

    source: int  # the index of the played bar
    played: Bar  # the stretch of that bar which is printed
    section: int


def fold(cells: Cells, form: list[Section]) -> Score:
    score = cells.score
    stretches = _stretches(cells, form)
    printed = [
        _Printed(source, score.bars[source]._replace(start=run[0].start, stop=run[-1].stop), at)
        for at, section in enumerate(form)
        for source, group in groupby(cells.cells[section.first : section.stop], lambda c: c.bar)
        for run in [list(group)]
    ]
    twins = [_twins(cells, section) for section in form]
    passages = sorted(Passage(start, each.written) for each in stretches for start in each.passes)
    page = replace(
        score,
        bars=_written_bars(printed, stretches),
        keys=[score.keys[bar.source] for bar in printed],
        tempos=_tempos(score, printed),
        parts=[_part(score, part, printed, stretches, twins) for part in score.parts],
        multi_rests={},
        repeats=_signs(form, printed),
        passages=tuple(passages),
        stand_ins={
            later: note for each in twins for note, others in each.items() for later in others
        },
    )
    for part in page.parts:
        renew_accidentals(part, page.keys)
    notes = [note._replace(start=page.written_tick(note.start)) for note in score.notes]
    bar_of = (
        np.searchsorted([bar.start for bar in page.bars], [n.start for n in notes], "right") - 1
    )
    numbers = np.array([bar.number for bar in page.bars])
    return replace(page, notes=notes, bar_numbers=numbers[np.maximum(bar_of, 0)])


def _stretches(cells: Cells, form: list[Section]) -> list[Stretch]:
    stretches, written = [], cells.edges[0]
    for section in form:
        ticks = range(cells.edges[section.first], cells.edges[section.stop])
        stretches.append(Stretch(ticks, tuple(cells.edges[at] for at in section.passes), written))
        written += len(ticks)
    return stretches


def _twins(cells: Cells, section: Section) -> dict[int, list[int]]:
    """For each printed note, the same note in each later pass."""
    twins = {}
    for offset in range(section.stop - section.first):
        passes = (cells.strikes[start + offset] for start in section.passes)
        for first, *later in zip(*passes, strict=True):
            if later and first.note != NO_NOTE:
                twins[first.note] = [strike.note for strike in later]
    return twins


def _written_bars(printed: list[_Printed], stretches: list[Stretch]) -> list[Bar]:
    """Both halves of a bar that a repeat sign divides have one number."""
    bars: list[Bar] = []
    for _, (number, downbeat, start, stop, metre), section in printed:
        shift = stretches[section].shift
        if bars:
            number = bars[-1].number + (start == downbeat)
        bars.append(Bar(number, downbeat + shift, start + shift, stop + shift, metre))
    return bars


def _signs(form: list[Section], printed: list[_Printed]) -> dict[int, Repeat]:
    signs = {}
    for index, group in groupby(range(len(printed)), key=lambda at: printed[at].section):
        section, bars = form[index], list(group)
        for at in bars:
            opens, closes = at == bars[0], at == bars[-1]
            ending = section.ending if section.times or opens else ()
            count = section.times if section.opens and section.times > 2 else 0
            signs[at] = Repeat(
                section.opens and opens, section.times * closes, ending, count * opens
            )
    return {at: sign for at, sign in signs.items() if sign != Repeat()}


def _tempos(score: Score, printed: list[_Printed]) -> dict[int, float]:
    marked = sorted(score.tempos)
    tempos, current = {}, None
    for at, bar in enumerate(printed):
        tempo = score.tempos[marked[bisect_right(marked, bar.source) - 1]]
        if tempo != current:
            tempos[at] = current = tempo
    return tempos


def _part(
    score: Score,
    part: Part,
    printed: list[_Printed],
    stretches: list[Stretch],
    twins: list[dict[int, list[int]]],
) -> Part:
    later = LaterPasses(score, part)
    voices: list[list[Voice]] = []
    for section, group in groupby(printed, key=lambda bar: bar.section):
        stretch = stretches[section]
        bars = [
            (played, clip(score, part.voices[source], played, stretch.ticks))
            for source, played, _ in group
        ]
        drop_broken_slurs([voice for _, own in bars for voice in own])
        later.add_to(bars, stretch, twins[section])
        voices += (own for _, own in bars)
    return replace(
        part,
        voices=voices,
        clefs=[_clefs(score, part, staff, printed) for staff in range(len(part.clefs))],
        directions=fold_directions(score, part, stretches),
        symbols=fold_symbols(part.symbols, stretches),
    )


def _clefs(score: Score, part: Part, staff: int, printed: list[_Printed]) -> list[Clef]:
    changes = [each for each in part.directions if each.mark is Mark.CLEF and each.staff == staff]
    clefs = []
    for source, played, _ in printed:
        opening = score.bars[source].start
        since = [Clef[each.value] for each in changes if opening < each.tick <= played.start]
        clefs.append(since[-1] if since else part.clefs[staff][source])
    return clefs
