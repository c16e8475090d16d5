"""Moves the border of two sections to where one reading stops fitting and the other starts."""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.outputs import SURE_SEAM, Verdict
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.trials import tried

_REACH, _RUN_UP = 32, 48  # groups by which it may move, and more that show each reading's bars
_ECHO = 0.2  # what a group's evidence is worth, as its neighbours say the same
_BAR_LINE = 1.5  # nats for a border on a bar line, in each reading


def moved_border(
    observed: Observations, before: Section, after: Section
) -> tuple[Section, Section]:
    """Untold, the network hears a change a few bars off. Told each reading, it does better."""
    border, seams = after.rows.start, observed.untold.seam
    if seams[border] > SURE_SEAM:
        return before, after
    first = max(border - _REACH, (before.rows.start + border + 1) // 2)
    stop = min(border + _REACH, (border + after.rows.stop + 1) // 2)
    rows = slice(first, max(stop, first + 1))
    ending, closes = _fit(
        observed, before.over(max(first - _RUN_UP, before.rows.start), rows.stop), rows
    )
    starting, opens = _fit(observed, after.over(first, min(stop + _RUN_UP, after.rows.stop)), rows)
    lead = ending - starting
    scores = _ECHO * (lead.cumsum() - lead) + _BAR_LINE * (1.0 * closes + opens)
    border = first + int(np.argmax(scores + np.log(seams[rows] + 1e-3)))
    return before.over(before.rows.start, border), after.over(border, after.rows.stop)


def _fit(observed: Observations, section: Section, rows: slice) -> tuple[Floats, Bools]:
    """(rows,) log odds that the reading holds at each group, and whether that opens a bar."""
    barring = tried(observed, section)[0]
    told, own = barring.evidence.told, np.arange(rows.start, rows.stop) - section.rows.start
    placed = barring.eighth_sureness[own] * told.eighth.shape[1]
    right = 1 - np.exp(told.verdict[own, Verdict.WRONG])
    return np.log((placed + 0.1) * (right + 0.05)), barring.places[own] == 0
