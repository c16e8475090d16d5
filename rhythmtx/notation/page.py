"""From a rhythm to the finished score: the notes, and then their marks."""

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.core.settings import Settings
from rhythmtx.notation.assembly import write_notes


def notate(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
) -> Score:
    return write_notes(performance, rhythm, settings, constraints)
