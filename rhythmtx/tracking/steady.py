"""The beam search's opinion of a section's values.

The network judges each interval by its neighbours. A filter of the beat remembers its phase for
much longer, which tells a late note from a longer value when the player keeps time.
"""

import numpy as np

from rhythmtx.core.arrays import Floats, Singles
from rhythmtx.core.metre import Metre
from rhythmtx.inference.beam.decoding import decode, opening_of
from rhythmtx.inference.beam.timing import Timing
from rhythmtx.tracking.grid import LONGEST, QUARTER
from rhythmtx.tracking.network import Conditioned
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.posing import adapt, place_scores, problem_on, value_scores
from rhythmtx.tracking.state_space import bar_state_space
from rhythmtx.tracking.states import RESOLUTION
from rhythmtx.tracking.values import DISTANCES, Values, moved_distances

_MANNERS = (
    Timing(0.018, 0.026, 0.65, 0.004, period_drift=0.002, period_doubt=0.06, freedom=6.0),
    Timing(0.012, 0.018, 0.65, 0.008, 0.015, 0.06, stretch=0.01, freedom=30.0),
    Timing(0.01, 0.05, 0.75, 0.004, 0.01, 0.1, stretch=0.035, rubato=1.0, freedom=4.0),
)
"""An amateur counting, a musician without a metronome, and one who bends the beat a little."""
_WIDTH = 24
_TRIAL = 150  # groups on which the manners of keeping time compete
_RUBATO = 0.07  # nats a group; rubato can explain away any rhythm, so it has to earn its place
_FINER = {15: (0, 3), 24: (0, 4), 48: (3, 8)}  # ticks, and the search's values around them
_UNSEEN = 2e-3  # the probability left to a value that the beam dropped, or that its grid lacks


def search_values(
    observed: Observations,
    rows: slice,
    metre: Metre,
    periods: Floats,
    told: Conditioned,
    values: Values,
) -> Singles:
    """(rows, distances) log probabilities, under a counted `metre`."""
    weights, space = observed.prior.weights, bar_state_space(metre)
    problem = problem_on(
        space,
        seconds=observed.groups.seconds[rows],
        period=float(np.median(periods)),
        clicked=False,
        timing=_MANNERS[0],
        openings=np.flatnonzero(space.place >= 0),
        steps=observed.prior.steps(space.metres, observed.untold.styles(rows)),
        place_score=weights.search_place * place_scores(told, space),
        value_score=value_scores(observed, rows, weights.search_value * told.value),
    )
    manners = [problem._replace(timing=each) for each in _MANNERS]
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
