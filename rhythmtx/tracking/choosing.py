"""Chooses each section's reading by trying the likeliest ones on its opening.

Told a wrong reading, the network bends values to fit it. It is then less sure of them, and they
explain the timing worse.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import Metre
from rhythmtx.inference.softmax import softmax
from rhythmtx.tracking import bars
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.metrical import smooth_periods
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.outputs import eighth_levels
from rhythmtx.tracking.positions import EIGHTH, PERIODS, RESOLUTION, SIGNATURES, value_class
from rhythmtx.tracking.sections import FORBIDDEN, OCTAVE, Belief, Course, Section, shifted

# Columns to values 2, 3/2, 3 and 4 times as long or as short, and what they do to the period.
_SHIFTS = {0: 1, -6: 1 / 2, 6: 2, -4: 2 / 3, 4: 3 / 2, -10: 1 / 3, 10: 3, -12: 1 / 4, 12: 4}
_FIVE = SIGNATURES.index(Metre(5, 4))
_UNEASY = -0.45  # the mean log probability of levels under which a reading does not fit
_MOST = 4  # readings that are tried
_OFF = 0.05  # octaves; the network was trained with tempos about this wrong
_HOPELESS = 0.06  # of the likeliest one's share
_OPENING, _GLANCE = 200, 24  # onset groups tried; and for a hopeless reading, just for its pickup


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
    own = belief.section(blocks, course.row[blocks.start], course.column[blocks])
    powers = (
        weights.tried_level,
        weights.tried_value,
        weights.tried_timing,
        -weights.tried_tuplets,
        weights.tried_bar,
    )

    def attempt(row: int, shift: int, size: int) -> tuple[Barring, Floats]:
        whole = belief.section(
            blocks, row, (course.column[blocks] + shift).clip(0, len(PERIODS) - 1)
        )
        periods = (own.periods * _SHIFTS[shift])[:size]
        section = Section(
            slice(own.rows.start, own.rows.start + len(periods)), whole.metre, periods
        )
        return _tried(observed, section)

    likeliest = np.argsort(-masses.ravel(), kind="stable")[:_MOST].tolist()
    shares_of = {
        (at % masses.shape[1], list(_SHIFTS)[at // masses.shape[1]]): masses.flat[at]
        for at in likeliest
        if masses.flat[at] > 0
    }
    hopeful = [key for key, mass in shares_of.items() if mass >= _HOPELESS * masses.max()]
    trials = {key: attempt(*key, _OPENING) for key in hopeful}
    # Five beats are too rare in its training for the network to propose them.
    if trials[hopeful[0]][1][0] < _UNEASY and masses[0, _FIVE] > 0:
        five = attempt(_FIVE, 0, _OPENING)
        if five[1][0] > _UNEASY / 3:
            trials[_FIVE, 0], shares_of[_FIVE, 0] = five, masses.max() / 4
    fits = {key: float(signs @ powers) for key, (_, signs) in trials.items()}
    scores = np.array(
        [np.log(mass) + fits.get(key, min(fits.values())) for key, mass in shares_of.items()]
    )
    found = [
        Option(*key, (trials.get(key) or attempt(*key, _GLANCE))[0], chance)
        for key, chance in zip(shares_of, softmax(weights.sharpness * scores).tolist(), strict=True)
    ]
    return sorted(found, key=lambda option: -option.probability)


def _measured_options(
    observed: Observations, belief: Belief, course: Course, blocks: slice
) -> list[Option]:
    """Tried again at the tempo that the best one's values give, if the network's was off.

    That happens in short melodies, whose values vary too much for a pulse. The tempo is kept in
    `belief.measured`.
    """
    found = options(observed, belief, course, blocks)
    barring, whole = (
        found[0].barring,
        belief.section(blocks, course.row[blocks.start], course.column[blocks]),
    )
    if barring.section.rows != whole.rows or barring.ticks[-1] == barring.ticks[0]:
        return found
    quarters = barring.ticks / RESOLUTION / float(barring.counted.scale)
    periods = smooth_periods(belief.seconds[whole.rows], quarters, 16)
    octaves = np.log2(periods / whole.periods)
    if not _OFF < np.abs(octaves - np.round(np.median(octaves))).mean() < 0.25:
        return found
    belief.measured[whole.rows] = periods
    return options(observed, belief, course, blocks)


def settle(observed: Observations, belief: Belief) -> tuple[Course, list[Option]]:
    """The course with each section in its best reading, and the first section's options."""
    course = belief.course()
    row, column, opens = course.row.copy(), course.column.copy(), course.opens.copy()
    every = [_measured_options(observed, belief, course, blocks) for blocks in course.spans()]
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
        own = belief.section(blocks, course.row[blocks.start], course.column[blocks])
        belief.measured[own.rows] = own.periods * _SHIFTS[best.shift]
        row[blocks], column[blocks] = (
            best.row,
            (column[blocks] + best.shift).clip(0, len(PERIODS) - 1),
        )
    # Neighbours that have come to agree are one section.
    opens[1:] &= (np.diff(row) != 0) | (np.abs(np.diff(column)) > 1)
    return Course(row, column, opens), every[0]


def fit_of(observed: Observations, section: Section) -> float:
    """Nats by which a reading fits, where no bar length or kind of value is preferred."""
    weights = observed.prior.weights
    signs = _tried(observed, section)[1]
    return float(signs[:3] @ (weights.tried_level, weights.tried_value, weights.tried_timing))


def _tried(observed: Observations, section: Section) -> tuple[Barring, Floats]:
    return observed.remember(("tried", section.key), partial(_trial, observed, section))


def _trial(observed: Observations, section: Section) -> tuple[Barring, Floats]:
    """The decoding; the mean log probability of its levels, values and timing; its share of
    tuplets; and its bar's length.
    """
    barring = bars.find_bars(observed, section, quick=True)
    told, groups = barring.evidence.told, np.arange(len(barring.ticks))
    seconds = observed.groups.seconds[section.rows]
    ticks, first = np.unique(barring.ticks, return_index=True)
    due = (
        np.diff(ticks)
        / RESOLUTION
        * smooth_periods(seconds, barring.ticks / RESOLUTION, 6)[first[1:]]
    )
    misses = np.log((np.diff(seconds[first]) + 0.02) / (due + 0.02))  # fingers are 20 ms uneven
    signs = [
        told.level[groups, eighth_levels(barring.counted.metre)[barring.places // EIGHTH]].sum()
        - observed.prior.weights.cut * np.count_nonzero(barring.cuts),
        told.value[groups[1:], value_class(np.diff(barring.ticks))].sum(),
        -2 * np.log1p((misses / 0.08) ** 2 / 3).sum(),  # Student's t
        np.count_nonzero(barring.places % 15),
    ]
    bar = np.log2(float(section.metre.bar) * np.median(section.periods) / 2)
    return barring, np.append(np.array(signs) / len(groups), bar)
