"""Joins harmony to notation: a score under chord symbols, or a lead sheet."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.harmony import ChordChange
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.core.settings import Settings
from rhythmtx.harmony.stated import split_markers
from rhythmtx.notation import Memo, notate
from rhythmtx.views.rests import long_rests

if TYPE_CHECKING:
    from rhythmtx.harmony.analysis import Chord

_FINEST = 960  # of a quarter: a chord stands on a note or a frame, so at a simple fraction


def write_score(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
    memo: Memo | None = None,
) -> tuple[Score, list[str]]:
    """The score in played order, and notices for the user."""
    marked, others = split_markers(performance.markers)
    if not (settings.chords or settings.lead_sheet or marked or constraints.chords):
        return notate(performance, rhythm, settings, constraints, memo=memo), []
    # Imported here, so that a take that asks for none of this does not pay for it.
    from rhythmtx.harmony.analysis import analyse
    from rhythmtx.views.lead_sheet import add_slashes
    from rhythmtx.views.melody import notate_melody

    performance = replace(performance, markers=others)
    harmony = analyse(performance, rhythm, settings, constraints, marked)
    notices = harmony.notices
    chords = [(Fraction(at).limit_denominator(_FINEST), symbol) for at, symbol, _ in harmony.chords]
    if not len(harmony.melody) + len(harmony.accompaniment):
        if settings.chords or settings.lead_sheet:
            notices.append("nothing pitched plays, so there is no melody and no chord to find")
        settings = replace(settings, lead_sheet=False)
    if settings.lead_sheet:
        score, more = notate_melody(performance, rhythm, settings, constraints, harmony, chords)
        score = add_slashes(_with_symbols(score, harmony.chords), harmony.accompaniment)
        notices += more
    else:
        score = _with_symbols(
            notate(performance, rhythm, settings, constraints, chords, memo=memo), harmony.chords
        )
    return replace(score, multi_rests=long_rests(score) if settings.multi_rests else {}), notices


def _with_symbols(score: Score, chords: list[Chord]) -> Score:
    """Over the first pitched part. One before the first bar's start stands at that start."""
    stops, symbols = [bar.stop for bar in score.bars], {}
    for quarters, symbol, stated in chords:
        tick = max(round(quarters * score.resolution), score.bars[0].start)
        if tick < stops[-1]:
            sharps = score.keys[bisect_right(stops, tick)].sharps
            symbols[tick] = symbol if stated else symbol.in_key(sharps)
    parts = list(score.parts)
    top = next((at for at, part in enumerate(parts) if not part.instrument.drums), 0)
    parts[top] = replace(parts[top], symbols=[ChordChange(*each) for each in symbols.items()])
    return replace(score, parts=parts)
