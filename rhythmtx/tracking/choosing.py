"""Chooses each section's reading by trying the likeliest ones on its opening."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.softmax import softmax
from rhythmtx.inference.windows import shifted
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.sections import FORBIDDEN, OCTAVE, Belief, Course, Section
from rhythmtx.tracking.states import PERIODS, RESOLUTION, Counted
from rhythmtx.tracking.trials import FITS, habit_signs, repeat_signs, tried

# Columns to values 2, 3/2, 3 and 4 times as long or as short, and what they do to the period.
_SHIFTS = {0: 1, -6: 1 / 2, 6: 2, -4: 2 / 3, 4: 3 / 2, -10: 1 / 3, 10: 3, -12: 1 / 4, 12: 4}
_MOST = 4  # readings that are tried
_LEAST_SHARE = 0.01  # the network is no surer against a reading than this
_OPENING, _GLANCE = 160, 24  # onset groups tried; and for a hopeless reading, just for its pickup
_SAME_PACE = 0.25  # octaves
_OTHER_PICKUP = 0.05  # the least chance of a given pickup; the decoder is too sure of its own
_NO_SEAM = 1e-3  # the network's doubt says no more below this probability


class Option(NamedTuple):
    """One reading of a section."""

    section: Section
    opening: Section  # the part of it to try
    signs: Floats  # for `Weights.reading_odds`
    probability: float


def settle(observed: Observations, belief: Belief) -> tuple[list[Section], list[Option]]:
    """Each section in its best reading, and the first one's options with the chosen one first."""
    every = all_options(observed, belief)
    chosen = _best_sequence(observed, every)
    sections: list[Section] = []
    for offered, choice in zip(every, chosen, strict=True):
        section = offered[choice].section
        if sections and _goes_on(before := sections[-1], section):
            rows, periods = slice(before.rows.start, section.rows.stop), before.periods
            sections[-1] = Section(rows, before.metre, np.append(periods, section.periods))
        else:
            sections.append(section)
    every[0].insert(0, every[0].pop(chosen[0]))
    return sections, every[0]


def _best_sequence(observed: Observations, every: list[list[Option]]) -> list[int]:
    """An option for each section. The network errs for as long as a texture lasts, so a long
    section's evidence counts for far less here than its length.
    """
    weights = observed.prior.weights

    def evidence(option: Option) -> float:
        size = len(option.section.periods) / _OPENING
        return float(size**weights.length * np.log(option.probability + 1e-30))

    def cost(before: Section, after: Section) -> float:
        octaves = abs(np.log2(np.median(before.periods) / np.median(after.periods)))
        doubt = -np.log(observed.untold.border[after.rows.start] + _NO_SEAM)
        return float(
            weights.alike * octaves + weights.change * doubt * (not _goes_on(before, after))
        )

    paths = [(evidence(option), [index]) for index, option in enumerate(every[0])]
    for earlier, offered in pairwise(every):
        paths = [
            max(
                (total + evidence(option) - cost(before.section, option.section), [*path, index])
                for (total, path), before in zip(paths, earlier, strict=True)
            )
            for index, option in enumerate(offered)
        ]
    return max(paths)[1]


def _goes_on(before: Section, section: Section) -> bool:
    same_bars = Counted.of(before.metre) == Counted.of(section.metre)
    return same_bars and abs(np.log2(before.periods[-1] / section.periods[0])) < _SAME_PACE


def all_options(observed: Observations, belief: Belief) -> list[list[Option]]:
    """For each section, the likeliest first."""
    course = belief.course()
    spans = zip(course.spans(), belief.sections(course), strict=True)
    return [_options(observed, belief, course, blocks, section) for blocks, section in spans]


