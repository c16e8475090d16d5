"""Turns what the user says about metre, tempo and scale into other sections.

Notes in `Constraints` are onset groups here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.constraints import RATIOS, Constraints, GivenBar, GivenMetre, GivenScale
from rhythmtx.core.metre import MAX_NUMERATOR, Metre
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.windows import moving_mean, moving_median, soft_bins
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.sections import FORBIDDEN, OCTAVE, Belief, Course, Section
from rhythmtx.tracking.states import PERIODS, SIGNATURES
from rhythmtx.tracking.trials import tried

_BAR_SPREAD = 0.1  # in the log of one bar's length, once its values are counted
_LEEWAY = 1.3  # the factor by which the tempo may stray from a given one
_TEMPO_SPREAD = 0.1  # in its log, for each onset group; so that 4/3 of it is never likelier
_NEAR = 4  # blocks before a correction, and half of those after it, that show what it corrects
_OUTVOTED = 4.0  # nats, the most that one corrected bar says against another's scale
_TRIED = 100  # onset groups after a corrected bar on which its scale is tried
_FIT = 3.0  # the power of that trial, which has no share of the belief beside it
_KEPT = 2.0  # nats for the reading that the model had, since most corrections only move a line
_NESTED = 3.0  # and for one with its bars, or half or twice those
_FINEST = 0.08  # quarters; a correction does not spread to a passage that would run in less
_DOUBTED = 0.25  # of a corrected metre's odds in its own bar; under that, it does not spread
_HELD = 0.8  # the share of belief that goes to the corrected course


def believe(observed: Observations, breaks: Sequence[int] = ()) -> Belief:
    """The network's belief, within the user's flags."""
    settings, seconds = observed.settings, observed.groups.seconds
    belief = Belief.of(
        observed.untold, seconds, observed.prior.weights, np.array(breaks, dtype=np.int64)
    )
    pickup, swung = settings.pickup or 0, observed.swung_tempo is not None
    allowed = [pickup < metre.bar and not (swung and metre.compound) for metre in SIGNATURES]
    if settings.time_signature or not any(allowed):
        belief = belief.with_metre(
            settings.time_signature or Metre(min(int(pickup) + 1, MAX_NUMERATOR), 4)
        )
        allowed = [False] * len(SIGNATURES) + [True]
    belief.penalties[:, ~np.array(allowed)] = FORBIDDEN
    if tempo := settings.tempo or observed.swung_tempo:
        misses = np.abs(np.log(PERIODS * tempo / 60))
        sizes = np.diff(belief.first, append=len(seconds))[:, None, None]
        belief.penalties[:] += FORBIDDEN * (misses > max(np.log(_LEEWAY), misses.min()))
        belief.penalties[:] -= sizes * (misses / _TEMPO_SPREAD) ** 2 / 2
    elif settings.shortest:  # a reading in longer values is better than notes run into chords
        gaps = np.diff(seconds, prepend=-np.inf)[:, None]
        crowded = (gaps > 0.06) & (gaps < 0.7 * PERIODS * 4 / settings.shortest)
        belief.penalties[:] -= 8.0 * np.add.reduceat(1 * crowded, belief.first)[:, None]
    return belief


def reread(
    observed: Observations, own: Rhythm, sections: list[Section], given: Constraints
) -> list[Section]:
    """Sections under the corrections. `own` and `sections` are the model's without them."""
    lines, count = np.flatnonzero(np.diff(own.bar_indices(), prepend=-1)), len(observed.groups)

    def spans(changes: Sequence[GivenMetre | GivenScale]) -> list[tuple[int, int]]:
        starts = lines[np.searchsorted(lines, [each.note for each in changes], side="right") - 1]
        return list(pairwise([*starts.tolist(), count]))

    stated = [
        (GivenBar(start, None, each.metre), start, stop)
        for each, (start, stop) in zip(given.metres, spans(given.metres), strict=True)
    ]
    stated += [(bar, bar.note, bar.next_note or bar.note + 1) for bar in given.bars if any(bar[1:])]
    if stated or given.places:
        sections = _under(observed, own, sections, stated, given.places)
    for each, span in zip(given.scales, spans(given.scales), strict=True):
        sections = [part for one in sections for part in _rescaled(one, *span, each.factor)]
    return sections


