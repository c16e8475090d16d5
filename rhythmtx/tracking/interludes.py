"""Finds a few bars in another metre, at the same beat.

The network carries a metre through a short change, since what surrounds it says so. But an
accompaniment that plainly repeats at another length than the bar's gives the change away.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.positions import EIGHTH, RESOLUTION
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.trials import tried

_RIVALS = tuple(map(Metre.parse, ("4/4", "3/4", "5/4", "7/8", "6/8", "9/8")))
_FEWEST_BARS = 4
_NEARBY, _WIDE = 12, 14  # notes on each side, and the semitones that one hand may span in them
# These find most changes in made-up dances, and next to none in the graded takes. Mismatches are
# in units of that between any two beats.
_CLOSER = 1.7  # times by which the rival's must be smaller than the bar's,
_MARGIN, _WORTH = 0.1, 5.0  # and by so much more for each eighth, and in all
_PLACED = 0.7  # how sure of its places the network must be, told the rival


def with_interludes(observed: Observations, barring: Barring) -> list[Section]:
    """The decoded section, cut up where it has any."""
    section = barring.section
    if observed.settings.time_signature or barring.counted.scale != 1:
        return [section]
    eighths = barring.ticks // EIGHTH
    accents, own = _accents(observed, barring), barring.counted.ticks // EIGHTH
    misfit = np.minimum(_mismatch(accents, own), _mismatch(accents, 2 * own))
    lines = np.unique((barring.ticks - barring.places) // EIGHTH).clip(0).tolist()
    found = []
    for metre in _RIVALS:
        bar = int(2 * metre.bar)
        if metre.compound == section.metre.compound and np.log2(bar / own) % 1:
            gains = misfit - _CLOSER * _mismatch(accents, bar) - _MARGIN
            found += [(*each, metre) for each in _stretches(gains, lines, bar)]
    starts = {0: section.metre}
    untried = np.ones(len(eighths), dtype=np.bool_)
    for _, first, last, metre in sorted(found, key=lambda each: -each[0]):
        start, stop = np.searchsorted(eighths, (first, last)).tolist()
        if untried[start:stop].all():
            untried[start:stop] = False
            if _is_heard(observed, _part(section, start, stop, metre)):
                starts = {stop: section.metre} | starts | {start: metre}
    if set(starts.values()) == {section.metre}:
        return [section]
    edges = sorted({*starts, len(eighths)})
    return [_part(section, start, stop, starts[start]) for start, stop in pairwise(edges)]


def _part(section: Section, start: int, stop: int, metre: Metre) -> Section:
    first = section.rows.start
    return section.over(first + start, first + stop)._replace(metre=metre, firm=True)


def _accents(observed: Observations, barring: Barring) -> Floats:
    """(eighths, 3) whether the accompaniment strikes, is at its lowest, and how long it holds."""
    groups, played, rows = observed.groups, observed.performance, barring.section.rows
    notes = np.flatnonzero((groups.of_note >= rows.start) & (groups.of_note < rows.stop))
    group, pitches = groups.of_note[notes] - rows.start, played.pitches[notes].astype(np.float64)
    eighths = (barring.ticks // EIGHTH)[group]
    held = np.nan_to_num(played.offsets - played.onsets)[notes] / barring.section.periods[group]
    nearby = sliding_window_view(np.pad(pitches, _NEARBY, "edge"), 2 * _NEARBY + 1)
    floor, span = nearby.min(axis=1), np.ptp(nearby, axis=1)
    low = pitches < floor + np.maximum(span / 2, _WIDE) * (span > _WIDE)
    accents, bottom = np.zeros((eighths[-1] + 1, 3)), np.full(eighths[-1] + 1, 128.0)
    np.minimum.at(bottom, eighths[low], pitches[low])
    accents[:, 0] = bottom < 128
    around = sliding_window_view(np.pad(bottom, 2, constant_values=128), 5)
    accents[:, 1] = bottom < np.delete(around, 2, axis=1).min(axis=1)
    np.maximum.at(accents[:, 2], eighths[low], (held[low] / 2).clip(0, 1))
    # What differs between the halves of every beat says nothing of the bar.
    beat = int(barring.counted.metre.beats[0] * RESOLUTION) // EIGHTH
    spread = sum(accents[at::beat].var(axis=0).sum() for at in range(min(beat, len(accents))))
    return np.asarray(accents / np.sqrt(2 * spread / beat + 1e-3))


def _mismatch(accents: Floats, lag: int) -> Floats:
    """(eighths,) with the likelier of the eighths `lag` before and after."""
    apart = ((accents[lag:] - accents[:-lag]) ** 2).sum(axis=1)
    ends = np.full(min(lag, len(accents)), np.inf)
    return np.asarray(np.minimum(np.append(apart, ends), np.append(ends, apart)).clip(0, 4))


def _stretches(gains: Floats, lines: list[int], bar: int) -> list[tuple[float, int, int]]:
    """The gain, start and stop of each good run of bars between two of `lines`, or the ends."""
    totals = np.append(0, gains.cumsum())
    lowest: dict[int, int] = {}  # by place in the rival's bar, the best start so far
    found, pending = [], iter(lines)
    start = next(pending)
    for stop in [*lines, len(gains)]:
        while start <= stop - _FEWEST_BARS * bar:
            if totals[start] < totals[lowest.setdefault(start % bar, start)]:
                lowest[start % bar] = start
            start = next(pending, len(gains))
        for place, first in lowest.items():
            whole = place == stop % bar or first == lines[0] or stop == len(gains)
            if whole and (gain := float(totals[stop] - totals[first])) > _WORTH:
                found.append((gain, first, stop))
    return found


def _is_heard(observed: Observations, section: Section) -> bool:
    if section.rows.stop - section.rows.start < 2 * _FEWEST_BARS:
        return False
    barring = tried(observed, section)[0]
    return not barring.cuts.any() and bool(barring.eighth_sureness.mean() > _PLACED)
