"""Joins harmony to notation: a score under chord symbols, or a lead sheet."""

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.core.settings import Settings
from rhythmtx.notation import notate


def write_score(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
) -> tuple[Score, list[str]]:
    """The score in played order, and notices for the user."""
    return notate(performance, rhythm, settings, constraints), []
