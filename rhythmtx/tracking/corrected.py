"""The search again, without a click, under the corrections that need one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rhythmtx.core.constraints import Constraints, GivenBar, GivenMetre
from rhythmtx.core.metre import bar_at, whole_bars
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.free import Tracked, decode_sections
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.marks import Marked
from rhythmtx.tracking.take import Take


def corrected(take: Take, own: Tracked, given: Constraints) -> Rhythm:
    """A metre changes only what follows its bar. The others may change the whole take."""
    if given.bars or given.fermatas or given.restarts:
        sections = own.sections
        if stated := [bar for bar in given.bars if bar.next_note or bar.metre]:
            sections = Marked(take, sections, own.rhythm, stated).sections(stated)
        own = _decoded(take, sections, given)
    for metre in given.metres:
        own = _from_here(take, own, metre, given)
    return own.rhythm


def _decoded(
    take: Take, sections: Sequence[Section], given: Constraints, cuts: bool = True
) -> Tracked:
    """A restart opens a section, at the position in the bar that its false start had."""
    origin = sections[0].rows.start
    restarts = [(first, again) for first, again in given.restarts if first >= origin]
    edges = list(pairwise([0, *(again for _, again in restarts), len(take.groups)]))
    parts = (each.part(*rows) for each in sections for rows in edges)
    sections = [each for each in parts if len(each.periods)]
    tracked = decode_sections(take, sections, given, cuts)
    if not restarts:
        return tracked

    def place(group: int) -> Fraction:
        at = tracked.rhythm.position(group - origin)
        return at - bar_at(tracked.rhythm.metres, at)[0]

    # With no music before it, a false start is surer of nothing than the try that stands.
    places: dict[int, Fraction] = {}
    for first, again in restarts:
        if first == origin and take.settings.pickup is None:
            places[first] = place(again)
        places[again] = places.get(first, place(first))
    return decode_sections(take, sections, replace(given, places=places | {**given.places}), cuts)


def _from_here(take: Take, own: Tracked, order: GivenMetre, given: Constraints) -> Tracked:
    before, metre = own.rhythm, order.metre
    line = before.line_for_metre(order.note)
    opener = min(
        int(np.searchsorted(before.ticks, int(line * before.resolution))), len(before.ticks) - 1
    )
    first = 0 if line <= before.first_line else opener
    bars = [
        bar._replace(metre=metre) if bar.metre in (None, metre) else GivenBar(bar.note)
        for bar in given.bars
        if bar.note >= first
    ]
    stated = [GivenBar(first, None, metre), *(bar for bar in bars if bar.next_note)]
    section = Marked(take, own.sections, before, stated).in_metre(stated)
    periods = np.concatenate([each.periods for each in own.sections])
    ratio = Fraction(float(np.median(periods[first:] / section.periods))).limit_denominator(4)
    silent, place = divmod((before.position(opener) - line) * ratio, metre.bar)
    inside = replace(given, bars=tuple(bars), places={opener: place})
    after = _decoded(take, [section], inside, cuts=False)
    if not first:
        return after
    kept = [each.part(0, first) for each in own.sections if each.rows.start < first]
    rhythm = _spliced(before, first, line, after.rhythm, line + silent * metre.bar)
    return own._replace(sections=[*kept, section], rhythm=rhythm)


def _spliced(before: Rhythm, first: int, line: Fraction, after: Rhythm, origin: Fraction) -> Rhythm:
    """`before` up to group `first` and its bar `line`, and then `after`, counted from `origin`."""
    resolution = math.lcm(before.resolution, after.resolution)
    ticks = before.ticks[:first] * (resolution // before.resolution)
    later = after.ticks * (resolution // after.resolution) + int(origin * resolution)
    old, new = before.tempo_map, after.tempo_map
    earlier = (old.quarters < float(line)) & (old.seconds < new.seconds[0] - 1e-3)
    earlier &= old.quarters < new.quarters[0] + float(origin) - 1e-3
    assert before.bar_confidence is not None and after.bar_confidence is not None
    return replace(
        before,
        ticks=np.append(ticks, later),
        resolution=resolution,
        metres=whole_bars(
            {at: own for at, own in before.metres if at < line} | {line: after.metres[0][1]}
        ),
        tempo_map=TempoMap(
            np.append(old.quarters[earlier], new.quarters + float(origin)),
            np.append(old.seconds[earlier], new.seconds),
        ),
        confidence=np.append(before.confidence[:first], after.confidence),
        bar_confidence=np.append(before.bar_confidence[:first], after.bar_confidence),
        sections=tuple(at for at in before.sections if at <= line),
        pauses=(
            *(pause for pause in before.pauses if pause.quarters <= line),
            *(pause._replace(quarters=pause.quarters + origin) for pause in after.pauses),
        ),
    )
