"""What the network for written lengths is told about each note of a staff."""

import numpy as np

from rhythmtx.core.arrays import Singles
from rhythmtx.inference.columns import one_hot, ramps, side_by_side
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.likeness import labels, mean_among_likes
from rhythmtx.notation.played import FAR
from rhythmtx.notation.pulse import WEAKNESSES

_NEARBY = 4  # bars


def length_features(staff: Staff) -> Singles:
    """(notes, features)"""
    notes, pulse, quarter = staff.notes, staff.pulse, staff.pulse.resolution
    start, at, firsts = notes.start, notes.slice_of, notes.edges[:-1]
    gap = staff.following - start
    gap_before = np.diff(notes.positions, prepend=-np.inf)[at]
    held = staff.release - start
    fill = held / gap
    top = np.isnan(np.roll(notes.below, -1))
    beat, bar = pulse.beat_of(start), pulse.bar_of(start)
    other = np.searchsorted(staff.others, start)
    with_other = staff.other_onsets[other] == start
    # How full this player's notes are, and how even. Long gaps are left out: they may hold rests.
    usual = fill[gap <= max(quarter, gap.min())]
    habit = (
        np.quantile(usual.clip(0, 1.5), [0.1, 0.5, 0.9]) if len(usual) > 3 else np.full(3, np.nan)
    )
    figures = labels(start - pulse.bars[bar], gap, top)
    figure_fill = mean_among_likes(np.log(fill.clip(0.1, 8)), figures, bar, _NEARBY)
    columns = [
        np.tile(np.append(np.eye(3)[staff.side], np.nan_to_num(2 * habit - 1.5)), (len(notes), 1)),
        ramps(notes.pitch, 30, 60, 90),
        np.isnan(notes.below),
        top,
        ramps(notes.below, 0, 5, 11, 13, 24),
        ramps(np.roll(notes.below, -1), 0, 5, 11, 13, 24),
        ramps(gap / quarter, 0.12, 0.25, 0.34, 0.5, 0.75, 1, 1.5, 2, 3, 6),
        ramps(gap_before / gap, 0.2, 0.5, 1, 2, 4),
        ramps(np.diff(notes.struck[firsts], append=np.inf)[at], 0.05, 0.2, 0.5, 1.5),
        one_hot(pulse.weakness(start), WEAKNESSES),
        pulse.is_compound(beat),
        ramps((pulse.beats[beat + 1] - pulse.beats[beat]) / quarter, 1, 2),
        ramps((pulse.bars[bar + 1] - pulse.bars[bar]) / quarter, 1.5, 3, 4),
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
    ]
    for offset in (-1, 1, 2):
        step = notes.nearest(at + offset, notes.pitch)[1]
        columns.append(ramps(np.where(step == FAR, np.nan, step), -16, -7, -2, 2, 7, 16))
    return side_by_side(*columns)
