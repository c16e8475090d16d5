"""How likely each bar is to have the right bar lines."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.inference.windows import moving_mean
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.positions import EIGHTH, PERIODS, SIGNATURES, SLOT_OF
from rhythmtx.tracking.sections import OCTAVE


def bar_confidence(observed: Observations, barring: Barring) -> Floats:
    """(groups,) for each one's bar."""
    signs, bar_of = bar_signs(observed, barring)
    return np.asarray(1 / (1 + np.exp(-signs @ observed.prior.weights.bar_odds))[bar_of])


def bar_signs(observed: Observations, barring: Barring) -> tuple[Floats, Ints]:
    """(bars, signs) of a right bar, and (groups,) each one's bar.

    The decoder's own posterior is far too sure, since neighbouring groups repeat one another's
    evidence. So the network is asked too: about the bar's first eighth, its half, and the reading.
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

    def mean(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values.astype(np.float64), first) / size)

    def odds(shares: Floats) -> Floats:
        return np.asarray(np.log((shares + 0.01) / (1.01 - shares.clip(0, 1))))

    section = barring.section
    same, shorter = _same_bars(observed, barring)
    signs = [
        np.ones(len(first)),
        odds(mean(decoded)),
        odds(believed[first] * (barring.places[first] == 0)),
        odds(moving_mean(mean(believed), 1)),
        odds(moving_mean(mean(believed), 8)),
        odds(moving_mean(mean(believed / (believed + opposite + 1e-9)), 3)),
        moving_mean(mean(barring.value_sureness), 1) * 4,
        odds(moving_mean(mean(same), 4)),
        np.full(len(first), odds(np.array(same.mean()))),
        np.full(len(first), odds(np.array(shorter.mean()))),
        np.full(len(first), barring.evidence.strict),
        # A long bar may be two, above all if its middle sounds like a downbeat.
        np.full(len(first), np.log(np.median(size) / 12)),
        np.full(len(first), np.log(np.median(section.periods) * float(section.metre.bar) / 2)),
        np.full(len(first), section.metre == COMMON_TIME),
        odds(moving_mean(np.maximum.reduceat(np.exp(told.eighth[:, 0]) * (eighth > 0), first), 2)),
        np.full(len(first), odds(np.array(believed.mean()))),
    ]
    return np.column_stack(signs), bar_of


def _same_bars(observed: Observations, barring: Barring) -> tuple[Floats, Floats]:
    """(groups,) the untold network's belief in bars as long as these, and in bars half as long."""
    section = barring.section
    columns = OCTAVE * np.log2(
        section.periods[:, None]
        * float(section.metre.bar)
        / PERIODS[0]
        / [float(m.bar) for m in SIGNATURES]
    )
    readings = observed.untold.readings[section.rows]
    rows, metres = np.arange(len(columns))[:, None, None], np.arange(len(SIGNATURES))[:, None]
    found = []
    for shift in (0, -OCTAVE):
        near = columns.round().astype(np.int64)[:, :, None] + shift + np.arange(-1, 2)
        found.append(
            (
                readings[rows, metres, near.clip(0, len(PERIODS) - 1)]
                * (near >= 0)
                * (near < len(PERIODS))
            ).sum(axis=(1, 2))
        )
    return found[0], found[1]
