"""From a rhythm to the finished score: the notes, and then their marks."""

from dataclasses import replace

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.core.settings import Settings
from rhythmtx.notation.assembly import write_notes
from rhythmtx.notation.marks.lines import read_lines
from rhythmtx.notation.marks.rests import hide_spare_rests, multi_rests
from rhythmtx.notation.marks.words import add_lyrics, rehearsal_marks


def notate(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
) -> Score:
    score = write_notes(performance, rhythm, settings, constraints)
    lines = [read_lines(part, score.bars) for part in score.parts]
    for at in add_lyrics(performance, lines) if performance.lyrics else ():
        score.parts[at] = replace(score.parts[at], sung=True)
    score.parts[0].directions.extend(rehearsal_marks(performance.markers, rhythm, score))
    for part in score.parts:
        hide_spare_rests(part, score.bars, score.resolution)
    if settings.multi_rests:
        score.multi_rests.update(multi_rests(score))
    return score