def _under(
    observed: Observations,
    own: Rhythm,
    sections: list[Section],
    stated: list[tuple[GivenBar, int, int]],
    places: Mapping[int, Fraction],
) -> list[Section]:
    """`stated` has each bar whose metre or length is given, and the groups where that holds."""
    edges = [edge for _, *span in stated for edge in span if edge < len(observed.groups)]
    belief = believe(observed, [*edges, *(section.rows.start for section in sections)])
    for metre in sorted(
        {bar.metre for bar, *_ in stated if bar.metre} | {one.metre for one in sections}
    ):
        belief = belief.with_metre(metre)
    row_of = {metre: row for row, metre in enumerate(belief.metres)}  # the last row of each
    belief.penalties[:, [row not in row_of.values() for row in range(len(belief.metres))]] = (
        FORBIDDEN
    )
    index = np.searchsorted([section.rows.stop for section in sections], belief.first, side="right")
    periods = np.concatenate([section.periods for section in sections])[belief.first]
    rows = np.array([row_of[section.metre] for section in sections])[index]
    course = Course(rows, OCTAVE * np.log2(periods / PERIODS[0]), np.diff(index, prepend=-1) > 0)
    support, corrections = belief.support(), []
    tables = [_choices(observed, belief, support, course, bar, own, row_of) for bar, *_ in stated]
    blocks = np.searchsorted(belief.first, [start for _, start, _ in stated])
    for (bar, start, stop), first, table in zip(stated, blocks, tables, strict=True):
        # One bar may hold a pause, so those of one metre in one section choose together.
        peers = [
            other
            for (peer, *_), block, other in zip(stated, blocks, tables, strict=True)
            if bar.metre and (peer.metre, index[block]) == (bar.metre, index[first])
        ]
        votes = {
            key: score + sum(max(each[key], -_OUTVOTED) for each in peers if each is not table)
            for key, score in table.items()
        }
        row, ratio = max(votes, key=votes.__getitem__)
        correction = _Correction(first, row, -OCTAVE * np.log2(ratio))
        last = np.searchsorted(belief.first, max(stop, start + 1))
        column = np.clip(course.column[first] + correction.shift, 0, len(PERIODS) - 1)
        astray = np.abs(np.arange(len(PERIODS)) - column) > 1.5
        belief.penalties[first:last] = FORBIDDEN
        belief.penalties[first:last, correction.row] = FORBIDDEN * astray * bool(bar.next_note)
        # A metre "from here on" says nothing of what came before.
        onward = stop - start > 1 and not bar.next_note
        belief.penalties[:first, row] += FORBIDDEN / 4 * onward * (rows[:first, None] != row)
        corrections.append(correction._replace(onward=onward))
    for group, place in places.items():
        block = np.searchsorted(belief.first, group, side="right") - 1
        belief.penalties[block, [metre.bar <= place for metre in belief.metres]] += FORBIDDEN / 2
    firm = np.array([section.firm for section in sections])[index]
    piece = np.cumsum(course.opens & (observed.untold.seam[belief.first] > 0.5), dtype=np.int64)
    belief = _persuaded(belief, support, course, corrections, firm, piece)
    changes = [each.block for each in corrections if each.onward]
    changes += (np.flatnonzero(np.diff(rows)) + 1).tolist()  # the model's own, however brief
    known = {(one.rows.start, one.rows.stop, one.metre): one for one in sections}
    return [_unchanged(one, known) for one in belief.sections(belief.course(changes))]


class _Correction(NamedTuple):
    block: int
    row: int
    shift: float  # columns from the model's tempo
    onward: bool = False


