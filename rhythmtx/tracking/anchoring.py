"""Holds the bar decoder to the places that the user gives, for onset groups."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.inference.cycle import Cycle
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking.bars import Barring, decode, pose
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, SLOT_OF, nearest_slot
from rhythmtx.tracking.values import DISTANCES

_OFF_THE_EIGHTH = 0.5  # such a miss is more often one note's than the whole passage's
_OPEN = 1e-12  # the least weight of a value beside a given place, even one that flags rule out


def anchored(observed: Observations, own: Barring, given: Constraints = UNCONSTRAINED) -> Barring:
    """The section decoded again, if `given` says anything about it."""
    rows, counted = own.section.rows, own.counted
    lines = given.bar_lines
    if observed.settings.pickup is not None:
        lines = {0: -observed.settings.pickup % own.section.metre.bar} | lines

    def inside(places: Mapping[int, Fraction]) -> dict[int, int]:
        return {
            group - rows.start: int(
                nearest_slot(np.array(float(place * counted.scale) * RESOLUTION))
            )
            % counted.ticks
            for group, place in places.items()
            if rows.start <= group < rows.stop
        }

    if not (places := inside({**lines, **given.places})):
        return own
    evidence = own.evidence._replace(places=_taught(observed, own, inside(lines)))
    cycle = pose(observed, evidence)
    offsets = cycle.offsets.copy()
    for group, place in places.items():
        cycle.emissions[group] = 0
        cycle.emissions[group, SLOT_OF[place % EIGHTH] * cycle.cells + place // EIGHTH] = 1
        _open(cycle, slice(max(group - 1, 0), group + 2))
    for start, end, _ in given.bars:
        if end is not None and rows.start <= start < rows.stop:
            within = slice(start + 1 - rows.start, end + 1 - rows.start)
            _open(cycle, within)
            cycle.turns[within] = 0
            cycle.turns[within.stop - 1 : within.stop] = 1
            offsets[within] = (
                max(counted.ticks - DISTANCES[-1] + RESOLUTION, 0) // RESOLUTION * RESOLUTION
            )
    evidence = evidence._replace(values=evidence.values._replace(offsets=offsets))
    return decode(observed, own.section, evidence, cycle._replace(offsets=offsets))


def _open(cycle: Cycle, steps: slice) -> None:
    cycle.least[steps] = 0
    cycle.moves[steps] = np.maximum(cycle.moves[steps], _OPEN)


def _taught(observed: Observations, own: Barring, lines: dict[int, int]) -> Singles:
    """The places' log weights, once given bar lines have shown where the network is out of step.

    Around such a line, and where its music returns, a place is as good as the network finds it or
    the place that it would have mistaken it for. The values then carry the bar lines on.
    """
    places, bar, weights = own.evidence.places, own.counted.ticks, observed.prior.weights
    if not lines:
        return places
    # Each doubtful value, and each short bar, may be where the network fell back into step.
    doubts = np.diff(own.ticks, prepend=0) / bar / weights.reach + weights.doubt * (
        1 - own.value_sureness + 3 * (own.cuts > 0)
    )
    distance = np.cumsum(doubts * (1 - 0.9 * own.evidence.strict))
    at = np.array(sorted(lines))
    nearest = at[nearest_index(distance[at], distance)]
    holds: Floats = np.exp(-np.abs(distance - distance[nearest]))
    wanted = np.zeros(len(places), dtype=np.int64)
    wanted[at] = [lines[group] for group in at]
    right = (own.places - own.places[nearest] + wanted[nearest]) % bar
    if observed.settings.adapt:
        repeats = observed.phrases.within(own.section.rows).groups
        theirs = np.where(repeats >= 0, holds[repeats], 0)
        best = repeats[np.arange(len(repeats)), theirs.argmax(axis=1)]
        right = np.where(theirs.max(axis=1) > holds, right[best], right)
        holds = np.maximum(holds, theirs.max(axis=1))
    shifts: Ints = (own.places - right) % bar
    ticks = own.counted.places
    eighths, within = np.divmod(nearest_slot(ticks + shifts[:, None, None] * 1.0) % bar, EIGHTH)
    mistaken = places[np.arange(len(places))[:, None, None], SLOT_OF[within], eighths]
    holds = holds * np.where(shifts % EIGHTH, _OFF_THE_EIGHTH, 1)
    share = (weights.taught * holds).clip(1e-6, 1 - 1e-6).astype(np.float32)[:, None, None]
    return np.asarray(np.logaddexp(places + np.log1p(-share), mistaken + np.log(share)))
