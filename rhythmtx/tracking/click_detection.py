"""Decides from the notes whether a file's tempo map was played to."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.barlines import BeatGrid
from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.clicked import LAID_ON_LATENESS, measured_timing, pose
from rhythmtx.tracking.decoding import Observations, decode, opening_of
from rhythmtx.tracking.grid import METRES
from rhythmtx.tracking.state_space import bar_state_space
from rhythmtx.tracking.timing import DRIFTING, FREE, STRICT, SUPPLE

_GROUPS = 200
_WIDTH = 12
_WRONG_TEMPOS = (0.93, 0.965)
_BENEFIT_OF_DOUBT = 5.0  # nats, which decide takes of a few notes

# Nats a group that the notes must show: over both rivals together, and over the free beat alone,
# which exposes a right tempo whose beats fall elsewhere.
_OF_STAMPED = (0.55, -0.2)  # a recorder writes 120 and 4/4 on anything
_OF_CHOSEN = (0.0, -0.45)  # somebody set any other tempo
_OF_TAILORED = (-0.9, -0.9)  # and made an odd metre or a changing tempo for this very music
_PLAIN, _CLOSE = 0.9, 0.08


def chance_of_click(observed: Observations, grid: BeatGrid) -> float:
    # What the user forbids to be written may still have been played.
    observed = replace(observed, settings=replace(observed.settings, shortest=None, triplets=True))
    return float(0.5 + 0.5 * np.tanh(_lead(observed, grid) / _CLOSE))


def _lead(observed: Observations, grid: BeatGrid) -> float:
    """Nats a group to spare against two rivals: the click at a wrong tempo, and a free beat."""
    problem = opening_of(pose(observed, grid), _GROUPS)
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
    stamped = abs(problem.period - 0.5) < 1e-4 and grid.metres == ((Fraction(0), COMMON_TIME),)
    if over_wrong > (_PLAIN / 3 if laid_on else _PLAIN) and not stamped:
        return np.inf

    played = observed.groups.seconds[:_GROUPS]
    fitted = max(rough.log_evidence, _evidence(problem._replace(timing=measured_timing(rough))))
    # Densities along the click become densities along the clock.
    fitted += np.log((np.diff(seconds) + 1e-9) / (np.diff(played) + 1e-9)).sum()
    space = bar_state_space(grid.metres[0][1])
    unbound = problem._replace(
        seconds=played,
        clicked=False,
        place=space.place,
        in_beat=space.in_beat,
        openings=np.flatnonzero(space.place >= 0),
        place_score=np.zeros_like(problem.place_score),
    )
    if laid_on or any(metre not in METRES for _, metre in grid.metres):
        together, alone = _OF_TAILORED
    elif stamped:
        together, alone = _OF_STAMPED
    else:
        together, alone = _OF_CHOSEN
    lead = np.inf
    for timing in (DRIFTING,) if over_wrong > _PLAIN else (DRIFTING, SUPPLE, FREE, STRICT):
        free = _evidence(unbound._replace(timing=timing))
        over_free = (fitted - free + _BENEFIT_OF_DOUBT) / len(seconds)
        lead = min(lead, over_wrong + over_free - together, over_free - alone)
        if lead < -2 * _CLOSE:  # lost already
            break
    return float(lead)


def _evidence(problem: Problem) -> float:
    return decode(problem, _WIDTH).log_evidence