def _options(
    observed: Observations, belief: Belief, course: Course, blocks: slice, own: Section
) -> list[Option]:
    """`own` is the section that has `blocks`, as the course reads it."""
    weights = observed.prior.weights
    shares, odds = _shares(belief, course, blocks), weights.reading_odds
    # A reading may also win by sparing a change from that of its neighbours.
    lead = -weights.change * np.log(_NO_SEAM) * course.opens[1:].any()
    found: list[Option] = []
    for row, shift, share in _likeliest(belief, shares):
        metre = belief.metre(blocks, row, (course.column[blocks] + shift).clip(0, len(PERIODS) - 1))
        section = Section(own.rows, metre, own.periods * _SHIFTS[shift])
        repeats, habits = repeat_signs(observed, section), habit_signs(observed, section)
        signs = np.concatenate([[np.log(share + _LEAST_SHARE)], np.zeros(FITS), repeats, habits])
        # One that could not win with a faultless fit is not tried, and gets the first one's fit.
        hopeful = all(signs @ odds + lead > each.signs @ odds for each in found)
        opening = section.opening(_OPENING if hopeful else _GLANCE)
        if hopeful:
            signs[1 : 1 + FITS] = tried(observed, opening)[1]
        else:
            signs[: 1 + FITS] = np.log(share), *found[0].signs[1 : 1 + FITS]
        found.append(Option(section, opening, signs, 0.0))
    pickups = [_chance_of_given_pickup(observed, each.opening) for each in found]
    chances = softmax(np.array([each.signs for each in found]) @ odds + np.log(pickups))
    found = [each._replace(probability=float(p)) for each, p in zip(found, chances, strict=True)]
    return sorted(found, key=lambda option: -option.probability)


def _chance_of_given_pickup(observed: Observations, opening: Section) -> float:
    """It tells the scale, since the user counts it in written quarters."""
    if observed.settings.pickup is None or opening.rows.start:
        return 1.0
    barring = tried(observed, opening)[0]
    counted = barring.counted
    place = float(-observed.settings.pickup % opening.metre.bar * counted.scale) * RESOLUTION
    near = np.abs(counted.places.ravel() - place) < RESOLUTION / 8
    return float(barring.posterior.states[0][near].sum()) + _OTHER_PICKUP


def _likeliest(belief: Belief, shares: Floats) -> list[tuple[int, int, float]]:
    """Rows, shifts and shares. Other bars are among them, at the best tempo and at twice that."""
    ranked = [
        (int(row), list(_SHIFTS)[column], float(shares[column, row]))
        for column, row in np.argwhere(shares > 0)
    ]
    ranked.sort(key=lambda reading: -reading[2])
    bars = np.log2([float(belief.metres[row].bar) * _SHIFTS[shift] for row, shift, _ in ranked])
    nested = np.abs((bars - bars[0] + 0.5) % 1 - 0.5) < 1e-6
    others, likeliest = [ranked[at] for at in np.flatnonzero(~nested)], ranked[:_MOST]
    for shift in (ranked[0][1], ranked[0][1] - OCTAVE):
        rival = next((each for each in others if each[1] == shift), ranked[0])
        likeliest += [rival] * (rival not in likeliest)
    return likeliest


def _shares(belief: Belief, course: Course, blocks: slice) -> Floats:
    """(shifts, metres) the mean belief in each reading that has the course's pulse."""
    penalties, rows = belief.penalties[blocks], np.arange(blocks.stop - blocks.start)
    near = belief.shares[blocks] * (penalties > FORBIDDEN / 2)
    near *= np.exp(penalties - penalties.max(axis=(1, 2), keepdims=True)) ** 0.25
    near = np.pad(near + shifted(near, 1) + shifted(near, -1), ((0, 0), (0, 0), (2 * OCTAVE,) * 2))
    columns = course.column[blocks] + 2 * OCTAVE
    shares = np.array([near[rows, :, columns + shift].mean(axis=0) for shift in _SHIFTS])
    if belief.penalties[blocks].max(axis=1).min() < FORBIDDEN / 2:  # the user gave the tempo
        shares[1:] = 0
    shares[0, course.row[blocks.start]] += 1e-3  # the course's own reading is always there
    return shares
