"""The beam search's opinion of a section's values.

The network judges each interval by its neighbours. A filter of the beat remembers its phase for
much longer, which tells a late note from a longer value when the player keeps time.
"""

import numpy as np

from rhythmtx.core.arrays import Floats, Singles
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.decoding import adapt, decode, opening_of, place_scores, value_scores
from rhythmtx.tracking.grid import LONGEST, QUARTER
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.outputs import Told
from rhythmtx.tracking.positions import RESOLUTION
from rhythmtx.tracking.state_space import bar_state_space
from rhythmtx.tracking.timing import DRIFTING, STRICT, SUPPLE
from rhythmtx.tracking.values import DISTANCES, Values, moved_distances

_WIDTH = 24
_TRIAL = 150  # groups on which the manners of keeping time compete
_RUBATO = 0.07  # nats a group; rubato can explain away any rhythm, so it has to earn its place
_FINER = {15: (0, 3), 24: (0, 4), 48: (3, 8)}  # ticks, and the search's values around them
_UNSEEN = 2e-3  # the probability left to a value that the beam dropped, or that its grid lacks


def search_values(
    observed: Observations, rows: slice, metre: Metre, periods: Floats, told: Told, values: Values
) -> Singles:
    """(rows, distances) log probabilities, under a counted `metre`."""
    weights, space = observed.prior.weights, bar_state_space(metre)
    problem = Problem(
        observed.groups.seconds[rows],
        float(np.median(periods)),
        False,
        STRICT,
        space.place,
        space.in_beat,
        np.flatnonzero(space.place >= 0),
        observed.prior.steps(space.metres, observed.untold.styles(rows)),
        weights.search_place * place_scores(told, space),
        value_scores(observed, rows, weights.search_value * told.value),
    )
    manners = [problem._replace(timing=each) for each in (STRICT, DRIFTING, SUPPLE)]
    trials = [decode(opening_of(each, _TRIAL), _WIDTH) for each in manners]
    best = max(
        trials,
        key=lambda one: one.log_evidence - _RUBATO * one.problem.timing.rubato * len(one.ticks),
    )
    if len(best.ticks) < len(problem.seconds):
        best = decode(problem._replace(timing=best.problem.timing), _WIDTH)
    decoding = adapt(best, observed, rows, _WIDTH)
    ticks = moved_distances(values.offsets)
    coarse, finer = np.divmod(ticks, RESOLUTION // QUARTER)
    shares = np.take_along_axis(decoding.marginals, np.minimum(coarse, LONGEST), axis=1)
    # The longest values share one marginal, which goes to the one that the path took.
    shares *= (finer == 0) & (
        (coarse < LONGEST) | (coarse == np.diff(decoding.ticks, prepend=0)[:, None])
    )
    # The search knows no sixty-fourths or quintuplets, so it must not speak against them.
    for value, (low, high) in _FINER.items():
        shares[:, value == DISTANCES] = decoding.marginals[:, low : high + 1].sum(
            axis=1, keepdims=True
        )
    return np.asarray(np.log(shares + np.float32(_UNSEEN)))
