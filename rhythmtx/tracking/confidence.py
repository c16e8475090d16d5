"""How likely each bar is to have the right bar lines."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.windows import moving_mean
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.states import EIGHTH, SLOT_OF
from rhythmtx.tracking.trials import repeat_signs


def bar_confidence(observed: Observations, barring: Barring) -> Floats:
    """(groups,) for each one's bar."""
    signs, bar_of = bar_signs(observed, barring)
    return np.asarray(1 / (1 + np.exp(-signs @ observed.prior.weights.bar_odds))[bar_of])


def bar_signs(observed: Observations, barring: Barring) -> tuple[Floats, Ints]:
    """(bars, signs) of a right bar, and (groups,) each one's bar.

    The decoder's own posterior is far too sure, since neighbouring groups repeat one another's
    evidence. So the network is asked too: about the bar's first eighth, its half, and the reading.
    Short bars nearby, and music that returns at odd distances, tell against it.
    """
    _, first, bar_of, size = np.unique(
        barring.ticks - barring.places, return_index=True, return_inverse=True, return_counts=True
    )
    groups, told = np.arange(len(bar_of)), barring.evidence.told
    eighth, within = np.divmod(barring.places, EIGHTH)
    eighths = told.eighth.shape[1]
    decoded = barring.posterior.states[groups, SLOT_OF[within] * eighths + eighth]
    believed = np.exp(told.eighth[groups, eighth])
    opposite = np.exp(told.eighth[groups, (eighth + eighths // 2) % eighths])

    def mean(values: Floats | Singles) -> Floats:
        return np.asarray(np.add.reduceat(values.astype(np.float64), first) / size)

    def odds(shares: Floats) -> Floats:
        return np.asarray(np.log((shares + 0.01) / (1.01 - shares.clip(0, 1))))

    def nearby(values: Floats | Singles, bars: int) -> Floats:
        return moving_mean(mean(values), bars)

    cuts = np.add.reduceat(1.0 * (barring.cuts > 0), first)
    untold = observed.untold.downbeat[barring.section.rows].astype(np.float64)
    line, inner = (
        np.maximum.reduceat(untold * these, first)
        for these in (barring.places == 0, barring.places > 0)
    )
    turns = (-1) ** np.arange(len(first))  # where bars are halved, every other line is weaker
    signs = [
        np.ones(len(first)),
        odds(mean(decoded)),
        odds(believed[first] * (barring.places[first] == 0)),
        odds(nearby(believed, 1)),
        odds(nearby(believed, 8)),
        odds(nearby(believed / (believed + opposite + 1e-9), 3)),
        nearby(barring.value_sureness, 1),
        *(np.log(nearby(np.exp(verdict), 3) + 0.02) for verdict in told.verdict.T),
        *(np.full(len(first), sign) for sign in repeat_signs(observed, barring.section)),
        moving_mean(cuts, 6),
        np.full(len(first), cuts.mean()),
        np.log(size / np.median(size)),
        barring.places[first] == 0,
        odds(line),
        odds(inner),
        turns * moving_mean(turns * (line - moving_mean(line, 1)), 4),
    ]
    return np.column_stack(signs), bar_of
