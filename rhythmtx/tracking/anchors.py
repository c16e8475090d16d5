"""Holds the decoder to given positions, and lets them correct the network around them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.constraints import GivenBar
from rhythmtx.inference.beam.model import Decoded
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking.decoding import sureness
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.states import SIXTEENTH, Counted
from rhythmtx.tracking.take import Take


def anchored(
    take: Take,
    section: Section,
    part: Observations,
    own: Decoded,
    lines: Mapping[int, Fraction],
    bars: Sequence[GivenBar],
) -> Observations:
    """`lines` are groups' quarters from their downbeats. `own` is the section without them."""
    rows, counted, steps = section.rows, Counted.of(section.metre), part.steps.copy()
    inside = {
        g - rows.start: counted.position(at)
        for g, at in lines.items()
        if rows.start <= g < rows.stop
    }
    steps["position"][list(inside)] = list(inside.values())
    for start, stop, *_ in bars:
        if stop and rows.start <= start < rows.stop:
            within = slice(start + 1 - rows.start, stop + 1 - rows.start)
            steps["turns"][within], steps["cut"][within] = 0, -np.inf
            steps["turns"][within.stop - 1 : within.stop] = 1
    if not inside:
        return part
    shifts, holds = _out_of_step(take, section, own, inside)
    # A position is as good as the network finds it, or the one that it would have mistaken it for.
    count, moved = part.by_sixteenth.shape[1], np.round(shifts / SIXTEENTH).astype(np.int64)
    mistaken = np.take_along_axis(part.by_sixteenth, (np.arange(count) + moved[:, None]) % count, 1)
    share = (take.prior.parameters.taught * holds / (1 + moved % 2)).clip(1e-6, 1 - 1e-6)[:, None]
    by_sixteenth = np.logaddexp(part.by_sixteenth + np.log1p(-share), mistaken + np.log(share))
    by_slot = part.by_slot * (1 - 2 * share * (moved % 2)[:, None])
    return part._replace(steps=steps, by_slot=by_slot, by_sixteenth=by_sixteenth)


def _out_of_step(
    take: Take, section: Section, own: Decoded, lines: Mapping[int, int]
) -> tuple[Ints, Floats]:
    """(rows,) the ticks by which given `lines` show the network to be ahead, and how surely.

    They speak for the bars around them, and for the passages that repeat those.
    """
    parameters, path, bar = take.prior.parameters, own.path, Counted.of(section.metre).ticks
    # Each doubtful value, and each incomplete bar, may be where the network fell back into step.
    doubts = path.value / bar / parameters.reach
    doubts += parameters.doubt * (1 - sureness(own, "value") + 3 * (path.cut > 0))
    distance = np.cumsum(doubts * (1 - 0.9 * take.activations.strict[section.rows].mean()))
    at, wanted = np.array(sorted(lines.items())).T
    nearest = nearest_index(distance[at], distance)
    holds = np.exp(-np.abs(distance - distance[at[nearest]]))
    right = (path.position - path.position[at[nearest]] + wanted[nearest]) % bar
    if take.settings.adapt:
        repeats = take.phrases.within(section.rows).groups
        theirs = np.where(repeats >= 0, holds[repeats], 0)
        best = repeats[np.arange(len(repeats)), theirs.argmax(axis=1)]
        right = np.where(theirs.max(axis=1) > holds, right[best], right)
        holds = np.maximum(holds, theirs.max(axis=1))
    return (path.position - right) % bar, holds