def _choices(
    observed: Observations,
    belief: Belief,
    support: Floats,
    course: Course,
    bar: GivenBar,
    own: Rhythm,
    row_of: Mapping[Metre, int],
) -> dict[tuple[int, float], float]:
    """For each row that a corrected bar may have, and each of RATIOS: nats behind the best."""
    block = int(np.searchsorted(belief.first, bar.note))
    allowed = [row for row in row_of.values() if belief.penalties[block, row].max() > FORBIDDEN / 2]
    rows = [row_of[bar.metre]] if bar.metre else allowed or [int(course.row[block])]
    near = np.arange(max(block - _NEAR, 0), min(block + 2 * _NEAR, len(belief.first)))
    length, own_bar = 0.0, belief.metres[course.row[block]].bar
    if bar.next_note:
        played = np.diff(belief.seconds[[bar.note, bar.next_note]])[0] / (
            PERIODS[0] * 2 ** (course.column[block] / OCTAVE)
        )
        counted = own.quarters[bar.next_note] - own.quarters[bar.note]
        # The values discount rubato, but they may be where the model went wrong.
        length = float(np.sqrt(played * (counted or played))) + 1e-3

    def score(choice: tuple[int, float]) -> float:
        row, ratio = choice
        miss = np.log(float(belief.metres[row].bar) / (length * ratio)) if length else 0
        kept = _KEPT * (ratio == 1 and (row == course.row[block] or not length))
        octaves = np.log2(float(belief.metres[row].bar / own_bar) / ratio)
        kept += _NESTED * (abs(octaves - round(octaves)) < 1e-6 and abs(octaves) < 1.5)
        return float(
            0.5 * np.log(_along(support, course, row, -OCTAVE * np.log2(ratio))[near].mean())
            + kept
            - RATIOS[ratio]
            - 2.5 * np.log1p((miss / _BAR_SPREAD) ** 2 / 4)
        )

    scores = {choice: score(choice) for choice in product(rows, RATIOS)}
    if bar.metre and bar.next_note:  # rubato blurs one bar's length, so the music around is tried
        close = sorted(scores, key=lambda choice: -scores[choice])[:3]
        close = [choice for choice in close if scores[choice] > scores[close[0]] - _OUTVOTED]
        groups = np.arange(
            max(bar.note - _TRIED // 3, 0), min(bar.note + _TRIED, len(belief.seconds))
        )
        periods = PERIODS[0] * 2 ** (np.interp(groups, belief.first, course.column) / OCTAVE)
        around = slice(int(groups[0]), int(groups[-1]) + 1)
        fits = [
            _FIT
            * belief.weights.fit(tried(observed, Section(around, bar.metre, periods / ratio))[1])
            for _, ratio in close
            if close[1:]
        ]
        for choice, fit in zip(close, fits, strict=False):
            scores[choice] += fit - min(fits)
    best = max(scores.values())
    return {choice: each - best for choice, each in scores.items()}


def _along(shares: Floats, course: Course, row: int | Ints, shift: float | Floats) -> Floats:
    """(blocks,) the shares of `row`, `shift` columns from the course."""
    columns = np.round(course.column + shift).clip(0, len(PERIODS) - 1).astype(np.int64)
    return np.asarray(shares[np.arange(len(columns)), row, columns])


def _persuaded(
    belief: Belief,
    support: Floats,
    course: Course,
    corrections: list[_Correction],
    firm: Bools,
    piece: Ints,
) -> Belief:
    """Most of the belief goes to the model's `course`, as the corrections would have it.

    A correction shows how the model misreads this music. So it holds at the same tempo, up to
    halfway to the next one, unless the network finds its metre far less likely there than it did
    in the corrected bar: then the model had missed a change. `firm` blocks keep another metre,
    and those of another `piece` their own at another tempo.
    """
    blocks, section = np.arange(len(belief.first)), np.cumsum(course.opens)
    rows, columns, held = course.row.copy(), course.column.copy(), np.full(len(blocks), _HELD)
    distances = np.full(len(blocks), np.inf)
    usual = np.array([np.median(course.column[span]) for span in course.spans()])[section - 1]
    bars = np.log2([float(metre.bar) for metre in belief.metres])[course.row] + usual / OCTAVE
    own = moving_mean(_along(support, course, course.row, 0), 3 * _NEAR)
    running = _running_interval(belief)
    for block, row, shift, onward in corrections:
        here, same_metre = section == section[block], course.row == course.row[block]
        if onward:
            alike, shifts = (here | same_metre) & (blocks >= block), np.full(len(blocks), shift)
        else:
            octaves = np.round((usual - usual[block]) / OCTAVE)
            paced = (np.abs(usual - usual[block] - OCTAVE * octaves) < 1.2) & (np.abs(octaves) <= 1)
            alike = np.where(same_metre, paced | (piece == piece[block]), paced & ~firm)
            shifts = shift - OCTAVE * octaves * paced
        odds = moving_mean(_along(support, course, row, shifts), 3 * _NEAR) / own
        wanted = np.log2(float(belief.metres[row].bar)) + (usual + shifts) / OCTAVE
        nested = np.abs(wanted - bars - np.round(wanted - bars)) < 0.05
        fitting = nested | onward | (odds > _DOUBTED * min(odds[block], 1))
        values = running / (PERIODS[0] * 2 ** ((course.column + shifts) / OCTAVE))
        fitting &= onward | (values > min(_FINEST, values[block] / 2))
        apart = np.where(
            alike & (here | fitting), np.abs(blocks - block) + len(blocks) * ~here, np.inf
        )
        these, distances = apart < distances, np.minimum(apart, distances)
        rows[these], columns[these] = row, (course.column + shifts)[these]
        held[these] = _HELD * fitting[these]
    shares = belief.shares * (1 - held)[:, None, None]
    shares[blocks, rows] += held[:, None] * soft_bins(
        columns, np.arange(len(PERIODS), dtype=np.float64)
    )
    return replace(belief, shares=shares)


def _running_interval(belief: Belief) -> Floats:
    """(blocks,) the usual seconds from one chord to the next."""
    gaps = np.diff(belief.seconds, append=belief.seconds[-1] + 1)
    ends = np.flatnonzero(gaps > SPAN_SECONDS)
    return moving_median(gaps[ends], _TRIED // 4)[np.searchsorted(ends, belief.first)]


def _unchanged(section: Section, known: Mapping[tuple[int, int, Metre], Section]) -> Section:
    """The model's own section if this is much the same, so that nothing moves for nothing."""
    twin = known.get((section.rows.start, section.rows.stop, section.metre), section)
    return twin if np.abs(np.log(twin.periods / section.periods)).max() < 0.15 else section


def _rescaled(section: Section, start: int, stop: int, factor: Fraction) -> list[Section]:
    rows = section.rows
    edges = sorted(
        {rows.start, rows.stop, *(edge for edge in (start, stop) if rows.start < edge < rows.stop)}
    )
    return [
        Section(
            slice(first, last),
            section.metre,
            section.periods[first - rows.start : last - rows.start]
            / float(factor if start <= first < stop else 1),
        )
        for first, last in pairwise(edges)
    ]
