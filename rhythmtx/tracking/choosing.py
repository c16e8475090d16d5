"""Chooses each section's reading by trying the likeliest ones on its opening.

Told a wrong reading, the network bends values to fit it. It is then less sure of them, and they
explain the timing worse.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.softmax import softmax
from rhythmtx.tracking import bars
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.metrical import smooth_periods
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.outputs import eighth_levels
from rhythmtx.tracking.positions import EIGHTH, PERIODS, RESOLUTION, value_class
from rhythmtx.tracking.sections import FORBIDDEN, OCTAVE, Belief, Course, Section, shifted

_SHIFTS = (0, -6, 6, -4, 4, -10, 10, -12, 12)  # columns to values 2, 3/2, 3 and 4 times as long
_MOST = 4  # readings that are tried
_HOPELESS = 0.03  # of the likeliest one's share
_OPENING, _GLANCE = 260, 32  # onset groups tried; and for a hopeless reading, just for its pickup


class Option(NamedTuple):
    """One reading of a section."""

    row: int
    shift: int  # columns from the course
    barring: Barring  # of the section's opening
    probability: float


def options(observed: Observations, belief: Belief, course: Course, blocks: slice) -> list[Option]:
    """For the section that has `blocks`, the likeliest first."""
    weights, rows = observed.prior.weights, np.arange(blocks.stop - blocks.start)
    shares = belief.shares[blocks] * (belief.penalties[blocks] > FORBIDDEN / 2)
    shares *= (
        np.exp(belief.penalties[blocks] - belief.penalties[blocks].max(axis=(1, 2), keepdims=True))
        ** 0.25
    )
    shares = np.pad(
        shares + shifted(shares, 1) + shifted(shares, -1),
        ((0, 0), (0, 0), (2 * OCTAVE, 2 * OCTAVE)),
    )
    masses = np.array(
        [
            shares[rows, :, course.column[blocks] + shift + 2 * OCTAVE].mean(axis=0)
            for shift in _SHIFTS
        ]
    )
    masses[0, course.row[blocks.start]] += 1e-3  # the course's own reading is always tried
    order = np.argsort(-masses.ravel(), kind="stable")[:_MOST]
    order = order[masses.flat[order] > 0]
    hopeful = masses.flat[order] >= _HOPELESS * masses.max()
    in_trial = hopeful & (hopeful.sum() > 1)
    powers = (weights.tried_level, weights.tried_value, weights.tried_timing, weights.tried_bar)
    found, scores = [], []
    for index, tried in zip(order.tolist(), in_trial, strict=True):
        shift, row = _SHIFTS[index // masses.shape[1]], index % masses.shape[1]
        whole = belief.section(
            blocks, row, (course.column[blocks] + shift).clip(0, len(PERIODS) - 1)
        )
        size = min(_OPENING if tried else _GLANCE, len(whole.periods))
        section = Section(
            slice(whole.rows.start, whole.rows.start + size), whole.metre, whole.periods[:size]
        )
        barring, signs = observed.remember(
            ("tried", section.key), partial(_tried, observed, section)
        )
        found.append((row, shift, barring))
        scores.append(float(signs @ powers))
    # A glance says too little, so such a reading counts as the worst that was tried.
    fits = np.where(in_trial, scores, np.min(scores, where=in_trial, initial=0))
    chances = softmax(weights.sharpness * (np.log(masses.flat[order]) + fits)).tolist()
    return sorted(
        (Option(*each, chance) for each, chance in zip(found, chances, strict=True)),
        key=lambda option: -option.probability,
    )


def settle(observed: Observations, belief: Belief) -> tuple[Course, list[Option]]:
    """The course with each section in its best reading, and the first section's options."""
    course = belief.course()
    row, column, opens = course.row.copy(), course.column.copy(), course.opens.copy()
    every = [options(observed, belief, course, blocks) for blocks in course.spans()]
    usual = [float(np.median(course.column[blocks])) for blocks in course.spans()]
    main = int(np.argmax([blocks.stop - blocks.start for blocks in course.spans()]))
    leader = every[main][0]
    for blocks, tempo, offered in zip(course.spans(), usual, every, strict=True):
        # Music at the pace of the longest section is best written in its values, and its metre.
        odds = [
            np.log(each.probability + 1e-30)
            + observed.prior.weights.tried_alike
            * (abs(tempo + each.shift - usual[main] - leader.shift) < 1.6)
            * (1 + 0.3 * (each.row == leader.row))
            for each in offered
        ]
        offered.insert(0, best := offered.pop(int(np.argmax(odds))))
        row[blocks], column[blocks] = (
            best.row,
            (column[blocks] + best.shift).clip(0, len(PERIODS) - 1),
        )
    # Neighbours that have come to agree are one section.
    opens[1:] &= (np.diff(row) != 0) | (np.abs(np.diff(column)) > 1)
    return Course(row, column, opens), every[0]


def _tried(observed: Observations, section: Section) -> tuple[Barring, Floats]:
    """The decoding; the mean log probability of its levels, values and timing; its bar's length."""
    evidence = bars.gather(observed, section, search=False)
    barring = bars.decode(observed, section, evidence, bars.pose(observed, evidence), adapt=False)
    told, groups = evidence.told, np.arange(len(barring.ticks))
    seconds = observed.groups.seconds[section.rows]
    ticks, first = np.unique(barring.ticks, return_index=True)
    due = (
        np.diff(ticks)
        / RESOLUTION
        * smooth_periods(seconds, barring.ticks / RESOLUTION, 6)[first[1:]]
    )
    misses = np.log((np.diff(seconds[first]) + 0.02) / (due + 0.02))  # fingers are 20 ms uneven
    signs = [
        told.level[groups, eighth_levels(barring.counted.metre)[barring.places // EIGHTH]].sum(),
        told.value[groups[1:], value_class(np.diff(barring.ticks))].sum(),
        -2 * np.log1p((misses / 0.08) ** 2 / 3).sum(),  # Student's t
    ]
    bar = np.log2(float(section.metre.bar) * np.median(section.periods) / 2)
    return barring, np.append(np.array(signs) / len(groups), bar)
