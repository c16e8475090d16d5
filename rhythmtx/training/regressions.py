"""The two regressions behind fitted odds: of a choice, and of being right."""

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.softmax import softmax

Choice = tuple[Floats, Floats, float]
"""The (options, signs) of its options, how right each is from 0 to 1, and how much it counts."""

_STEPS = 16  # Newton's method doubles its right digits at each


def fit_choices(choices: list[Choice], start: Floats, ridge: Floats | float) -> Floats:
    """Odds for a softmax over options, by Fisher scoring.

    `ridge` is the cost of a squared step from `start`, in units of the first sign's spread.
    """
    usual = np.mean([worth for *_, worth in choices])
    spread = np.mean([signs.var(axis=0) for signs, *_ in choices], axis=0)
    odds, stiffness = start.copy(), np.diag(2 * ridge * spread / spread[0] + 1e-6)
    for _ in range(_STEPS):
        slope, curvature = stiffness @ (start - odds), stiffness.copy()
        for signs, right, worth in choices:
            chances = softmax(signs @ odds)
            centred = signs - chances @ signs
            slope += worth / usual * (chances * right) @ centred / (chances @ right + 1e-12)
            curvature += worth / usual * (centred.T * chances) @ centred
        odds += np.linalg.solve(curvature, slope)
    return odds


def fit_logistic(
    signs: Floats, answers: Floats, worth: Floats, ridge: Floats | float = 0.0
) -> Floats:
    """Odds for (cases, signs), by Newton's method. `answers` may lie between 0 and 1.

    `ridge` draws the odds to 0: one figure, or one for each sign.
    """
    odds = np.zeros(signs.shape[1])
    stiffness = np.eye(len(odds)) * (ridge + 1e-6)
    for _ in range(_STEPS):
        chances = 1 / (1 + np.exp(-signs @ odds))
        curvature = (signs.T * worth * chances * (1 - chances)) @ signs + stiffness
        slope = signs.T @ (worth * (answers - chances)) - stiffness @ odds
        odds += np.linalg.solve(curvature, slope)
    return odds
