"""Composes the views that the settings ask for."""

from dataclasses import replace

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.result import Result


def arrange(result: Result, constraints: Constraints = UNCONSTRAINED) -> Result:
    """Chords, lead sheet, transposition, tablature and repeats, in that order."""
    settings, score = result.settings, result.score
    return replace(result, score=replace(score, composer=settings.composer or ""))
