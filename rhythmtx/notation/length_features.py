"""What the network for written lengths is told about each note of a staff."""

import numpy as np

from rhythmtx.core.arrays import Singles
from rhythmtx.inference.columns import one_hot, ramps, side_by_side
from rhythmtx.inference.runs import framed, quantiles, steps
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.likeness import mean_among_likes
from rhythmtx.notation.played import FAR
from rhythmtx.notation.pulse import WEAKNESSES

_NEARBY = 4  # bars


def length_features(staff: Staff) -> Singles:
    """(notes, features)"""
    notes, pulse, quarter = staff.notes, staff.pulse, staff.pulse.resolution
    start, at, firsts = notes.start, notes.slice_of, notes.firsts
    gap, bar, beat = staff.gaps, staff.bars, pulse.beat_of(start)
    gap_before = steps(framed(-np.inf, notes.positions, np.inf))[at]
    held = staff.release - start
    fill = held / gap
    other = staff.others.searchsorted(start)
    with_other = staff.other_onsets[other] == start
    # How full this player's notes are, and how even. Long gaps are left out: they may hold rests.
    usual = fill[gap <= max(quarter, gap.min())]
    habit = [0.75] * 3
    if len(usual) > 3:
        habit = quantiles(np.minimum(np.maximum(usual, 0), 1.5), 0.1, 0.5, 0.9)
    logs = np.log(np.minimum(np.maximum(fill, 0.1), 8))
    figure_fill = mean_among_likes(logs, (staff.places, gap, notes.is_top), bar, _NEARBY)
    constants = [*(staff.side == side for side in range(3)), *(2 * each - 1.5 for each in habit)]
    near = np.where(staff.steps[:3] == FAR, np.nan, staff.steps[:3])
    return side_by_side(
        np.array([constants]),
        ramps(notes.pitch, 30, 60, 90),
        notes.is_bottom,
        notes.is_top,
        ramps(notes.below, 0, 5, 11, 13, 24),
        ramps(notes.above, 0, 5, 11, 13, 24),
        ramps(gap / quarter, 0.12, 0.25, 0.34, 0.5, 0.75, 1, 1.5, 2, 3, 6),
        ramps(gap_before / gap, 0.2, 0.5, 1, 2, 4),
        ramps(steps(framed(0, notes.struck[firsts], np.inf))[1:][at], 0.05, 0.2, 0.5, 1.5),
        one_hot(pulse.weakness(notes.positions)[at], WEAKNESSES),
        pulse.compound[beat],
        ramps(pulse.beat_lengths[beat] / quarter, 1, 2),
        ramps(steps(pulse.bars)[bar] / quarter, 1.5, 3, 4),
        ramps((pulse.beats[beat + 1] - start) / gap, 0.3, 1, 4),
        with_other,
        ramps((staff.other_onsets[other + with_other] - start) / gap, 0, 0.5, 1, 2),
        ramps(notes.held, 0.03, 0.1, 0.2, 0.5, 1.5),
        ramps(held / quarter, 0, 0.25, 0.5, 1, 2, 4),
        ramps(fill, 0, 0.25, 0.45, 0.65, 0.85, 1.1, 1.4, 2, 4, 8),
        ramps(held / np.maximum.reduceat(held, firsts)[at], 0.2, 0.6, 1),
        ramps(np.minimum.reduceat(held, firsts)[at] / held, 0.2, 0.6, 1),
        ramps(figure_fill, -2, -0.7, 0.2, 0.7, 2),
        np.isnan(notes.damped),
        notes.damped > notes.release,
        ramps((notes.damped - start) / gap, 0, 0.6, 1.1, 2, 6),
        ramps((staff.limits - start) / gap, 1, 2, 5),
        *(ramps(step, -16, -7, -2, 2, 7, 16) for step in near),
    )
