"""From a take's notes to the onset groups that are tracked, and back.

Notes that seem unmeant are in no group, so they cannot steer the beat.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rhythmtx.core.arrays import Bools
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.constraints import Constraints, GivenBar
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking.observations import Observations

_SAME_CHORD = 0.04  # seconds; a bar that opens with one note of a chord opens with all of it
_BESIDE = 0.12  # seconds within which an unmeant note joins a chord rather than gets a value


def meant_notes(performance: Performance, constraints: Constraints) -> Bools:
    """A note that the user has placed was meant."""
    if performance.suspect is None or performance.suspect.all():
        return np.ones(len(performance), dtype=np.bool_)
    meant = ~performance.suspect
    meant[[note for note, _ in _placed(constraints)]] = True
    return meant


def kept_apart(performance: Performance, constraints: Constraints) -> tuple[int, ...]:
    """Notes that must open a group, as one played with them is placed elsewhere."""
    ends = {bar[:2] for bar in constraints.bars}
    return tuple(
        later
        for (note, place), (later, other) in pairwise(_placed(constraints))
        if (place != other or (note, later) in ends)
        and performance.onsets[later] - performance.onsets[note] <= SPAN_SECONDS
    )


def by_group(constraints: Constraints, observed: Observations, meant: Bools) -> Constraints:
    """The same constraints, with onset groups for notes."""
    group_of = observed.groups.of_note[np.maximum(np.cumsum(meant) - 1, 0)]
    seconds, places = (
        observed.groups.seconds,
        {int(group_of[note]): place for note, place in constraints.places.items()},
    )
    taken = {int(group_of[note]) for note, _ in _placed(constraints)}

    def opener(note: int) -> int:
        group = own = int(group_of[note])
        while group and seconds[own] - seconds[group - 1] < _SAME_CHORD and group - 1 not in taken:
            places[group] = Fraction(0)
            group -= 1
        return group

    return Constraints(
        tuple(
            GivenBar(opener(note), end and opener(end), metre)
            for note, end, metre in constraints.bars
        ),
        tuple(each._replace(note=int(group_of[each.note])) for each in constraints.metres),
        tuple(each._replace(note=int(group_of[each.note])) for each in constraints.scales),
        places,
    )


def by_note(
    rhythm: Rhythm, observed: Observations, performance: Performance, meant: Bools
) -> Rhythm:
    """From a `rhythm` by group. An unmeant note joins a chord nearby, or falls on a sixteenth."""
    seconds, onsets = observed.groups.seconds, performance.onsets
    group_of = nearest_index(seconds, onsets)
    group_of[meant] = observed.groups.of_note
    ticks = rhythm.ticks[group_of]
    if not meant.all():
        alone = ~meant & (np.abs(onsets - seconds[group_of]) > _BESIDE)
        sixteenths = np.round(4 * rhythm.tempo_map.to_quarters(onsets[alone])).astype(np.int64)
        ticks[alone] = np.maximum(sixteenths * rhythm.resolution // 4, rhythm.ticks[0])
        ceiling = np.minimum.accumulate(np.where(meant, ticks, ticks.max())[::-1])[::-1]
        ticks = np.maximum.accumulate(np.minimum(ticks, ceiling))
    by_bar = None if rhythm.bar_confidence is None else rhythm.bar_confidence[group_of]
    return replace(
        rhythm, ticks=ticks, confidence=rhythm.confidence[group_of], bar_confidence=by_bar
    )


def _placed(constraints: Constraints) -> list[tuple[int, Fraction]]:
    return sorted({**constraints.bar_lines, **constraints.places}.items())
