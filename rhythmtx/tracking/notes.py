"""From a take's notes to the onset groups that are tracked, and back.

Notes that seem spurious are in no group, so they cannot steer the beat.
"""

from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.constraints import Constraints, GivenBar
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking.take import Take

_BESIDE = 0.12  # seconds within which a spurious note joins a chord rather than gets a value


def meant_notes(performance: Performance) -> Bools:
    if performance.suspect is None or performance.suspect.all():
        return np.ones(len(performance), dtype=np.bool_)
    return ~performance.suspect


def by_group(given: Constraints, take: Take, performance: Performance) -> Constraints:
    """The corrections that need a search, with onset groups for notes."""
    group = _groups(take, performance).tolist()
    bars = {
        group[note]: GivenBar(
            group[note], group[end] if end and group[end] > group[note] else None, metre
        )
        for note, end, metre in given.bars
    }
    metres = (each._replace(note=group[each.note]) for each in given.metres)
    return Constraints(
        tuple(bars.values()),
        tuple(metres),
        fermatas=tuple(group[note] for note in given.fermatas),
        restarts=tuple((group[first], group[again]) for first, again in given.restarts),
    )


def by_note(rhythm: Rhythm, take: Take, performance: Performance) -> Rhythm:
    """From a `rhythm` by group. A spurious note joins a chord nearby, or falls on a sixteenth."""
    group_of, onsets, meant = (
        _groups(take, performance),
        performance.onsets,
        meant_notes(performance),
    )
    ticks = rhythm.ticks[group_of]
    if not meant.all() and (take.settings.shortest or 16) >= 16:
        alone = ~meant & (np.abs(onsets - take.groups.seconds[group_of]) > _BESIDE)
        sixteenths = np.round(4 * rhythm.tempo_map.to_quarters(onsets[alone])).astype(np.int64)
        ticks[alone] = np.maximum(sixteenths * rhythm.resolution // 4, rhythm.ticks[0])
    ceiling = np.minimum.accumulate(np.where(meant, ticks, ticks.max())[::-1])[::-1]
    return replace(rhythm.keep(group_of), ticks=np.maximum.accumulate(np.minimum(ticks, ceiling)))


def _groups(take: Take, performance: Performance) -> Ints:
    group_of = nearest_index(take.groups.seconds, performance.onsets)
    group_of[meant_notes(performance)] = take.groups.of_note
    return group_of
