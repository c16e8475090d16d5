"""Finds changes of metre at one beat, to the bar.

The network's reading lags such a change, and carries a metre through a short one. Its downbeats
do not, so four sure bars of one length in a row get the metre that has it.
"""

from itertools import groupby, pairwise

import numpy as np

from rhythmtx.core.metre import Metre
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.states import BARS, RESOLUTION

_FEWEST_BARS = 4
_SURE = 0.85  # the downbeats' mean probability; less finds changes in concert takes that have none


def with_changes(observed: Observations, barrings: list[Barring]) -> list[Section]:
    sections = [each.section for each in barrings]
    if observed.settings.time_signature or any(each.counted.scale != 1 for each in barrings):
        return sections
    periods = np.concatenate([each.periods for each in sections])
    # The value that leads into a section is taken as played, to the nearest eighth.
    ticks = np.round(2 * np.diff(observed.groups.seconds, prepend=0) / periods) * RESOLUTION / 2
    for each in barrings:
        ticks[each.section.rows][1:] = np.diff(each.ticks)
    quarters, downbeat = ticks.cumsum() / RESOLUTION, observed.untold.downbeat
    lines = np.flatnonzero((downbeat > 0.5) & (np.diff(quarters, prepend=-1) > 0))
    starts = {each.rows.start: (each.metre, False) for each in sections}  # and whether new
    sure = set()
    for bar, run in groupby(pairwise(lines), lambda pair: round(np.ptp(quarters[[*pair]]), 3)):
        opens, closes = np.array(list(run)).T
        if len(opens) < _FEWEST_BARS or downbeat[opens].mean() < _SURE:
            continue
        sure.add(bar)
        # A pickup and a last bar go with their neighbours.
        first = int(opens[0]) * bool(quarters[opens[0]] - quarters[0] >= bar)
        stop = int(closes[-1]) if quarters[-1] - quarters[closes[-1]] >= bar else len(periods)
        held = [
            starts[max(at for at in starts if at <= group)][0] for group in (first, stop - 1, stop)
        ]
        fitting = [m for m in (*held, *BARS) if m.bar == bar and m.compound == held[0].compound]
        if fitting and any(np.log2(bar / float(metre.bar)) % 1 for metre in held[:2]):
            starts = {at: each for at, each in starts.items() if not first <= at < stop}
            starts |= {stop: (held[2], True), first: (fitting[0], True)}
    kept: dict[int, Metre] = {}
    for at, (metre, new) in sorted(starts.items()):
        if at < len(periods) and not (new and kept and kept[max(kept)] == metre):
            kept[at] = metre
    firm = {bar for bar in sure if any(np.log2(bar / other) % 1 for other in sure)}
    return [
        Section(slice(at, stop), kept[at], periods[at:stop], kept[at].bar in firm)
        for at, stop in pairwise([*kept, len(periods)])
    ]
