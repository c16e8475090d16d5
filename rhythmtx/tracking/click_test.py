"""Decides from the notes whether a file's tempo map was played to."""

from fractions import Fraction

import numpy as np

from rhythmtx.barlines import Grid
from rhythmtx.metre import COMMON_TIME
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.clicked import LAID_ON_LATENESS, measured_timing, pose
from rhythmtx.tracking.decoding import Hearing, decode, opening_of
from rhythmtx.tracking.ruler import bar_ruler
from rhythmtx.tracking.timing import DRIFTING, UNCLICKED

_STROKES = 200
_WIDTH = 12
_WRONG_TEMPOS = (0.93, 0.965)
_BENEFIT_OF_DOUBT = 5.0  # nats, which decide takes of a few notes

# Nats a stroke that the notes must show. A recorder stamps 120 and 4/4 on anything, somebody
# chose any other tempo, and a map that changes from beat to beat was made for this take.
_NEEDED_OF_DEFAULT, _NEEDED_OF_CHOSEN, _NEEDED_OF_LAID_ON = 0.55, 0.0, -0.6
_OUT_OF_STEP = -0.45  # the tempo is right, but the beats fall elsewhere
_PLAIN, _CLOSE = 0.9, 0.08


def chance_of_click(hearing: Hearing, grid: Grid) -> float:
    return float(0.5 + 0.5 * np.tanh(_lead(hearing, grid) / _CLOSE))


def _lead(hearing: Hearing, grid: Grid) -> float:
    """Nats a stroke to spare against two rivals: the click at a wrong tempo, and a free beat."""
    problem = opening_of(pose(hearing, grid), _STROKES)
    seconds = problem.seconds
    if len(seconds) < 3:
        return np.inf
    rough = decode(problem, _WIDTH)
    wrong = max(
        _evidence(problem._replace(seconds=seconds[0] + (seconds - seconds[0]) * factor))
        for factor in _WRONG_TEMPOS
    )
    over_wrong = (rough.log_evidence - wrong) / len(seconds)
    laid_on = problem.timing.lateness == LAID_ON_LATENESS
    if laid_on and over_wrong > _PLAIN / 3:
        return np.inf

    played = hearing.strokes.seconds[:_STROKES]
    fitted = max(rough.log_evidence, _evidence(problem._replace(timing=measured_timing(rough))))
    # Densities along the click become densities along the clock.
    fitted += np.log((np.diff(seconds) + 1e-9) / (np.diff(played) + 1e-9)).sum()
    ruler = bar_ruler(grid.metres[0][1]).restricted(
        hearing.settings.shortest, hearing.settings.triplets, None
    )
    unbound = problem._replace(
        seconds=played,
        clicked=False,
        place=ruler.place,
        in_beat=ruler.in_beat,
        openings=np.flatnonzero(ruler.place >= 0),
        place_score=np.zeros_like(problem.place_score),
    )
    timings = (DRIFTING,) if over_wrong > _PLAIN else UNCLICKED
    free = max(_evidence(unbound._replace(timing=timing)) for timing in timings)
    over_free = (fitted - free + _BENEFIT_OF_DOUBT) / len(seconds)
    if laid_on:
        return float(over_wrong + over_free - _NEEDED_OF_LAID_ON)
    stamped = abs(problem.period - 0.5) < 1e-4 and grid.metres == ((Fraction(0), COMMON_TIME),)
    needed = _NEEDED_OF_DEFAULT if stamped else _NEEDED_OF_CHOSEN
    return float(min(over_wrong + over_free - needed, over_free - _OUT_OF_STEP))


def _evidence(problem: Problem) -> float:
    return decode(problem, _WIDTH).log_evidence
